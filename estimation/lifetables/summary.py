"""A life table for every draw, boiled down to what a run keeps."""

from collections.abc import Callable
from itertools import product

import numpy as np
import xarray as xr

from estimation.adjustment.calibration import pooled
from estimation.intervals import limits
from estimation.lifetables.rules import Rule, years_lived
from estimation.lifetables.standardised import working_age_rate
from estimation.lifetables.table import life_expectancies
from estimation.strata import BOTH, SEXES, STANDARD_AGES

DRAW_AGES = (0, 25, 65)
_TABLES_AT_ONCE = 8_000


def pooled_over(block: xr.Dataset, dim: str, label: str) -> xr.Dataset:
    """`rates` and `person_years` of all the areas, or both sexes, together, under one label."""
    rates, people = block["rates"], block["person_years"]
    axis = rates.dims.index(dim) - rates.ndim
    together = pooled(rates.to_numpy(), people.to_numpy(), axis)
    return (
        xr.Dataset({"rates": ([d for d in rates.dims if d != dim], together), "person_years": people.sum(dim)})
        .expand_dims({dim: [label]})
        .transpose(*rates.dims)
    )


def with_both_sexes(block: xr.Dataset) -> xr.Dataset:
    if list(block["sex"].values) != list(SEXES):
        return block
    return xr.concat([block, pooled_over(block, "sex", BOTH)], "sex")


def summarise(block: xr.Dataset, rule: Rule, growth: Callable[[str, str], float]) -> xr.Dataset:
    """Point estimates come from the mean rates, and limits from the draws (Dwyer-Lindgren et al. 2022, 2.6).

    `growth` gives that of the population aged 85 and over for a group and a sex.
    """
    rates, people = block["rates"].to_numpy(), block["person_years"]
    mx = rates.mean(axis=0, dtype=float)
    ax, estimate, lower, upper = np.empty((4, *mx.shape))
    draws = np.empty((*mx.shape[:-1], len(DRAW_AGES), len(rates)), "float32")
    groups, sexes = block["group"].values.tolist(), block["sex"].values.tolist()
    at_once = max(_TABLES_AT_ONCE // len(rates), 1)
    for group, sex in product(range(len(groups)), range(len(sexes))):
        settings, stratum = (sexes[sex], growth(groups[group], sexes[sex])), (slice(None), group, sex)
        ax[stratum] = years_lived(rule, STANDARD_AGES, mx[stratum], *settings)
        estimate[stratum] = life_expectancies(STANDARD_AGES, mx[stratum], ax[stratum])
        for first in range(0, len(mx), at_once):
            own = (slice(first, first + at_once), group, sex)
            # Stored age by age, since that is how the arithmetic runs.
            drawn = np.moveaxis(np.ascontiguousarray(rates[(slice(None), *own)].T), 0, -1)
            ex = life_expectancies(STANDARD_AGES, drawn, years_lived(rule, STANDARD_AGES, drawn, *settings))
            lower[own], upper[own] = limits(ex.swapaxes(1, 2), estimate[own])
            draws[own] = ex.swapaxes(1, 2)[:, [STANDARD_AGES.index(age) for age in DRAW_AGES]]
    columns = {"mx": mx, "ax": ax, "estimate": estimate, "lower": lower, "upper": upper}
    return xr.Dataset(
        {
            **{name: (people.dims, values) for name, values in columns.items()},
            "person_years": people,
            "working_age": (people.dims[:-1], working_age_rate(mx)),
            "working_age_draws": ((*people.dims[:-1], "draw"), np.moveaxis(working_age_rate(rates), 0, -1)),
            "draws": ((*people.dims[:-1], "draw_age", "draw"), draws),
        },
        {"draw_age": list(DRAW_AGES)},
    )
