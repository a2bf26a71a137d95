"""Margins beside the deaths that the atlas expects. A row that sums over ages is held against the same sum."""

import numpy as np
import pandas as pd

from estimation.core.strata import BOTH, OPEN, SEXES, STANDARD_AGES, Band
from estimation.geography.areas import counties, states
from estimation.geography.units import county_units
from estimation.inputs.populations.bundled import shares_of_standard_bands
from estimation.inputs.populations.series import LAST_PROJECTED, people_for
from estimation.inputs.populations.series_file import SERIES_YEARS
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import margins_of
from estimation.inputs.rows.source import AGES, YEARS
from estimation.pipeline.shortfall.allowances import allowance_for_ages
from estimation.pipeline.shortfall.comparing import evidence
from estimation.pipeline.shortfall.expected import units_in_atlas, yearly_rates

_WIDEST_BY_AGE = 20


def margins_with_expected_deaths(dataset: Dataset) -> pd.DataFrame:
    """Do as `rows_with_expected_deaths` does. `sums_over` keeps apart the rows that count the same deaths again.

    A part of a year is left out: its share of the year is not known well enough, least of all in a pandemic.
    """
    rows = margins_of(dataset)
    is_whole_years = (rows["first_month"] == 1) & (rows["last_month"] == 12)
    has_people = (rows["first_year"] >= SERIES_YEARS[0]) & (rows["last_year"] <= LAST_PROJECTED)
    has_rates = (rows["age_from"] <= STANDARD_AGES[-1]) & ~rows["age_to"].between(STANDARD_AGES[-1] + 1, OPEN - 1)
    rows = rows[is_whole_years & has_people & has_rates]
    if rows.empty:
        return rows
    # A retired code has no people of its own.
    unit_of = county_units(rows["first_year"].min(), rows["area"].unique()).unit_of
    unit_of |= {state: state for state in states().index}
    rows = rows.assign(area=rows["area"].map(unit_of)).groupby(["area", *YEARS, *AGES, "sex"], as_index=False)
    rows = rows.agg(least=("least", "sum"), most=("most", "sum"), file=("file", "first"))
    if rows.empty:
        return rows

    years = range(rows["first_year"].min(), rows["last_year"].max() + 1)
    area_of_row, areas = rows["area"].factorize()
    by_county = people_for(dataset, years)[0]
    people = _people(by_county, areas, unit_of)
    deaths = people * yearly_rates(list(areas), years)
    # (quantity, area, year, sex, age)
    cells = np.stack([people, deaths, deaths * allowance_for_ages(np.array(STANDARD_AGES))])
    sums = np.empty((len(cells), len(rows)))
    for (first, last, sex), positions in rows.groupby([*YEARS, "sex"]).indices.items():
        sexes = [sex in (BOTH, one_sex) for one_sex in SEXES]
        by_age = cells[:, :, first - years.start : last + 1 - years.start, sexes].sum(axis=(2, 3))
        band_of_row, bands = pd.MultiIndex.from_frame(rows[AGES].iloc[positions]).factorize()
        shares = np.array([shares_of_standard_bands(Band(*ages)) for ages in bands]).T
        sums[:, positions] = (by_age @ shares)[:, area_of_row[positions], band_of_row]
    person_years, mean, added = sums
    is_by_age = (rows["age_to"] - rows["age_from"] <= _WIDEST_BY_AGE) | (rows["age_from"] == STANDARD_AGES[-1])
    rows = rows.assign(
        group="all",
        person_years=person_years,
        people=person_years / _share_of_unit(people, by_county, areas)[area_of_row],
        rate=mean / person_years,
        national_rate=mean / person_years,
        for_ages=added / mean,
        sums_over=(rows["age_from"] * OPEN + rows["age_to"]).mask(is_by_age, 0),
    ).dropna(subset="rate")
    observed, expected = evidence(rows["least"], rows["most"], rows["rate"] * rows["person_years"])
    return rows.assign(deaths=observed, expected=expected)


def _share_of_unit(people: np.ndarray, by_county: np.ndarray, areas: pd.Index) -> np.ndarray:
    """Say for each area what share of its unit in the atlas has rows. Part of one need not share its risks."""
    unit_of = units_in_atlas(SERIES_YEARS[0], areas)
    units = areas.map(lambda area: unit_of.get(area, area))
    in_unit = pd.Series(by_county.sum(axis=(1, 2, 3))).groupby(counties().index.map(unit_of)).sum()
    with_rows = pd.Series(people.sum(axis=(1, 2, 3))).groupby(units).sum()
    return (with_rows / in_unit).fillna(1)[units].to_numpy()


def _people(by_county: np.ndarray, areas: pd.Index, unit_of: dict[str, str]) -> np.ndarray:
    """Add up (county, year, sex, age) people into units and states."""
    people = np.zeros((len(areas), *by_county.shape[1:]))
    for larger in (counties().index.map(unit_of), counties().index.str[:2]):
        position = areas.get_indexer(larger)
        np.add.at(people, position[position >= 0], by_county[position >= 0])
    return people
