"""A dataset's own county populations, as an array like the bundled series."""

import numpy as np
import pandas as pd

from estimation.core.notes import Note
from estimation.core.strata import SEXES, STANDARD_AGES, Band, bands_from, covers_everyone
from estimation.geography.areas import counties
from estimation.inputs.populations.bundled import before_a_change
from estimation.inputs.populations.supplies import with_larger_areas, without_disagreement
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import without_nested_ages, without_race_parts
from estimation.inputs.rows.source import AGES, KEY, is_all_ages, is_in, is_unassigned

_BANDS = bands_from(STANDARD_AGES)
_WIDTHS = np.array([band.end - band.start for band in _BANDS])
_WIDEST_BAND = 5


def given_people(dataset: Dataset, years: list[int], series: np.ndarray) -> tuple[np.ndarray, list[Note]]:
    """Give (county, year, sex, standard age) people, with NaN where the dataset has none.

    Real populations come from its population files, in five-year ages or finer. Simulated ones may be in any ages,
    and beside the deaths. A band that holds several standard ones is split as the `series` splits it.
    """
    is_simulated = dataset.truth is not None
    rows = _by_year_and_sex(dataset.populations, years)
    if is_simulated and rows.empty:
        rows = _by_year_and_sex(dataset.counts, years)
    if not is_simulated:
        is_fine = (rows["age_to"] - rows["age_from"] <= _WIDEST_BAND) | (rows["age_from"] >= STANDARD_AGES[-1])
        rows = rows[is_fine & ~before_a_change(rows)]
    if rows.empty:
        return np.full(series.shape, np.nan), []
    rows, notes = without_disagreement(rows)
    rows = _all_groups(without_nested_ages(rows), is_simulated)
    return _as_array(with_larger_areas(rows), years, series), notes


def _by_year_and_sex(rows: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    rows = rows[rows["first_year"].isin(years) & (rows["first_year"] == rows["last_year"]) & rows["sex"].isin(SEXES)]
    rows = rows[(rows["area"].str.len() == 5) & ~is_unassigned(rows) & ~is_all_ages(rows)]
    return rows.dropna(subset="person_years")


def _all_groups(rows: pd.DataFrame, is_simulated: bool) -> pd.DataFrame:
    """Add up the groups, where they are everyone and there are no rows for them together."""
    stratum = ["area", "first_year", "sex"]
    together = rows[(rows["group"] == "all") & (rows["race"] == "all")]
    apart = without_race_parts(rows[(rows["group"] != "all") & ~is_in(rows, stratum, together)])
    if not (is_simulated or covers_everyone(apart["group"].unique())):
        return together
    sums = apart.assign(race="all").groupby(KEY, as_index=False)["person_years"].sum()
    sums = sums.assign(group="all").groupby(KEY, as_index=False)["person_years"].agg(person_years="sum", parts="size")
    whole = sums[is_simulated | (sums["parts"] == apart["group"].nunique())]
    return pd.concat([together, whole.drop(columns="parts")], ignore_index=True)


def _as_array(rows: pd.DataFrame, years: list[int], series: np.ndarray) -> np.ndarray:
    people = np.zeros_like(series)
    # How many of each standard band's years of age have been given.
    covered = np.zeros(series.shape, int)
    for (start, end), alike in rows[rows["area"].isin(counties().index)].groupby(AGES):
        band = Band(start, end)
        touched = [age for age, standard in enumerate(_BANDS) if standard.overlaps(band)]
        if len(touched) > 1 and not all(band.holds(_BANDS[age]) for age in touched):
            continue
        cells = (
            counties().index.get_indexer(alike["area"])[:, None],
            pd.Index(years).get_indexer(alike["first_year"])[:, None],
            pd.Index(SEXES).get_indexer(alike["sex"])[:, None],
            np.array(touched),
        )
        shares = series[cells] / series[cells].sum(axis=1, keepdims=True)
        people[cells] += alike["person_years"].to_numpy()[:, None] * shares
        covered[cells] += np.minimum(_WIDTHS[touched], end - start)
    return np.where(covered == _WIDTHS, people, np.nan)
