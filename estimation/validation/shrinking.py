"""Error and coverage when large populations are shrunk (Dwyer-Lindgren et al. 2022, appendix 2.4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimation.core.diagnostics import Hyperparameters
from estimation.core.intervals import credible_interval
from estimation.core.progress import Progress
from estimation.pipeline.sampling.sampler import Sampled
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid
from estimation.validation.baseline import Baseline
from estimation.validation.gold import Gold
from estimation.validation.options import Variant

_AREAS_AT_ONCE = 256


def modeled_at_birth(grid: Grid, sampled: Sampled, areas: np.ndarray) -> pd.DataFrame:
    """Tabulate life expectancy at birth and its interval, with no adjustment, by area, period, group and sex."""
    values = np.empty((3, len(areas), *grid.axes.shape[:-1]))
    for period in range(len(grid.axes.periods)):
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            some = slice(first, first + _AREAS_AT_ONCE)
            rates = np.exp(sampled.log_rates(areas[some], period))
            estimate = at_birth(grid, rates.mean(axis=0))
            lower, upper = credible_interval(np.moveaxis(at_birth(grid, rates), 0, -1), estimate)
            values[:, some, period] = [estimate, lower, upper]
    names = ["area", "period", "group", "sex"]
    index = pd.MultiIndex.from_product([grid.cells.isel(area=areas)[name].values for name in names], names=names)
    return pd.DataFrame(values.reshape(3, -1).T, index, ["estimate", "lower", "upper"])


@dataclass(frozen=True)
class Shrinking:
    """What the trials of one model share. Its baseline is made once in each process that runs any."""

    gold: Gold
    variant: Variant
    hyperparameters: dict[str, Hyperparameters]

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline.at(self.gold.grid, self.variant, self.hyperparameters)

    def __reduce__(self) -> tuple:
        """Leave the baseline behind, since it is far larger than what it is made from."""
        return Shrinking, (self.gold, self.variant, self.hyperparameters)


def shrink_once(study: Shrinking, size: int, repeat: int, draws: int, seed: int, _: Progress) -> pd.DataFrame:
    """Make one trial, with a row for each estimate that has a truth. Every model meets the same shrunk counts."""
    rng = np.random.default_rng([seed, size, repeat])
    gold = study.gold
    grid = gold.grid
    sampled = study.baseline.refit(gold.shrunk(size, rng), draws, rng)
    areas = np.flatnonzero(gold.chosen.any(axis=1))
    truth = at_birth(grid, gold.rates[areas])
    # Every other county, so that a model can be chosen on one half and judged on the other.
    half = np.broadcast_to((1 + np.arange(len(areas)) % 2)[:, None, None, None], truth.shape)
    table = modeled_at_birth(grid, sampled, areas).assign(truth=truth.ravel(), half=half.ravel())
    chosen = np.broadcast_to(gold.chosen[areas, None, :, None], truth.shape).ravel()
    return table[chosen].reset_index().assign(size=size, repeat=repeat, converged=sampled.converged)
