"""A life table for every draw, boiled down to what a run keeps."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import jax
import numpy as np
import xarray as xr

from estimation.core.intervals import credible_interval
from estimation.core.options import Rule
from estimation.core.strata import DRAW_AGES, STANDARD_AGES
from estimation.engine.compiling import compiled
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.lifetables.working_age import working_age_rate

Growth = Callable[[str, str], float]
"""Given a group and a sex, the yearly growth of their population aged 85 and over."""
# One fixed size, so that JAX compiles once.
_TABLES_AT_ONCE = 16_000


@cache
def _kernel(rule: Rule, sex: str) -> Callable[[np.ndarray, np.ndarray], Any]:
    """From mx to ex, both as (age, table), given each table's growth. Compiled, it is many times as quick."""

    def at_every_age(mx: np.ndarray, growth: np.ndarray) -> np.ndarray:
        # Without the barrier, XLA would work out each ax again for every younger age.
        ax = jax.lax.optimization_barrier(years_lived(rule, STANDARD_AGES, mx.T, sex, growth).T)
        return life_expectancies(STANDARD_AGES, mx.T, ax.T).T

    return compiled(at_every_age, on_one_core=True)


def _drawn_life_expectancies(
    rates: np.ndarray, rule: Rule, sex: str, growth: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """From (draw, stratum, age) rates, and each stratum's growth: a few at a time, with (stratum, age, draw) values."""
    draws, strata, ages = rates.shape
    tables = np.ones((ages, max(_TABLES_AT_ONCE, draws)), rates.dtype)
    growths = np.zeros_like(tables[0])
    at_once = tables.shape[1] // draws
    for first in range(0, strata, at_once):
        chosen = slice(first, first + at_once)
        batch = rates[:, chosen].T
        used = batch[0].size
        tables[:, :used].reshape(batch.shape, copy=False)[:] = batch
        growths[:used] = growth[chosen].repeat(draws)
        ex = np.asarray(_kernel(rule, sex)(tables, growths))
        yield chosen, ex[:, :used].reshape(batch.shape).swapaxes(0, 1)


def point_estimates(rates: xr.DataArray, rule: Rule, growth: Growth) -> xr.Dataset:
    """Make one life table from each schedule of (area, group, sex, age) rates: its `mx`, `ax` and `estimate` of ex."""
    mx = rates.to_numpy()
    ax = np.empty_like(mx)
    for position, sex, by_group in _sexes(rates, growth):
        ax[:, :, position] = years_lived(rule, STANDARD_AGES, mx[:, :, position], sex, by_group)
    columns = {"mx": mx, "ax": ax, "estimate": life_expectancies(STANDARD_AGES, mx, ax)}
    return xr.Dataset({name: (rates.dims, values) for name, values in columns.items()}, rates.coords)


def summarize(
    block: xr.Dataset,
    rule: Rule,
    growth: Growth,
    limit_ages: tuple[int, ...] = STANDARD_AGES,
    is_centered: bool = False,
) -> xr.Dataset:
    """Take point estimates from the mean rates, and limits from the draws (Dwyer-Lindgren et al. 2022, 2.6).

    Parameters
    ----------
    block
        `rates` as (draw, area, group, sex, age), and `person_years` as the same without the draw.
    limit_ages
        Those at which limits are wanted. Sorting the draws takes longer than making them, so the rest are left empty.
    is_centered
        Whether the first of the `rates` is no draw, but the center, which then takes the place of their mean.

    Returns
    -------
    xarray.Dataset
        By area, group and sex: `mx`, `ax`, `person_years`, and the `estimate`, `lower` and `upper` of life
        expectancy at each age; its `draws` at each `draw_age`; and the `working_age` rate, with `working_age_draws`.
    """
    rates = block["rates"].to_numpy()
    people = block["person_years"]
    center = (rates[0] if is_centered else rates.mean(axis=0)).astype(float)
    rates = rates[1:] if is_centered else rates
    tables = point_estimates(people.copy(data=center), rule, growth)
    areas, groups, sexes, _ = people.shape
    # A stratum is an area and a group.
    estimate = tables["estimate"].to_numpy().reshape(areas * groups, sexes, -1)
    lower = np.full_like(estimate, np.nan)
    upper = np.full_like(estimate, np.nan)
    ages = slice(None) if limit_ages == STANDARD_AGES else [STANDARD_AGES.index(age) for age in limit_ages]
    draws = np.empty((*estimate.shape[:-1], len(DRAW_AGES), len(rates)), "float32")
    for position, sex, by_group in _sexes(people, growth):
        of_sex = rates[:, :, :, position].reshape(len(rates), areas * groups, -1)
        for strata, ex in _drawn_life_expectancies(of_sex, rule, sex, np.tile(by_group, areas)):
            cells = strata, position
            lower[cells][:, ages], upper[cells][:, ages] = credible_interval(ex[:, ages], estimate[cells][:, ages])
            draws[cells] = ex[:, [STANDARD_AGES.index(age) for age in DRAW_AGES]]
    without_age = people.dims[:-1]
    return tables.assign(
        lower=(people.dims, lower.reshape(people.shape)),
        upper=(people.dims, upper.reshape(people.shape)),
        person_years=people.variable,
        working_age=(without_age, working_age_rate(tables["mx"].to_numpy())),
        working_age_draws=((*without_age, "draw"), working_age_rate(np.moveaxis(rates, 0, -2))),
        draws=((*without_age, "draw_age", "draw"), draws.reshape(areas, groups, *draws.shape[1:])),
    ).assign_coords(draw_age=list(DRAW_AGES))


def _sexes(values: xr.DataArray, growth: Growth) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yield the position of each sex, with what its life tables need: the sex, and each group's growth at 85+."""
    groups = values["group"].values.tolist()
    for position, sex in enumerate(values["sex"].values.tolist()):
        yield position, sex, np.array([growth(group, sex) for group in groups])
