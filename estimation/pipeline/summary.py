"""A life table for every draw, boiled down to what a run keeps."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from estimation.core.intervals import limits
from estimation.core.options import Rule
from estimation.core.strata import DRAW_AGES, STANDARD_AGES
from estimation.engine.compiling import compiled
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.lifetables.working_age import working_age_rate

# One fixed size, so that JAX compiles once.
_TABLES_AT_ONCE = 16_000


@cache
def _kernel(rule: Rule, sex: str) -> Callable[[np.ndarray, float], Any]:
    """From mx to ex, both as (age, table). Compiled, it is six times as quick."""
    return compiled(
        lambda mx, growth: life_expectancies(STANDARD_AGES, mx.T, years_lived(rule, STANDARD_AGES, mx.T, sex, growth)).T
    )


def _drawn_life_expectancies(
    rates: np.ndarray, rule: Rule, sex: str, growth: float
) -> Iterator[tuple[slice, np.ndarray]]:
    """From (draw, area, age) rates: a few areas at a time, with their (area, age, draw) values."""
    draws, areas, ages = rates.shape
    tables = np.ones((ages, max(_TABLES_AT_ONCE, draws)), rates.dtype)
    at_once = tables.shape[1] // draws
    for first in range(0, areas, at_once):
        own = rates[:, first : first + at_once].T
        used = own[0].size
        tables[:, :used].reshape(own.shape, copy=False)[:] = own
        ex = np.asarray(_kernel(rule, sex)(tables, float(growth)))
        yield slice(first, first + at_once), ex[:, :used].reshape(own.shape).swapaxes(0, 1)


def summarise(block: xr.Dataset, rule: Rule, growth: Callable[[str, str], float]) -> xr.Dataset:
    """Point estimates come from the mean rates, and limits from the draws (Dwyer-Lindgren et al. 2022, 2.6).

    `growth` gives that of the population aged 85 and over for a group and a sex.
    """
    rates, people = block["rates"].to_numpy(), block["person_years"]
    mx = rates.mean(axis=0, dtype=float)
    ax, estimate, lower, upper = np.empty((4, *mx.shape))
    draws = np.empty((*mx.shape[:-1], len(DRAW_AGES), len(rates)), "float32")
    groups, sexes = block["group"].values.tolist(), block["sex"].values.tolist()
    for group, sex in product(range(len(groups)), range(len(sexes))):
        settings, stratum = (sexes[sex], growth(groups[group], sexes[sex])), (slice(None), group, sex)
        ax[stratum] = years_lived(rule, STANDARD_AGES, mx[stratum], *settings)
        estimate[stratum] = life_expectancies(STANDARD_AGES, mx[stratum], ax[stratum])
        for areas, ex in _drawn_life_expectancies(rates[:, :, group, sex], rule, *settings):
            own = (areas, group, sex)
            lower[own], upper[own] = limits(ex, estimate[own])
            draws[own] = ex[:, [STANDARD_AGES.index(age) for age in DRAW_AGES]]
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
