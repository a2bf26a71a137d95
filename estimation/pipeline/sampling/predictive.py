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
    """`quantiles` has the share of rows in each of BINS equal bins. `totals` has, for each state, period and sex,
    the observed deaths and the limits of the simulated, as ratios to the simulated median."""

    quantiles: pd.DataFrame
    totals: pd.DataFrame

    def summary(self) -> PredictiveSummary:
        inside = self.totals["observed"].between(self.totals["lower"], self.totals["upper"])
        return PredictiveSummary(
            rows_inside=float(self.quantiles["share"].iloc[1:-1].sum()),
            totals_inside=int(inside.sum()),
            totals=len(inside),
        )


def simulated_deaths(
    grid: Grid, sampled: Sampled, rows: pd.DataFrame, draws: int, rng: np.random.Generator
) -> Iterator[tuple[str, int, pd.DataFrame, np.ndarray]]:
    """For each state and period: its `rows`, with their `sex`, and (draw, row) deaths."""
    shape, periods = grid.cells["observed"].shape, len(grid.axes.periods)
    area, period, within = np.unravel_index(rows["cell"].to_numpy(), (*shape[:2], math.prod(shape[2:])))
    sampled = sampled.first(draws)

    def blocks() -> Iterator[tuple[str, int, np.ndarray, np.random.Generator]]:
        for state, areas in grid.places.blocks.items():
            in_state = np.flatnonzero(np.isin(area, areas))
            for index, stream in enumerate(rng.spawn(periods)):
                yield state, index, in_state[period[in_state] == index], stream

    def of_block(block: tuple) -> tuple[str, int, pd.DataFrame, np.ndarray]:
        state, index, own, stream = block
        areas, (group, sex, age) = grid.places.blocks[state], np.unravel_index(within[own], shape[2:])
        log_rates = sampled.log_rates(areas, index)[:, np.searchsorted(areas, area[own]), group, sex, age]
        chosen = rows.iloc[own].assign(sex=np.array(grid.axes.sexes)[sex])
        return state, index, chosen, stream.poisson(np.exp(log_rates) * chosen["person_years"].to_numpy())

    return in_threads(of_block, blocks())


def predictive_checks(grid: Grid, sampled: Sampled, draws: int, rng: np.random.Generator) -> Predictive:
    quantiles, totals = [], []
    for state, period, rows, deaths in simulated_deaths(grid, sampled, grid.rows, draws, rng):
        # Anywhere among the simulated counts that the observed range holds (Dunn and Smyth 1996).
        below, through = (
            (deaths < rows["least"].to_numpy()).sum(axis=0),
            (deaths <= rows["most"].to_numpy()).sum(axis=0),
        )
        quantiles.append(rng.uniform(below, through + 1) / (len(deaths) + 1))
        for sex in rows["sex"].unique():
            # Hidden counts cannot be added up, so both totals leave out counts under ten.
            own = (rows["sex"] == sex).to_numpy()
            observed, simulated = (
                (x * (x > MOST_HIDDEN)).sum(axis=-1) for x in (rows["least"].to_numpy()[own], deaths[:, own])
            )
            lower, middle, upper = np.quantile(simulated, [0.025, 0.5, 0.975], method="weibull")
            if middle > 0:
                totals.append(
                    (state, str(grid.axes.periods[period]), sex, *np.array([observed, lower, upper]) / middle)
                )
    counts, edges = np.histogram(np.concatenate(quantiles), BINS, (0, 1))
    return Predictive(
        pd.DataFrame({"start": edges[:-1], "end": edges[1:], "share": counts / counts.sum()}),
        pd.DataFrame(totals, columns=["area", "period", "sex", "observed", "lower", "upper"]),
    )
