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
from estimation.inputs.populations.rebasing import closure_factors
from estimation.inputs.rows.source import YEARS

_SERIES = ["area", *YEARS, "group", "race"]
# The correlation of two errors is _SMOOTH * _ACROSS_SEXES^(sexes differ) * _ACROSS_DECADE^(decades apart).
# The rest of an error's variance is the row's own noise.
_SMOOTH = 0.6
_ACROSS_SEXES = 0.7
_ACROSS_DECADE = 0.2
# An error's standard deviation is a scale over the fourth root of the yearly population.
_USUAL_SCALE = 0.5
_FEWEST_TO_MEASURE = 30
_FEWEST_PEOPLE = 0.1
_SERIES_AT_ONCE = 2_000


def fill_by_estimate(rows: pd.DataFrame, closed: bool) -> tuple[pd.DataFrame, list[Note]]:
    covered = (rows["first_year"] >= ANCHOR_YEARS[0]) & (rows["last_year"] <= ANCHOR_YEARS[-1])
    covered &= ~rows["area"].isin(PLANNING_REGIONS)
    if not (covered & rows["person_years"].isna()).any():
        return rows, []
    found = estimate_populations(rows[covered], closed).dropna(subset="estimate")
    lacking = found[rows["person_years"][found.index].isna()]
    if lacking.empty:
        return rows, []
    rows = rows.copy()
    rows.loc[lacking.index, "person_years"] = np.maximum(lacking["estimate"], rows["least"][lacking.index])
    rows.loc[lacking.index, "population_sd"] = lacking["sd"]
    rows.loc[lacking.index, "filled"] = True
    text = (
        f"Populations for {counted(len(lacking), 'row')} come from {BUNDLED}, adjusted to the rows that are "
        "shown; their error is carried into the intervals of a model."
    )
    errors = found["error"].dropna().abs()
    if len(errors) >= _FEWEST_TO_MEASURE:
        text += f" Withheld one at a time, the {len(errors):,} shown rows are missed by a median {errors.median():.1%}."
    return rows, [Note("populations-estimated", text)]


def estimate_populations(rows: pd.DataFrame, closed: bool = False) -> pd.DataFrame:
    """Give each row an `estimate`, and its `sd` in logs. It rests on the 2010 Census, unless `closed` on 2020's.

    A row that has a population is estimated as if it were withheld, and also gets its log `error`.
    """
    years = rows["last_year"] - rows["first_year"] + 1
    rough = rough_person_years(rows) * (closure_factors(rows) if closed else 1)
    rough = _with_boundary_changes(rough, rows).clip(lower=_FEWEST_PEOPLE * years).dropna()
    rows = rows.loc[rough.index]
    log_ratio = np.log(rows["person_years"].where(rows["person_years"] > 0) / rough)
    prior_sd = _sd_of_rough(rows, log_ratio, yearly_people=rough / years[rows.index])
    mean, variance = _krige(rows, (log_ratio / prior_sd).to_numpy())
    # Far from the sizes of the rows that are shown, a correction of more than double is not credible.
    shift = (mean * prior_sd).clip(-np.log(2), np.log(2))
    error = shift - log_ratio
    sd = np.sqrt(variance) * prior_sd
    if error.count() >= _FEWEST_TO_MEASURE:
        # The errors have heavier tails than a Gaussian's, so match their 95th percentile.
        sd *= (error.abs() / sd).quantile(0.95) / 1.96
    return pd.DataFrame({"estimate": rough * np.exp(shift), "sd": sd, "error": error})


def _sd_of_rough(rows: pd.DataFrame, log_ratio: pd.Series, yearly_people: pd.Series) -> pd.Series:
    """Return scale * people^(-1/4). The scale is measured for each people, under and from age 65, where it can be."""
    by_size = yearly_people.clip(lower=1) ** -0.25
    squares = ((log_ratio / by_size) ** 2).groupby([rows["group"], rows["race"], rows["age_from"] >= 65])
    scale = np.sqrt(squares.transform("mean").where(squares.transform("count") >= _FEWEST_TO_MEASURE))
    return scale.fillna(_USUAL_SCALE).clip(lower=1e-3) * by_size


def _with_boundary_changes(rough: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """A county that changed may be reported for some of the years, or some of the land, of its estimate."""
    first = rows["first_year"].min()
    changed = rows["area"].isin({code for year, codes in boundary_changes() if first <= year for code in codes})
    known = rows["person_years"].notna() & changed
    share = rows["person_years"][known].groupby(rows["area"]).sum() / rough[known].groupby(rows["area"]).sum()
    return rough * rows["area"].map(share).fillna(1)


def _krige(rows: pd.DataFrame, standardized: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find each row's mean and variance, given the other rows of its series.

    With z the shown values, C their correlation, and c their correlation with a row that is not shown, that row has

        mean = c' C⁻¹ z,    variance = 1 - c' C⁻¹ c.

    A shown row i, left out, has (Dubrule 1983)

        mean = z[i] - (C⁻¹ z)[i] / C⁻¹[i, i],    variance = 1 / C⁻¹[i, i].
    """
    series = rows.groupby(_SERIES).ngroup().to_numpy()
    by_sex_and_age = rows.groupby(["sex", "age_from"])
    position = by_sex_and_age.ngroup().to_numpy()
    correlation = _correlation(by_sex_and_age.size().index.to_frame())
    identity = np.eye(len(correlation))
    # These three are (series, position).
    values = np.full((series.max(initial=0) + 1, len(correlation)), np.nan)
    mean = np.zeros_like(values)
    variance = np.ones_like(values)
    values[series, position] = standardized
    informed = np.flatnonzero(np.isfinite(values).any(axis=1))
    for block in np.array_split(informed, len(informed) // _SERIES_AT_ONCE + 1):
        shown = np.isfinite(values[block])
        given = np.nan_to_num(values[block])
        both_shown = shown[:, :, None] & shown[:, None, :]
        inverse = np.linalg.inv(np.where(both_shown, correlation, identity))
        diagonal = np.diagonal(inverse, axis1=1, axis2=2)
        weights = (inverse @ given[..., None])[..., 0]
        explained = (((inverse * both_shown) @ correlation) * correlation).sum(axis=1)
        mean[block] = np.where(shown, given - weights / diagonal, weights @ correlation)
        variance[block] = np.where(shown, 1 / diagonal, 1 - explained)
    return mean[series, position], variance[series, position]


def _correlation(positions: pd.DataFrame) -> np.ndarray:
    """Correlate the errors of each pair of positions, which have a `sex` and an `age_from`."""
    sex, age = positions.to_numpy().T
    decades_apart = np.abs(age[:, None] - age) / 10
    smooth = np.where(sex[:, None] == sex, 1, _ACROSS_SEXES) * _ACROSS_DECADE**decades_apart
    return _SMOOTH * smooth.astype(float) + (1 - _SMOOTH) * np.eye(len(age))
