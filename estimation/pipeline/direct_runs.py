"""Runs with no model: five years pooled, with simulated intervals (Ezzati et al. 2008).

A hidden count gives no single rate. So beside its draws, each block has `rate_bounds`: the rates with the least
deaths that the counts allow, and with the most. An estimate is given only where the two nearly agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from estimation.adjustment.adjuster import GroupRates, as_block
from estimation.adjustment.ages import Spread
from estimation.analysis.direct_tables import CLOSE_BOUNDS
from estimation.analysis.disclosure.tables import with_disclosure
from estimation.core.notes import PREDICTED_AGES, PREDICTED_AREAS, Note
from estimation.core.options import Rule
from estimation.core.strata import DRAW_AGES, covers_everyone
from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.pipeline.estimates import Estimates
from estimation.pipeline.summary import Growth, point_estimates, summarize
from estimation.pipeline.windows import in_windows
from estimation.preparation.grid import Grid, Prepared
from estimation.store.run_plan import RunPlan, direct_plan

# With no deaths in the open band a table has no end. It is given a trace of one here, and withheld later.
_TRACE_OF_A_DEATH = 0.01


class _Deaths(NamedTuple):
    """The range of each cell's deaths, as (area, group, sex, band)."""

    least: np.ndarray
    most: np.ndarray


