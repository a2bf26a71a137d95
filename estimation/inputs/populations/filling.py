"""Person-years for rows that lack them: from the user's files, else from the bundled estimates."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import Note
from estimation.core.strata import BOTH, OPEN, SEXES, STANDARD_AGES, Band, describe_ages, gaps
from estimation.geography.areas import (
    NATION,
    PLANNING_REGIONS,
    VALDEZ_CORDOVA,
    counties_in,
    has_both_connecticuts,
    names,
    states,
)
from estimation.inputs.layouts.census_vintages import release_order
from estimation.inputs.populations.bundled import ANCHOR_YEARS, CENSUS_YEARS, recent_populations, rough_person_years
from estimation.inputs.populations.estimated import fill_by_estimate
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import describe_row, two_populations, without_nested_ages
from estimation.inputs.rows.source import AGES, KEY, PEOPLE, YEARS, bands_of, is_in, periods_of
from estimation.inputs.rows.sums import summed

_STRATUM = ["area", *YEARS, *PEOPLE]
_OLDEST = Band(STANDARD_AGES[-1], OPEN)


def fill_populations(rows: pd.DataFrame, dataset: Dataset) -> tuple[pd.DataFrame, list[Note]]:
    """`rows`, with `person_years` filled in where it can be, `filled` saying where, and its error in logs."""
    rows = rows.assign(filled=False, population_sd=0.0)
    if rows["person_years"].notna().all():
        return rows, []
    notes: list[Note] = []
    supplies = list(_supplies(rows[rows["person_years"].isna()], dataset, notes))
    for supply in supplies:
        _fill_from(supply, rows, dataset, notes, split=False)
    rows = _with_oldest_together(rows, notes)
    for supply in supplies:
        _fill_from(supply, rows, dataset, notes, split=True)
    if dataset.race_scheme == "single":
        return rows, notes
    return fill_by_estimate(rows, notes), notes


def fill_weights(rows: pd.DataFrame, dataset: Dataset, notes: list[Note]) -> pd.DataFrame:
    """For rows with no death count, whose population is only a weight, a rough estimate will do."""
    rows, fill_notes = fill_populations(rows, dataset)
    notes += fill_notes
    lacking = rows["person_years"].isna()
    if lacking.any():
        rows.loc[lacking, "person_years"] = rough_person_years(rows[lacking])
        rows.loc[lacking, "filled"] = True
        notes.append(
            Note(
                "rough-weights",
                f"{counted(lacking.sum(), 'cell')} with no row are weighted by the nearest bundled population.",
            )
        )
    return rows


def no_population_error(lacking: pd.DataFrame) -> InputError:
    first = lacking.iloc[0]
    return InputError(
        f"There is no population for {counted(len(lacking), 'row')} ({describe_ages(bands_of(lacking))}), "
        f"such as {describe_row(first)}.",
        "Give a file that has them with --population; the bundled estimates cover all races together in "
        f"{ANCHOR_YEARS[0]}-{CENSUS_YEARS[-1]}, and bridged races in {ANCHOR_YEARS[0]}-{ANCHOR_YEARS[-1]}.",
        first["file"],
        first["line"],
    )


def _years_of(rows: pd.DataFrame) -> set[int]:
    return {year for period in periods_of(rows) for year in period.years}


def _states_of(rows: pd.DataFrame) -> set[str]:
    codes = {area[:2] for area in rows["area"].unique()}
    return set(states().index) if NATION in codes else codes


def _supplies(lacking: pd.DataFrame, dataset: Dataset, notes: list[Note]) -> Iterator[pd.DataFrame]:
    """The user's files, with those of the same age bands taken together, then the bundled estimates."""
    given = dataset.populations
    if len(given):
        _check_areas_match(dataset.counts, given)
        _check_strata_match(dataset.counts, given)
        layouts = {file: tuple(bands_of(rows)) for file, rows in given.groupby("file")}
        finer = given.iloc[:0]
        for layout in sorted(set(layouts.values()), key=lambda bands: (-len(bands), bands)):
            files = [file for file, bands in layouts.items() if bands == layout]
            supply = without_nested_ages(_without_disagreement(given[given["file"].isin(files)], notes))
            supply = supply.assign(file=some((Path(file).name for file in files), 1))
            finer = _with_other_years(supply, finer)
            yield _with_next_years(finer, lacking, notes)
    yield recent_populations(_years_of(lacking), _states_of(lacking))


