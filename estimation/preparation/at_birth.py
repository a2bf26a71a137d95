"""Life expectancy at birth on a grid's own age bands, for checks that need no adjustment."""

import numpy as np

from estimation.core.strata import bridged
from estimation.lifetables.rules import years_lived
from estimation.lifetables.schedules import national_rates
from estimation.lifetables.table import life_expectancies
from estimation.preparation.grid import Grid


def at_birth(grid: Grid, rates: np.ndarray) -> np.ndarray:
    """Find life expectancy at birth from (..., group, sex, band) rates, on the grid's own bands.

    A band that no area has, as for infants, takes the nation's rate: there is no truth to check it against.
    """
    axes = grid.axes
    usual = [[national_rates()[bridged(group), sex][axes.ages] for sex in axes.sexes] for group in axes.groups]
    rates = np.where(grid.cells["observed"].any(["area", "period"]).to_numpy(), rates, usual)
    with np.errstate(divide="ignore", invalid="ignore"):
        return life_expectancies(axes.ages, rates, years_lived("chiang", axes.ages, rates))[..., 0]
