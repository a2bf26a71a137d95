"""The tables that populations can be taken from, best first: the user's files, then the bundled estimates."""

from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import BOTH, SEXES
from estimation.geography.areas import (
    NATION,
    PLANNING_REGIONS,
    VALDEZ_CORDOVA,
    counties_in,
    has_both_connecticuts,
    states,
)
from estimation.inputs.layouts.census_vintages import release_order
from estimation.inputs.populations.bundled import closed_populations, recent_populations
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import two_populations, without_nested_ages
from estimation.inputs.rows.source import AGES, KEY, STRATUM, YEARS, bands_of, is_in, periods_of
from estimation.inputs.rows.sums import summed


def _years_of(rows: pd.DataFrame) -> set[int]:
    return {year for period in periods_of(rows) for year in period.years}


def _states_of(rows: pd.DataFrame) -> set[str]:
    codes = {area[:2] for area in rows["area"].unique()}
    return set(states().index) if NATION in codes else codes


def population_supplies(lacking: pd.DataFrame, dataset: Dataset, closed: bool) -> tuple[list[pd.DataFrame], list[Note]]:
    """List the tables to try for the `lacking` rows. Files that have the same age bands make one table."""
    bundled = (closed_populations if closed else recent_populations)(_years_of(lacking), _states_of(lacking))
    given = dataset.populations
    if given.empty:
        return [bundled], []
    _check_areas_match(dataset.counts, given)
    _check_strata_match(dataset.counts, given)
    bands_in_file = {file: tuple(bands_of(rows)) for file, rows in given.groupby("file")}
    finest_first = sorted(set(bands_in_file.values()), key=lambda bands: (-len(bands), bands))
    supplies = []
    notes = []
    finer = given.iloc[:0]
    for bands in finest_first:
        files = [file for file in bands_in_file if bands_in_file[file] == bands]
        supply, vintage_notes = without_disagreement(given[given["file"].isin(files)])
        supply = without_nested_ages(supply).assign(file=some((Path(file).name for file in files), 1))
        finer = _with_other_years(supply, finer)
        supply, year_notes = _with_next_years(finer, lacking)
        supplies.append(supply)
        notes += vintage_notes + year_notes
    return [*supplies, bundled], notes


def without_disagreement(supply: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Where Census files overlap, as those on either side of a census do, the latest release revises the others."""
    repeated = supply[supply.duplicated(KEY, keep=False)]
    if repeated.empty:
        return supply, []
    order = repeated["file"].map({file: release_order(file) for file in repeated["file"].unique()})
    if (undecided := order.isna() | repeated.assign(order=order).duplicated([*KEY, "order"])).any():
        raise two_populations(repeated[is_in(repeated, KEY, repeated[undecided])])
    latest = order.groupby([repeated[column] for column in KEY]).transform("max")
    revised = repeated[order < latest]
    text = f"Several Census files have {some(periods_of(revised))}, and the latest vintage is used."
    return supply.drop(revised.index), [Note("latest-vintage", text)]


def _with_other_years(supply: pd.DataFrame, finer: pd.DataFrame) -> pd.DataFrame:
    """Add the years that only files of narrower ages have, so that a pooled period may span both kinds of file."""
    other_years = finer[~is_in(finer, YEARS, supply)]
    if other_years.empty:
        return supply
    wanted = other_years[STRATUM].drop_duplicates().merge(supply[AGES].drop_duplicates(), how="cross")
    added = wanted.join(summed(other_years, wanted, ["person_years"])).dropna()
    files = f"{supply['file'].iloc[0]} and {finer['file'].iloc[0]}"
    return pd.concat([supply, added], ignore_index=True).assign(file=files) if len(added) else supply


def _check_areas_match(counts: pd.DataFrame, given: pd.DataFrame) -> None:
    with_deaths = set(counts["area"])
    with_people = set(given["area"])
    if with_deaths & with_people or any(area[:2] in with_deaths for area in with_people):
        return
    if has_both_connecticuts(with_deaths | with_people):
        by_region = with_deaths & PLANNING_REGIONS
        of_deaths = "planning regions" if by_region else "counties"
        of_people = "counties" if by_region else "planning regions"
        cause = (
            f"The deaths are for Connecticut's {of_deaths} and these populations for its {of_people}; "
            "counties and planning regions do not match one to one."
        )
    else:
        cause = f"None of its areas ({some(sorted(with_people), 3)}) is among those of the deaths."
    raise InputError(cause, "Give populations for the same areas as the deaths.", given["file"].iloc[0])


def _check_strata_match(counts: pd.DataFrame, given: pd.DataFrame) -> None:
    """Falling back on the bundled estimates for everything would ignore what the user asked for."""
    sexes = set(given["sex"])
    if set(SEXES) <= sexes:
        sexes.add(BOTH)
    dimensions: list[tuple[str, set, set]] = [
        ("years", _years_of(given), _years_of(counts)),
        ("sexes", sexes, set(counts["sex"])),
        ("groups", set(given["group"]), set(counts["group"])),
    ]
    for what, held, wanted in dimensions:
        if not held & wanted:
            raise InputError(
                f"Its {what} ({_listed(held)}) are not those of the deaths ({_listed(wanted)}).",
                f"Give populations for the same {what}.",
                given["file"].iloc[0],
            )


def _listed(levels: set) -> str:
    return some(sorted(filter(None, levels)), 3) or "not stated"


def _with_next_years(supply: pd.DataFrame, lacking: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """A pooled period that the file covers for the most part may borrow a year from the one beside it."""
    held = {period.first for period in periods_of(supply) if period.first == period.last}
    wanted: set[int] = set()
    for period in periods_of(lacking):
        if len(held.intersection(period.years)) > len(period.years) / 2:
            wanted.update(period.years)
    borrowed = []
    notes = []
    for year in sorted(wanted - held):
        if beside := held & {year - 1, year + 1}:
            rows = supply[(supply[YEARS] == min(beside)).all(axis=1)]
            borrowed.append(rows.assign(first_year=year, last_year=year))
            text = f"{supply['file'].iloc[0]}: there is no {year}, so {min(beside)} stands in for it."
            notes.append(Note("year-stands-in", text))
    return pd.concat([supply, *borrowed], ignore_index=True), notes


def with_larger_areas(supply: pd.DataFrame) -> pd.DataFrame:
    """Add each area that the supply lacks but has every part of: Valdez-Cordova, states, the nation."""
    supply = _with_wholes(supply, VALDEZ_CORDOVA)
    supply = _with_wholes(supply, {county: county[:2] for county in counties_in(states().index)})
    return _with_wholes(supply, dict.fromkeys(states().index, NATION))


def _with_wholes(supply: pd.DataFrame, whole_of: dict[str, str]) -> pd.DataFrame:
    parts = supply.assign(area=supply["area"].map(whole_of)).dropna(subset="area")
    parts = parts[~is_in(parts, ["area", *YEARS], supply)]
    sums = parts.groupby(KEY, as_index=False)["person_years"].agg(person_years="sum", parts="size")
    complete = sums["parts"] == sums["area"].map(pd.Series(whole_of).value_counts())
    return pd.concat([supply, sums[complete].drop(columns="parts")], ignore_index=True)
