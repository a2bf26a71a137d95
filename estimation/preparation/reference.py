"""What the bundled tables say about the units of a fit: covariates, traits, and people by age."""

from functools import cache

import numpy as np
import pandas as pd

from estimation.core.options import COVARIATES
from estimation.core.resources import DATA
from estimation.core.strata import BOTH, SEXES, Period, bridged
from estimation.geography.areas import counties, traits
from estimation.inputs.populations.bundled import person_years_by_group, total_person_years
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places

COVARIATES_FILE = DATA / "reference" / "covariates.parquet"
COVARIATE_YEARS = (2000, 2010, 2015)
COVARIATE_GROUPS = ("all", "white", "black", "aian", "api", "latino")


def standard_person_years(axes: Axes, period: Period) -> np.ndarray:
    """The bundled estimate as (county, group, sex, standard age)."""
    people = person_years_by_group(period.years, axes.groups)
    return (
        people.sum(axis=2, keepdims=True)
        if axes.sexes == [BOTH]
        else people[:, :, [SEXES.index(s) for s in axes.sexes]]
    )


@cache
def covariate_table() -> np.ndarray:
    """(year, county, group, covariate)."""
    table = pd.read_parquet(COVARIATES_FILE, columns=list(COVARIATES)).to_numpy(float)
    return table.reshape(len(COVARIATE_YEARS), len(counties()), len(COVARIATE_GROUPS), -1)


def covariates(places: Places, axes: Axes) -> np.ndarray:
    """(unit, period, group, covariate), standardised, after a constant."""
    table = covariate_table()[:, :, [COVARIATE_GROUPS.index(bridged(group)) for group in axes.groups]]
    by_period = []
    for period in axes.periods:
        weights = [np.interp(period.years, COVARIATE_YEARS, unit).mean() for unit in np.eye(len(COVARIATE_YEARS))]
        people = total_person_years(period.years, axes.groups)
        by_period.append(places.averaged(np.tensordot(weights, table, 1), people[..., None]))
    return np.pad(np.stack(by_period, axis=1), [(0, 0)] * 3 + [(1, 0)], constant_values=1)


def trait(name: str, places: Places, period: Period, group: str = "all") -> np.ndarray:
    """A column of the county traits for each unit, weighted by the group's people."""
    people = total_person_years(period.years, [group])[:, 0]
    return places.averaged(traits()[name].to_numpy(float), people)
