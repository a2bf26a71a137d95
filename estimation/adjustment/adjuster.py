"""From modeled rates to final ones, a state and a period at a time.

Rates are multiplied for deaths of unknown age or origin, calibrated to state or national totals, spread to
the standard ages, corrected for misreported race, and calibrated to the area's total for all groups.

A "parent" is the state that a block of counties makes up; or where states are the units, the nation.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from estimation.adjustment.ages import Spread
from estimation.adjustment.calibration import factors_to, shown_totals, total_draws
from estimation.adjustment.infants import relative_infant_rates
from estimation.adjustment.misreporting import RaceCorrection
from estimation.adjustment.sharing import AREA_AXIS
from estimation.core.options import COVARIATES
from estimation.core.strata import STANDARD_AGES, covers_everyone
from estimation.geography.areas import NATION
from estimation.lifetables.pooling import pooled
from estimation.preparation.grid import Grid, Prepared
from estimation.preparation.reference import covariates
from estimation.preparation.totals import Totals

LogRates = Callable[[np.ndarray, int], np.ndarray]
"""Given positions of areas and of a period, a new array of (draw, area, group, sex, band) log rates."""
STRATA = ("area", "group", "sex", "age")
GROUP_AXIS = -3


class GroupRates(NamedTuple):
    """Some `groups`, with `rates` as (draw, area, group, sex, age), and `person_years` as the same without the draw."""

    groups: list[str]
    rates: np.ndarray
    person_years: np.ndarray

    def of_everyone(self) -> "GroupRates":
        rates = pooled(self.rates, self.person_years, GROUP_AXIS)
        return GroupRates(["all"], rates[:, :, None], self.person_years.sum(axis=GROUP_AXIS, keepdims=True))


def correct_groups(
    rates: np.ndarray, person_years: np.ndarray, ratios: np.ndarray, total: np.ndarray | None
) -> np.ndarray:
    """Multiply each group's rates by its ratio, in place, and then scale the groups back to their `total`.

    With ratios r and person-years P, a group's rate m becomes m·r·M / (Σ m·r·P / Σ P), where M is the area's
    (draw, area, sex, age) rate for everyone. So deaths move between groups and none is added (Dwyer-Lindgren et al.
    2022, appendix 2.5). Without a `total`, only the ratios are applied.
    """
    rates *= ratios
    if total is not None:
        rates *= (total / pooled(rates, person_years, GROUP_AXIS))[:, :, None]
    return rates


def as_block(grid: Grid, areas: np.ndarray, parts: list[GroupRates]) -> xr.Dataset:
    """Join parts that each have some of the groups, at the standard ages, into labeled `rates` and `person_years`."""
    labels = {
        "area": [grid.places.codes[area] for area in areas],
        "group": [group for part in parts for group in part.groups],
        "sex": grid.axes.sexes,
        "age": list(STANDARD_AGES),
    }
    arrays = {
        "rates": (("draw", *STRATA), np.concatenate([part.rates for part in parts], axis=GROUP_AXIS)),
        "person_years": (STRATA, np.concatenate([part.person_years for part in parts], axis=GROUP_AXIS)),
    }
    return xr.Dataset(arrays, labels)


@dataclass(frozen=True)
class Adjuster:
    """Applies every adjustment to every draw.

    Attributes
    ----------
    log_rates
        The posterior of each of the prepared grids, under the grid's name.
    correction
        None leaves race and origin as they were recorded.
    calibrate
        Turned off only by the study that shows what calibration does.
    """

    prepared: Prepared
    log_rates: Mapping[str, LogRates]
    correction: RaceCorrection | None
    draws: int
    seed: int
    calibrate: bool = True

    def blocks(self, period: int) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield each parent's code, with its areas' `rates` by draw and their `person_years`."""
        grids = self.prepared.grids
        spreads = {name: Spread(grid, period) for name, grid in grids.items()}
        national_factors = self._national_factors(period)
        for parent, areas in self.prepared.main.places.blocks.items():
            modeled = {name: self._modeled(name, parent, period) for name in grids}
            everyone = modeled[self._grid_of_everyone]
            if self._overall_totals:
                everyone *= self._parent_factors(self._overall_totals, everyone, parent, period) * national_factors
            parts = {
                name: GroupRates(
                    grids[name].axes.groups, spreads[name].rates(rates, areas), spreads[name].person_years[areas]
                )
                for name, rates in modeled.items()
            }
            yield parent, as_block(self.prepared.main, areas, self._with_race_corrected(parts, areas, period))

    def _with_race_corrected(self, parts: dict[str, GroupRates], areas: np.ndarray, period: int) -> list[GroupRates]:
        """Return everyone together, if that is known, and then the corrected groups."""
        grid = self.prepared.by_group
        if grid is None:
            return [parts["all"]]
        groups = parts["groups"]
        everyone = parts.get("all")
        total = None
        if covers_everyone(groups.groups):
            everyone = everyone or groups.of_everyone()
            total = everyone.rates[:, :, 0] if self.calibrate else None
        ratios = np.ones((), "float32")
        if self.correction:
            ratios = self.correction.ratios(grid.places, areas, grid.axes, period, self.draws)
        groups = groups._replace(rates=correct_groups(groups.rates, groups.person_years, ratios, total))
        return [everyone, groups] if everyone else [groups]

    def _modeled(self, name: str, parent: str, period: int) -> np.ndarray:
        """Give one grid's (draw, area, group, sex, band) rates in a parent.

        Where no area has a row, as for infants, the level comes from the parent's total, even a hidden one.
        """
        grid = self.prepared.grids[name]
        areas = grid.places.blocks[parent]
        rates = self.log_rates[name](areas, period)
        np.exp(rates, out=rates)  # Fresh memory of this size costs more than the arithmetic.
        rates *= self._cells(name, "multiplier", parent, period).astype("float32")
        unobserved = ~self._observed(name, parent, period)
        if unobserved.any():
            # One stream for all periods, since what sets a county's infants apart tends to last.
            rng = np.random.default_rng([self.seed, zlib.crc32(parent.encode())])
            predicted = relative_infant_rates(rates, grid.axes, self._density[areas, period], rng)
            np.copyto(rates, predicted, where=unobserved)
            parent_rates = pooled(rates, self._cells(name, "person_years", parent, period), AREA_AXIS)
            rates *= self._factors(grid.totals, parent, period, parent_rates, unobserved)
        return rates

    def _parent_factors(self, totals: Totals, rates: np.ndarray, parent: str, period: int) -> np.ndarray | float:
        """Calibrate everyone's `rates` to the parent's own total, where that is shown and its areas have rows."""
        has_rows = self._observed(self._grid_of_everyone, parent, period).all(axis=0)
        cells = shown_totals(totals, parent, period) & has_rows
        return self._factors(totals, parent, period, self._pooled_in_parent(rates, parent, period), cells)

    def _national_factors(self, period: int) -> np.ndarray | float:
        """Calibrate to the nation only in cells where no state has a total: there it would reveal a hidden one."""
        totals = self._overall_totals
        places = self.prepared.main.places
        if totals is None or places.level == "state":
            return 1.0
        cells = shown_totals(totals, NATION, period)
        for state in places.blocks:
            cells &= ~shown_totals(totals, state, period)
        if not cells.any():
            return 1.0
        name = self._grid_of_everyone
        rates = [self._pooled_in_parent(self._modeled(name, state, period), state, period) for state in places.blocks]
        people = [self._cells(name, "person_years", state, period).sum(axis=(0, 1))[None] for state in places.blocks]
        national_rates = pooled(np.stack(rates, axis=1), np.stack(people), AREA_AXIS)
        return self._factors(totals, NATION, period, national_rates, cells)

    def _factors(
        self, totals: Totals, area: str, period: int, rates: np.ndarray, cells: np.ndarray
    ) -> np.ndarray | float:
        """Find what takes each draw of an area's `rates` to a draw of its total, in the chosen `cells`."""
        if not cells.any():
            return 1.0
        # Each call has a stream of its own, so the order of the calls does not matter.
        rng = np.random.default_rng([self.seed, period, zlib.crc32(area.encode() + cells.tobytes())])
        return factors_to(total_draws(totals, area, period, self.draws, rng), rates, cells)

    def _pooled_in_parent(self, rates: np.ndarray, parent: str, period: int) -> np.ndarray:
        """Pool the areas and groups of the grid that stands for everyone, into (draw, 1, sex, band)."""
        people = self._cells(self._grid_of_everyone, "person_years", parent, period)
        by_group = pooled(rates, people, AREA_AXIS)
        return pooled(by_group, people.sum(axis=0), GROUP_AXIS)[:, None]

    @property
    def _grid_of_everyone(self) -> str:
        return "all" if self.prepared.everyone else "groups"

    @property
    def _overall_totals(self) -> Totals | None:
        if not self.calibrate:
            return None
        return self.prepared.everyone.totals if self.prepared.everyone else self.prepared.overall_totals

    @cached_property
    def _density(self) -> np.ndarray:
        """(area, period): standardized log population density."""
        grid = self.prepared.main
        return covariates(grid.places, grid.axes)[:, :, 0, 1 + COVARIATES.index("density")]

    def _cells(self, name: str, column: str, parent: str, period: int) -> np.ndarray:
        grid = self.prepared.grids[name]
        return grid.cells[column].to_numpy()[grid.places.blocks[parent], period]

    def _observed(self, name: str, parent: str, period: int) -> np.ndarray:
        """(group, sex, band): whether any of the parent's areas has a row."""
        return self._cells(name, "observed", parent, period).sum(axis=0) > 0
