"""Deaths simulated from a fit, against those observed: the two checks of the US Mortality DataBase's protocol."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.core.diagnostics import PredictiveSummary
from estimation.core.threads import in_threads
from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.pipeline.sampling.sampler import Sampled
from estimation.preparation.grid import Grid

BINS = 40


class Predictive(NamedTuple):
    """The results of the two checks.

    Attributes
    ----------
    quantiles
        The share of rows whose place among their simulated counts lies in each of `BINS` equal bins.
    totals
        For each state, period and sex, the observed deaths and the 95% interval of the simulated, as ratios to the
        simulated median.
    """

    quantiles: pd.DataFrame
    totals: pd.DataFrame

    def summary(self) -> PredictiveSummary:
        inside = self.totals["observed"].between(self.totals["lower"], self.totals["upper"])
        return PredictiveSummary(
            rows_inside=float(self.quantiles["share"].iloc[1:-1].sum()),
            totals_inside=int(inside.sum()),
            totals=len(inside),
        )


class Simulated(NamedTuple):
    """Deaths simulated for the rows of one state and period."""

    state: str
    period: int
    rows: pd.DataFrame  # With a column for the `sex`.
    deaths: np.ndarray  # (draw, row)


def simulated_deaths(
    grid: Grid, sampled: Sampled, rows: pd.DataFrame, draws: int, rng: np.random.Generator
) -> Iterator[Simulated]:
    """Draw Poisson deaths for some of a grid's rows at each draw of their rates, a state and period at a time."""
    areas, periods, *within_period = grid.cells["observed"].shape
    by_area_and_period = (areas, periods, math.prod(within_period))
    area_of_row, period_of_row, rest_of_row = np.unravel_index(rows["cell"].to_numpy(), by_area_and_period)
    sampled = sampled.first(draws)

    def blocks() -> Iterator[tuple[str, int, np.ndarray, np.random.Generator]]:
        for state, state_areas in grid.places.blocks.items():
            in_state = np.flatnonzero(np.isin(area_of_row, state_areas))
            for period, stream in enumerate(rng.spawn(periods)):
                yield state, period, in_state[period_of_row[in_state] == period], stream

    def simulate(block: tuple[str, int, np.ndarray, np.random.Generator]) -> Simulated:
        state, period, positions, stream = block
        state_areas = grid.places.blocks[state]
        area = np.searchsorted(state_areas, area_of_row[positions])
        group, sex, age = np.unravel_index(rest_of_row[positions], within_period)
        log_rates = sampled.log_rates(state_areas, period)[:, area, group, sex, age]
        chosen = rows.iloc[positions].assign(sex=np.array(grid.axes.sexes)[sex])
        return Simulated(state, period, chosen, stream.poisson(np.exp(log_rates) * chosen["person_years"].to_numpy()))

    return in_threads(simulate, blocks())


def predictive_checks(grid: Grid, sampled: Sampled, draws: int, rng: np.random.Generator) -> Predictive:
    """Compare each row, and each state's total by period and sex, with `draws` simulations of it."""
    quantiles = []
    totals = []
    for state, period, rows, deaths in simulated_deaths(grid, sampled, grid.rows, draws, rng):
        least = rows["least"].to_numpy()
        # A row's place is anywhere among the simulated counts that its range holds (Dunn and Smyth 1996).
        below = (deaths < least).sum(axis=0)
        through = (deaths <= rows["most"].to_numpy()).sum(axis=0)
        quantiles.append(rng.uniform(below, through + 1) / (len(deaths) + 1))
        for sex in rows["sex"].unique():
            is_of_sex = (rows["sex"] == sex).to_numpy()
            observed = _total_of_large_counts(least[is_of_sex])
            simulated = _total_of_large_counts(deaths[:, is_of_sex])
            lower, median, upper = np.quantile(simulated, [0.025, 0.5, 0.975], method="weibull")
            if median > 0:
                label = str(grid.axes.periods[period])
                totals.append((state, label, sex, observed / median, lower / median, upper / median))
    counts, edges = np.histogram(np.concatenate(quantiles), BINS, (0, 1))
    return Predictive(
        pd.DataFrame({"start": edges[:-1], "end": edges[1:], "share": counts / counts.sum()}),
        pd.DataFrame(totals, columns=["area", "period", "sex", "observed", "lower", "upper"]),
    )


def _total_of_large_counts(counts: np.ndarray) -> np.ndarray:
    """Hidden counts cannot be added up, so observed and simulated totals both leave out counts under ten."""
    return np.where(counts > MOST_HIDDEN, counts, 0).sum(axis=-1)
