"""What the yearly model knows of a county besides its deaths. Each trait is one number for all the years."""

from collections.abc import Sequence

import numpy as np

from estimation.core.options import COVARIATES
from estimation.inputs.populations.bundled import total_person_years
from estimation.inputs.populations.series import county_people
from estimation.preparation.places import Places
from estimation.preparation.reference import covariate_table

# The share of its people in each of these groups, in units of about two standard deviations across counties.
_GROUPS = {"aian": 0.15, "black": 0.25, "latino": 0.25, "api": 0.1}
_GROWTH_YEARS = (2000, 2020)
# Log growth over those years is in this unit, and kept within three of them.
_GROWTH_UNIT = 0.2
TRAITS = (*COVARIATES, *_GROUPS, "growth")


def county_traits(places: Places, used: Sequence[str]) -> np.ndarray:
    """Give (unit, trait), in the order of TRAITS. Those of the COVARIATES that are not `used` are zero."""
    first, last = _GROWTH_YEARS
    people = total_person_years(range(first, last + 1), ["all", *_GROUPS])
    covariates = places.averaged(covariate_table()[:, :, 0].mean(axis=0), people[:, :1])
    by_unit = places.summed(people)
    mix = by_unit[:, 1:] / by_unit[:, :1] / list(_GROUPS.values())
    before, after = places.summed(county_people(_GROWTH_YEARS).sum(axis=(2, 3))).T
    growth = np.clip(np.log(after / before) / _GROWTH_UNIT, -3, 3)
    return np.column_stack([covariates * [name in used for name in COVARIATES], mix, growth])
