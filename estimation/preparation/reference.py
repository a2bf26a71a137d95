"""What the bundled tables say about the units of a fit: covariates, traits, and people by age."""

from functools import cache

import numpy as np
import pandas as pd

from estimation.core.options import COVARIATES
from estimation.core.resources import DATA
from estimation.core.strata import BOTH, SEXES, Period, bridged
from estimation.geography.areas import counties, traits
from estimation.inputs.populations.bundled import anchor_weights, person_years_by_group, total_person_years
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places

COVARIATES_FILE = DATA / "reference" / "covariates.parquet"
COVARIATE_YEARS = (2000, 2010, 2015)
COVARIATE_GROUPS = ("all", "white", "black", "aian", "api", "latino")


def standard_person_years(axes: Axes, period: Period) -> np.ndarray:
    """Give the bundled estimate as (county, group, sex, standard age)."""
    people = person_years_by_group(period.years, axes.groups)
    if axes.sexes == [BOTH]:
        return people.sum(axis=2, keepdims=True)
    return people[:, :, [SEXES.index(sex) for sex in axes.sexes]]


def covariate_weights(period: Period) -> np.ndarray:
    """Weigh each of COVARIATE_YEARS in the period's mean."""
    return anchor_weights(period.years, COVARIATE_YEARS).mean(axis=1)


@cache
def covariate_table() -> np.ndarray:
    """Read the standardized covariates, as (year, county, group, covariate)."""
    table = pd.read_parquet(COVARIATES_FILE, columns=list(COVARIATES)).to_numpy(float)
    return table.reshape(len(COVARIATE_YEARS), len(counties()), len(COVARIATE_GROUPS), -1)


def covariates(places: Places, axes: Axes) -> np.ndarray:
    """Give (unit, period, group, covariate): a constant, and then the standardized covariates."""
    table = covariate_table()[:, :, [COVARIATE_GROUPS.index(bridged(group)) for group in axes.groups]]
    by_period = []
    for period in axes.periods:
        by_county = np.tensordot(covariate_weights(period), table, 1)
        people = total_person_years(period.years, axes.groups)
        by_period.append(places.averaged(by_county, people[..., None]))
    return np.pad(np.stack(by_period, axis=1), [(0, 0), (0, 0), (0, 0), (1, 0)], constant_values=1)


def trait(name: str, places: Places, period: Period, group: str = "all") -> np.ndarray:
    """Average a column of the county traits in each unit, weighted by the group's people."""
    people = total_person_years(period.years, [group])[:, 0]
    return places.averaged(traits()[name].to_numpy(float), people)