@dataclass(frozen=True, kw_only=True)
class DirectEstimates(Estimates):
    """`withheld` has the cells that the disclosure rule withholds."""

    withheld: pd.DataFrame
    seed: int

    # Nothing is borrowed, and what has no rows has no estimate.
    flags_that_do_not_apply = ("borrowed", "no-rows")

    def plan(self) -> RunPlan:
        return direct_plan(self.size)

    def blocks(self, period: int) -> Iterator[tuple[str, xr.Dataset]]:
        main = self.prepared.main
        grids = list(self.prepared.grids.values())
        rng = np.random.default_rng([self.seed, period])
        spreads = [Spread(grid, period) for grid in grids]
        deaths = [
            _Deaths(grid.summed(grid.rows["least"])[:, period], grid.summed(grid.rows["most"])[:, period])
            for grid in grids
        ]
        for parent, areas in main.places.blocks.items():
            draws = []
            bounds = []
            for grid, spread, ranges in zip(grids, spreads, deaths, strict=True):
                drawn_rates, rate_bounds = self._rates_by_band(grid, parent, period, ranges, rng)
                draws.append(GroupRates(grid.axes.groups, spread.rates(drawn_rates, areas), spread.person_years[areas]))
                bounds.append(draws[-1]._replace(rates=spread.rates(rate_bounds, areas)))
            block = as_block(main, areas, _with_everyone(draws))
            block["rate_bounds"] = as_block(main, areas, _with_everyone(bounds))["rates"].rename(draw="bound")
            block = with_disclosure(block, self.withheld, main.places, main.axes.periods[period])
            yield parent, block if self._is_screened(areas, period) else block.assign_coords(withholds=True)

    def summary(self, block: xr.Dataset, rule: Rule, growth: Growth, are_units: bool) -> xr.Dataset:
        """Give no value between distant bounds, and nothing that the disclosure rule withholds."""
        # Pooling areas drops these marks. A state's own totals are screened with companions, as a county's cells are.
        withholds = _mark(block, "withholds")
        solvable = _mark(block, "solvable")
        block = block.reset_coords(drop=True)
        simulated = summarize(block, rule, growth)
        longest = point_estimates(block["rate_bounds"].isel(bound=0), rule, growth)
        shortest = point_estimates(block["rate_bounds"].isel(bound=1), rule, growth)

        least_deaths = longest["mx"] * block["person_years"]
        deaths_from_age = least_deaths.sum("age") - least_deaths.cumsum("age") + least_deaths
        is_close = (longest["estimate"] - shortest["estimate"]).isel(age=0, drop=True) <= CLOSE_BOUNDS
        is_close &= least_deaths.isel(age=-1, drop=True) >= 0.5
        # Life expectancy at every age would give the rates away.
        is_known = is_close & block["age"].isin(DRAW_AGES) & ~solvable & (deaths_from_age > MOST_HIDDEN + 0.5)
        has_rates = (longest["mx"] == shortest["mx"]).all(["group", "sex", "age"]) & ~withholds
        # A state's rates, less those of its other counties, would be a withheld county's.
        has_rates &= are_units and not self._shares_out_deaths

        estimate = (longest["estimate"] + shortest["estimate"]) / 2
        return simulated.assign(
            mx=longest["mx"].where(has_rates),
            ax=longest["ax"].where(has_rates & is_close),
            estimate=estimate.where(is_known),
            lower=simulated["lower"].clip(max=estimate).where(is_known),
            upper=simulated["upper"].clip(min=estimate).where(is_known),
            draws=simulated["draws"].where(is_known.sel(age=list(DRAW_AGES)).rename(age="draw_age"), 0),
        )

    @property
    def _shares_out_deaths(self) -> bool:
        """Rates that were multiplied for deaths of unknown age or origin would tell how many of those there are."""
        return max(float(grid.cells["multiplier"].max()) for grid in self.prepared.grids.values()) != 1

    def _is_screened(self, areas: np.ndarray, period: int) -> bool:
        """False if the rates rest on cells that the rule never shows: narrower bands, or a state's own groups."""
        grids = self.prepared.grids.values()
        has_every_age = all(grid.cells["observed"][areas, period].any("area").all() for grid in grids)
        return len({tuple(grid.axes.ages) for grid in grids}) == 1 and (has_every_age or not self.prepared.by_group)

    def _rates_by_band(
        self, grid: Grid, parent: str, period: int, deaths: _Deaths, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the draws and the bounds of one state's rates, in the grid's own age bands."""
        areas = grid.places.blocks[parent]
        cells = grid.cells.isel(area=areas, period=period)
        observed = cells["observed"].to_numpy()
        people = cells["person_years"].to_numpy()
        least = deaths.least[areas]
        most = deaths.most[areas]
        if parent in grid.totals.areas:
            # An age that no county has, as with infants, takes the state's counts.
            state = grid.totals.areas.index(parent), period
            from_state = ~observed.any(axis=0) & np.isfinite(grid.totals.least[state])
            least = np.where(from_state, grid.totals.least[state], least)
            most = np.where(from_state, grid.totals.most[state], most)
            people = np.where(from_state, grid.totals.person_years[state], people)
            observed = observed | from_state
        # With no row, any number may have died; with nobody, no rate can be told.
        most = np.where(observed & (people > 0), most, np.ceil(people) + 1)
        trials = np.maximum(np.ceil(people), 1)
        possible = rng.integers(least.astype(int), most.astype(int), (self.draws, *least.shape), endpoint=True)
        drawn = rng.binomial(trials.astype(int), np.minimum(possible / trials, 1)).astype(float)

        def as_rates(counts: np.ndarray) -> np.ndarray:
            counts[..., -1] = np.maximum(counts[..., -1], _TRACE_OF_A_DEATH)
            return counts / np.maximum(people, 1) * cells["multiplier"].to_numpy().clip(1)

        return as_rates(drawn), as_rates(np.stack([least, most]))


def _with_everyone(parts: list[GroupRates]) -> list[GroupRates]:
    return [parts[0].of_everyone(), *parts] if covers_everyone(parts[0].groups) else parts


def _mark(block: xr.Dataset, name: str) -> xr.DataArray:
    return block[name].reset_coords(drop=True) if name in block.coords else xr.DataArray(False)


def direct_estimates(
    prepared: Prepared, withheld: pd.DataFrame, draws: int, rng: np.random.Generator
) -> DirectEstimates:
    """Pool the prepared counts' years, and say what a direct run assumes in place of what a model would predict."""
    prepared = in_windows(prepared)
    notes = [note for note in prepared.notes if note.code not in (PREDICTED_AGES, PREDICTED_AREAS)]
    text = "Intervals are from binomial draws of the deaths, in which a hidden count takes any value in its range."
    notes.append(Note("binomial-intervals", text))
    if prepared.predicted_ages:
        notes.append(
            Note("ages-from-state", "At ages that no county has rows for, every county takes its state's rate.")
        )
    seed = int(rng.integers(2**31))
    return DirectEstimates(prepared=prepared, draws=draws, notes=tuple(notes), withheld=withheld, seed=seed)