def _without_disagreement(supply: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Where Census files overlap, as those on either side of a census do, the latest release revises the others."""
    repeated = supply[supply.duplicated(KEY, keep=False)]
    if repeated.empty:
        return supply
    order = repeated["file"].map({file: release_order(file) for file in repeated["file"].unique()})
    if (undecided := order.isna() | repeated.assign(order=order).duplicated([*KEY, "order"])).any():
        raise two_populations(repeated[is_in(repeated, KEY, repeated[undecided])])
    revised = repeated[order < order.groupby([repeated[column] for column in KEY]).transform("max")]
    notes.append(
        Note(
            "latest-vintage", f"Several Census files have {some(periods_of(revised))}, and the latest vintage is used."
        )
    )
    return supply.drop(revised.index)


def _with_other_years(supply: pd.DataFrame, finer: pd.DataFrame) -> pd.DataFrame:
    """Add the years that only files of narrower ages have, so that a pooled period may span both kinds of file."""
    other_years = finer[~is_in(finer, YEARS, supply)]
    if other_years.empty:
        return supply
    wanted = other_years[_STRATUM].drop_duplicates().merge(supply[AGES].drop_duplicates(), how="cross")
    added = wanted.join(summed(other_years, wanted, ["person_years"])).dropna()
    files = f"{supply['file'].iloc[0]} and {finer['file'].iloc[0]}"
    return pd.concat([supply, added], ignore_index=True).assign(file=files) if len(added) else supply


def _check_areas_match(counts: pd.DataFrame, given: pd.DataFrame) -> None:
    with_deaths, with_people = set(counts["area"]), set(given["area"])
    if with_deaths & with_people or any(area[:2] in with_deaths for area in with_people):
        return
    if has_both_connecticuts(with_deaths | with_people):
        kinds = ("planning regions", "counties") if with_deaths & PLANNING_REGIONS else ("counties", "planning regions")
        cause = (
            f"The deaths are for Connecticut's {kinds[0]} and these populations for its {kinds[1]}; "
            "counties and planning regions do not match one to one."
        )
    else:
        cause = f"None of its areas ({some(sorted(with_people), 3)}) is among those of the deaths."
    raise InputError(cause, "Give populations for the same areas as the deaths.", given["file"].iloc[0])


def _check_strata_match(counts: pd.DataFrame, given: pd.DataFrame) -> None:
    """Falling back on the bundled estimates for everything would ignore what the user asked for."""
    sexes = set(given["sex"]) | ({BOTH} if set(SEXES) <= set(given["sex"]) else set())
    held: dict[str, set] = {"years": _years_of(given), "sexes": sexes, "groups": set(given["group"])}
    wanted: dict[str, set] = {"years": _years_of(counts), "sexes": set(counts["sex"]), "groups": set(counts["group"])}
    for what in held:
        if not held[what] & wanted[what]:
            own, theirs = (some(sorted(filter(None, x[what])), 3) or "not stated" for x in (held, wanted))
            raise InputError(
                f"Its {what} ({own}) are not those of the deaths ({theirs}).",
                f"Give populations for the same {what}.",
                given["file"].iloc[0],
            )


def _with_next_years(supply: pd.DataFrame, lacking: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """A pooled period that the file covers for the most part may borrow a year from the one beside it."""
    held = {period.first for period in periods_of(supply) if period.first == period.last}
    mostly_held = [set(p.years) for p in periods_of(lacking) if len(held & set(p.years)) > len(p.years) / 2]
    borrowed = []
    for year in sorted(set().union(*mostly_held) - held):
        if beside := held & {year - 1, year + 1}:
            rows = supply[(supply[YEARS] == min(beside)).all(axis=1)]
            borrowed.append(rows.assign(first_year=year, last_year=year))
            notes.append(
                Note(
                    "year-stands-in",
                    f"{supply['file'].iloc[0]}: there is no {year}, so {min(beside)} stands in for it.",
                )
            )
    return pd.concat([supply, *borrowed], ignore_index=True)


def _with_larger_areas(supply: pd.DataFrame) -> pd.DataFrame:
    """Add each area that the supply lacks but has every part of: Valdez-Cordova, states, the nation."""

    def add(table: pd.DataFrame, whole_of: dict[str, str]) -> pd.DataFrame:
        parts = table.assign(area=table["area"].map(whole_of)).dropna(subset="area")
        parts = parts[~is_in(parts, ["area", *YEARS], table)]
        sums = parts.groupby(KEY, as_index=False)["person_years"].agg(person_years="sum", parts="size")
        complete = sums["parts"] == sums["area"].map(pd.Series(whole_of).value_counts())
        return pd.concat([table, sums[complete].drop(columns="parts")], ignore_index=True)

    supply = add(supply, VALDEZ_CORDOVA)
    supply = add(supply, {county: county[:2] for county in counties_in(states().index)})
    return add(supply, dict.fromkeys(states().index, NATION))


def _fill_from(supply: pd.DataFrame, rows: pd.DataFrame, dataset: Dataset, notes: list[Note], split: bool) -> None:
    """Fill `rows` in place. With `split`, a row takes its share, by width, of the supply's band around it."""
    lacking = rows[rows["person_years"].isna()]
    if lacking.empty or supply.empty:
        return
    wanted = _widened(lacking, bands_of(supply)) if split else lacking
    share = (lacking["age_to"] - lacking["age_from"]) / (wanted["age_to"] - wanted["age_from"])
    states_wanted = wanted.assign(area=wanted["area"].str[:2])
    name, supply = supply["file"].iloc[0], _with_larger_areas(supply)
    column = ["person_years"]
    scale = (summed(dataset.counts, states_wanted, column) / summed(supply, states_wanted, column))["person_years"]
    scale = scale.where(np.isfinite(scale))
    found = (summed(supply, wanted, column)["person_years"] * share * scale.fillna(1)).dropna()
    if found.empty:
        return
    # Estimates of a handful of people can round to nobody, yet those who died there were there.
    rows.loc[found.index, "person_years"] = np.maximum(found, lacking["least"][found.index].clip(lower=0.5))
    rows.loc[found.index, "filled"] = True
    notes.append(
        Note(
            "populations-filled",
            f"Populations for {_describe(rows.loc[found.index], rows)} come from {name}"
            + (", scaled to the export's state populations" if scale[found.index].notna().any() else "")
            + (", shared evenly among the ages of a band." if (share[found.index] < 1).any() else "."),
        )
    )


def _widened(rows: pd.DataFrame, bands: list[Band]) -> pd.DataFrame:
    around = np.array(bands)[np.searchsorted([band.start for band in bands], rows["age_from"], "right") - 1]
    # People are spread evenly enough over five years of age, but not over more.
    inside = (rows["age_from"] >= around[:, 0]) & (rows["age_to"] <= around[:, 1]) & (np.diff(around)[:, 0] <= 5)
    return rows.assign(
        age_from=rows["age_from"].mask(inside, around[:, 0]), age_to=rows["age_to"].mask(inside, around[:, 1])
    )


def _with_oldest_together(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """WONDER has deaths but no populations for ages inside 85+, so such rows can only be used together."""
    inside = (rows["age_from"] >= _OLDEST.start) & (rows["age_to"] - rows["age_from"] < _OLDEST.end - _OLDEST.start)
    affected = rows[inside & is_in(rows, _STRATUM, rows[inside & rows["person_years"].isna()])]
    if affected.empty or gaps(bands_of(affected), _OLDEST):
        return rows
    width = (affected["age_to"] - affected["age_from"]).groupby([affected[column] for column in _STRATUM])
    affected = affected[width.transform("sum") == _OLDEST.end - _OLDEST.start]
    how = dict.fromkeys(rows.columns.drop(_STRATUM), "first") | {"least": "sum", "most": "sum"}
    together = affected.groupby(_STRATUM, as_index=False).agg(how)
    together = together.assign(age_from=_OLDEST.start, age_to=OPEN, person_years=np.nan)
    notes.append(
        Note(
            "oldest-together",
            "Deaths from age 85 are added together, since there are no populations for narrower bands.",
        )
    )
    return pd.concat([rows.drop(affected.index), together], ignore_index=True)


def _describe(filled: pd.DataFrame, rows: pd.DataFrame) -> str:
    """Whole age bands first, then the areas of whatever else was filled."""
    share = filled.groupby(AGES).size() / rows.groupby(AGES).size()
    whole = is_in(filled, AGES, share[share > 0.9].index.to_frame())
    parts = [describe_ages(bands_of(filled[whole]))] if whole.any() else []
    if not whole.all():
        areas = filled["area"][~whole].value_counts().index
        parts.append(f"{counted((~whole).sum(), 'row')} in {some((names().get(area, area) for area in areas), 1)}")
    return ", and for ".join(parts)
