"""Runs with no model: five years pooled, with simulated intervals (Ezzati et al. 2008).

The first two draws of each block are not draws but bounds, from the least and the most deaths.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from estimation.adjustment.adjuster import as_block
from estimation.adjustment.ages import Spread
from estimation.analysis.direct_tables import CLOSE_BOUNDS
from estimation.analysis.disclosure.tables import with_disclosure
from estimation.core.options import Rule
from estimation.core.strata import DRAW_AGES, Period, covers_everyone
from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.lifetables.pooling import pooled
from estimation.pipeline.summary import summarise
from estimation.preparation.grid import Grid, Prepared

WINDOW = 5
_BOUNDS = 2


def in_windows(prepared: Prepared) -> Prepared:
    """Each run of five single years as one period. Other data stay as they are."""
    periods = prepared.main.axes.periods
    windows = [Period(own.first, own.first + WINDOW - 1) for own in periods]
    windows = [window for window in windows if all(Period(year, year) in periods for year in window.years)]
    if not windows:
        return prepared
    everyone, by_group = (grid and _in_windows(grid, windows) for grid in (prepared.everyone, prepared.by_group))
    return replace(prepared, everyone=everyone, by_group=by_group)


def _in_windows(grid: Grid, windows: list[Period]) -> Grid:
    inside = np.array([[window.overlaps(period) for period in grid.axes.periods] for window in windows], float)
    axes, shape = replace(grid.axes, periods=windows), grid.cells["observed"].shape

    def summed(values: np.ndarray) -> np.ndarray:
        return np.stack([values[:, own > 0].sum(axis=1) for own in inside], axis=1)

    people = summed(grid.cells["person_years"].to_numpy())
    cells = {
        name: summed((values * grid.cells["person_years"]).to_numpy()) / np.maximum(people, 1e-9)
        for name, values in grid.cells.items()
    } | {"person_years": people, "observed": summed(grid.cells["observed"].to_numpy()) == WINDOW}
    arrays = {name: (grid.cells["observed"].dims, values) for name, values in cells.items()}
    labels = {**grid.cells.drop_vars("period").coords, "period": list(map(str, windows))}
    area, period, *rest = np.unravel_index(grid.rows["cell"].to_numpy(), shape)
    rows = [
        grid.rows.assign(cell=np.ravel_multi_index((area, 0 * area + index, *rest), people.shape))[own[period] > 0]
        for index, own in enumerate(inside)
    ]
    totals = {name: summed(getattr(grid.totals, name)) for name in ("least", "most", "person_years")}
    return Grid(grid.places, axes, pd.concat(rows), xr.Dataset(arrays, labels), replace(grid.totals, **totals))  # type: ignore[arg-type]


@dataclass(frozen=True)
class DirectRates:
    """Stands where an Adjuster does for a model. `withheld` has the cells that the disclosure rule withholds."""

    prepared: Prepared
    withheld: pd.DataFrame
    draws: int
    seed: int

    def blocks(self, period: int) -> Iterator[tuple[str, xr.Dataset]]:
        grids, rng = self.prepared.grids, np.random.default_rng([self.seed, period])
        spreads = {name: Spread(grid, period) for name, grid in grids.items()}
        counts = {
            name: [grid.summed(grid.rows[end])[:, period] for end in ("least", "most")] for name, grid in grids.items()
        }
        for parent, areas in self.prepared.main.places.blocks.items():
            rates = [
                spreads[name].rates(self._rates(grid, parent, period, counts[name], rng), areas)
                for name, grid in grids.items()
            ]
            people = [spread.person_years[areas] for spread in spreads.values()]
            groups = [group for grid in grids.values() for group in grid.axes.groups]
            if covers_everyone(groups):
                rates.insert(0, pooled(rates[0], people[0], -3)[:, :, None])
                people.insert(0, people[0].sum(axis=-3, keepdims=True))
                groups.insert(0, "all")
            main = self.prepared.main
            block = with_disclosure(
                as_block(main, areas, groups, rates, people), self.withheld, main.places, main.axes.periods[period]
            )
            yield parent, block if self._is_screened(areas, period) else block.assign_coords(withholds=True)

    def _is_screened(self, areas: np.ndarray, period: int) -> bool:
        """False if the rates rest on cells that the rule never shows: narrower bands, or a state's own groups."""
        grids = self.prepared.grids.values()
        has_every_age = all(grid.cells["observed"][areas, period].any("area").all() for grid in grids)
        return len({tuple(grid.axes.ages) for grid in grids}) == 1 and (has_every_age or not self.prepared.by_group)

    def _rates(
        self, grid: Grid, parent: str, period: int, counts: list[np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        areas = grid.places.blocks[parent]
        cells = grid.cells.isel(area=areas, period=period)
        observed, people = cells["observed"].to_numpy(), cells["person_years"].to_numpy()
        least, most = (values[areas] for values in counts)
        if parent in grid.totals.areas:
            # An age that no county has, as with infants, takes the state's counts.
            totals, own = grid.totals, (grid.totals.areas.index(parent), period)
            from_state = ~observed.any(axis=0) & np.isfinite(totals.least[own])
            least, most, people = (
                np.where(from_state, theirs[own], ours)
                for theirs, ours in [(totals.least, least), (totals.most, most), (totals.person_years, people)]
            )
            observed = observed | from_state
        # With no row, any number may have died; with nobody, no rate can be told.
        most, trials = np.where(observed & (people > 0), most, np.ceil(people) + 1), np.maximum(np.ceil(people), 1)
        deaths = rng.integers(least.astype(int), most.astype(int), (self.draws, *least.shape), endpoint=True)
        drawn = rng.binomial(trials.astype(int), np.minimum(deaths / trials, 1)).astype(float)
        # With no deaths in the open band, a table has no end. `summarise_direct` withholds it.
        drawn[..., -1], least[..., -1], most[..., -1] = (np.maximum(x[..., -1], 0.01) for x in (drawn, least, most))
        return np.concatenate([[least, most], drawn]) / np.maximum(people, 1) * cells["multiplier"].to_numpy().clip(1)


def summarise_direct(
    block: xr.Dataset, rule: Rule, growth: Callable[[str, str], float], most_multiplied: float, with_rates: bool
) -> xr.Dataset:
    """As `summarise`, but with no value between distant bounds, and nothing that the disclosure rule withholds.

    A state has no rates, since less its other counties they would be those of a withheld one.
    """
    # Pooling areas drops these marks. A state's own totals are screened with companions, as a county's cells are.
    withholds, solvable = (
        block[name].reset_coords(drop=True) if name in block.coords else xr.DataArray(False)
        for name in ("withholds", "solvable")
    )
    block = block.reset_coords(drop=True)
    summary = summarise(block.isel(draw=slice(_BOUNDS, None)), rule, growth)
    longest, shortest = (summarise(block.isel(draw=[bound, bound]), rule, growth) for bound in range(_BOUNDS))
    close = (longest["estimate"] - shortest["estimate"]).isel(age=0, drop=True) <= CLOSE_BOUNDS
    deaths = longest["mx"] * summary["person_years"]
    close &= deaths.isel(age=-1, drop=True) >= 0.5
    deaths_from_here_on = deaths.sum("age") - deaths.cumsum("age") + deaths
    # Life expectancy at every age would give the rates away.
    known = close & summary["age"].isin(DRAW_AGES) & ~solvable & (deaths_from_here_on > MOST_HIDDEN + 0.5)
    estimate = (longest["estimate"] + shortest["estimate"]) / 2
    # Rates that were multiplied for deaths of unknown age or origin would tell how many of those there are.
    public = (longest["mx"] == shortest["mx"]).all(["group", "sex", "age"]) & ~withholds
    public &= with_rates and most_multiplied == 1
    has_draws = known.sel(age=list(DRAW_AGES)).rename(age="draw_age")
    return summary.drop_vars(["working_age", "working_age_draws"]).assign(
        mx=longest["mx"].where(public),
        ax=longest["ax"].where(public & close),
        estimate=estimate.where(known),
        lower=summary["lower"].clip(max=estimate).where(known),
        upper=summary["upper"].clip(min=estimate).where(known),
        draws=summary["draws"].where(has_draws, 0),
    )
