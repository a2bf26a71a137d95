"""Populations for rows that an export left out, from the bundled estimates and the rows that it shows.

Where an estimate is too low for the ages and sex that are shown, it is likely too low for those beside
them. So the log errors of one area, period and people are taken as Gaussian, and the missing ones kriged.
"""

import numpy as np
import pandas as pd

from estimation.core.errors import counted
from estimation.core.notes import Note
from estimation.geography.areas import PLANNING_REGIONS
from estimation.geography.units import boundary_changes
from estimation.inputs.populations.bundled import ANCHOR_YEARS, BUNDLED, rough_person_years
from estimation.inputs.rows.source import YEARS

_SERIES = ["area", *YEARS, "group", "race"]
# The correlation of two errors: between sexes, at ages ten years apart, and what is not a row's own noise.
_ACROSS_SEXES, _ACROSS_DECADE, _SMOOTH = 0.7, 0.2, 0.6
# An error's standard deviation is a scale over the fourth root of the yearly population.
_USUAL_SCALE = 0.5
_FEWEST_TO_MEASURE = 30
_FEWEST_PEOPLE = 0.1
_SERIES_AT_ONCE = 2_000


def fill_by_estimate(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    covered = (rows["first_year"] >= ANCHOR_YEARS[0]) & (rows["last_year"] <= ANCHOR_YEARS[-1])
    covered &= ~rows["area"].isin(PLANNING_REGIONS)
    if not (covered & rows["person_years"].isna()).any():
        return rows
    found = estimate_populations(rows[covered]).dropna(subset="estimate")
    lacking = found[rows["person_years"][found.index].isna()]
    if lacking.empty:
        return rows
    rows = rows.copy()
    rows.loc[lacking.index, "person_years"] = np.maximum(lacking["estimate"], rows["least"][lacking.index])
    rows.loc[lacking.index, "population_sd"] = lacking["sd"]
    rows.loc[lacking.index, "filled"] = True
    errors = found["error"].dropna().abs()
    measured = (
        f" Withheld one at a time, the {len(errors):,} shown rows are missed by a median {errors.median():.1%}."
        if len(errors) >= _FEWEST_TO_MEASURE
        else ""
    )
    notes.append(
        Note(
            "populations-estimated",
            f"Populations for {counted(len(lacking), 'row')} come from {BUNDLED}, adjusted to the rows that are "
            f"shown; their error is carried into the intervals of a model.{measured}",
        )
    )
    return rows


def estimate_populations(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's `estimate` and its `sd` in logs. A row with a population is estimated as if withheld,
    and gets its log `error`."""
    years = rows["last_year"] - rows["first_year"] + 1
    rough = _with_boundary_changes(rough_person_years(rows), rows).clip(lower=_FEWEST_PEOPLE * years)
    rows = rows[rough.notna()]
    rough, years = rough[rows.index], years[rows.index]
    log_ratio = np.log(rows["person_years"].where(rows["person_years"] > 0) / rough)
    by_size = (rough / years).clip(lower=1) ** -0.25
    squares = ((log_ratio / by_size) ** 2).groupby([rows["group"], rows["race"], rows["age_from"] >= 65])
    scale = np.sqrt(squares.transform("mean").where(squares.transform("count") >= _FEWEST_TO_MEASURE))
    sd = scale.fillna(_USUAL_SCALE).clip(lower=1e-3) * by_size
    mean, variance = _krige(rows, (log_ratio / sd).to_numpy())
    # Far from the sizes of the rows that are shown, a correction of more than double is not credible.
    shift = (mean * sd).clip(-np.log(2), np.log(2))
    error, sd = shift - log_ratio, np.sqrt(variance) * sd
    if error.count() >= _FEWEST_TO_MEASURE:
        # The errors have heavier tails than a Gaussian's, so match their 95th percentile.
        sd *= (error.abs() / sd).quantile(0.95) / 1.96
    return pd.DataFrame({"estimate": rough * np.exp(shift), "sd": sd, "error": error})


def _with_boundary_changes(rough: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """A county that changed may be reported for some of the years, or some of the land, of its estimate."""
    first = rows["first_year"].min()
    changed = rows["area"].isin({code for year, codes in boundary_changes() if first <= year for code in codes})
    known = rows["person_years"].notna() & changed
    share = rows["person_years"][known].groupby(rows["area"]).sum() / rough[known].groupby(rows["area"]).sum()
    return rough * rows["area"].map(share).fillna(1)


def _krige(rows: pd.DataFrame, standardised: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean and variance given the other rows of its series."""
    series = rows.groupby(_SERIES).ngroup().to_numpy()
    kinds = rows.groupby(["sex", "age_from"])
    position, (sex, age) = kinds.ngroup().to_numpy(), kinds.size().index.to_frame().to_numpy().T
    correlation = np.where(sex[:, None] == sex, 1, _ACROSS_SEXES) * _ACROSS_DECADE ** (np.abs(age[:, None] - age) / 10)
    correlation = _SMOOTH * correlation.astype(float) + (1 - _SMOOTH) * np.eye(len(age))
    values = np.full((series.max(initial=0) + 1, len(age)), np.nan)
    values[series, position] = standardised
    mean, variance = np.zeros_like(values), np.ones_like(values)
    informed = np.flatnonzero(np.isfinite(values).any(axis=1))
    for block in np.array_split(informed, len(informed) // _SERIES_AT_ONCE + 1):
        shown, given = np.isfinite(values[block]), np.nan_to_num(values[block])
        pairs = shown[:, :, None] & shown[:, None, :]
        inverse = np.linalg.inv(np.where(pairs, correlation, np.eye(len(age))))
        own, weights = np.diagonal(inverse, axis1=1, axis2=2), (inverse @ given[..., None])[..., 0]
        explained = (((inverse * pairs) @ correlation) * correlation).sum(axis=1)
        # For a shown row these are the leave-one-out formulas of Dubrule (1983).
        mean[block] = np.where(shown, given - weights / own, weights @ correlation)
        variance[block] = np.where(shown, 1 / own, 1 - explained)
    return mean[series, position], variance[series, position]
