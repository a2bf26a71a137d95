"""A life table for every draw, boiled down to what a run keeps."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
_AREAS_AT_ONCE = 64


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
    growths = {(group, sex): growth(group, sex) for group in groups for sex in sexes}

    def fill(first: int, group: int, sex: int) -> None:
        own = (slice(first, first + _AREAS_AT_ONCE), group, sex)
        settings = sexes[sex], growths[groups[group], sexes[sex]]
        ax[own] = years_lived(rule, STANDARD_AGES, mx[own], *settings)
        estimate[own] = life_expectancies(STANDARD_AGES, mx[own], ax[own])
        # Stored age by age, since that is how the arithmetic runs.
        drawn = np.ascontiguousarray(rates[(slice(None), *own)].T).transpose(1, 2, 0)
        ex = life_expectancies(STANDARD_AGES, drawn, years_lived(rule, STANDARD_AGES, drawn, *settings)).swapaxes(1, 2)
        lower[own], upper[own] = limits(ex, estimate[own])
        draws[own] = ex[:, [STANDARD_AGES.index(age) for age in DRAW_AGES]]

    with ThreadPoolExecutor(2) as pool:
        tasks = product(range(0, len(mx), _AREAS_AT_ONCE), range(len(groups)), range(len(sexes)))
        list(pool.map(lambda task: fill(*task), tasks))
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
