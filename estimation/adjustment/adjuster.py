"""From modelled rates to final ones, a state and a period at a time.

Rates are multiplied for deaths of unknown age or origin, calibrated to state or national totals, spread to
the standard ages, corrected for misreported race, and calibrated to the area's total for all groups.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from estimation.adjustment.ages import Spread
from estimation.adjustment.calibration import factors_to, shown_totals, total_draws
from estimation.adjustment.infants import relative_infant_rates
from estimation.adjustment.misreporting import RaceCorrection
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
_AREA, _GROUP = -4, -3


def correct_groups(
    rates: np.ndarray, person_years: np.ndarray, ratios: np.ndarray, total: np.ndarray | None
) -> np.ndarray:
    """Apply the ratios; then, given each area's `total` rates, move deaths between groups without adding any.

    `rates` are changed in place.
    """
    rates *= ratios
    if total is not None:
        rates *= (total / pooled(rates, person_years, _GROUP))[:, :, None]
    return rates


def as_block(
    grid: Grid, areas: np.ndarray, groups: list[str], rates: list[np.ndarray], person_years: list[np.ndarray]
) -> xr.Dataset:
    """`rates` by draw and `person_years`, at the standard ages, from parts that each have some of the groups."""
    labels = [[grid.places.codes[area] for area in areas], groups, grid.axes.sexes, list(STANDARD_AGES)]
    arrays = {
        "rates": (("draw", *STRATA), np.concatenate(rates, axis=_GROUP)),
        "person_years": (STRATA, np.concatenate(person_years, axis=_GROUP)),
    }
    return xr.Dataset(arrays, dict(zip(STRATA, labels, strict=True)))


@dataclass(frozen=True)
class Adjuster:
    """`log_rates` has the posterior of each of the prepared grids."""

    prepared: Prepared
    log_rates: Mapping[str, LogRates]
    correction: RaceCorrection | None
    draws: int
    seed: int
    calibrate: bool = True

    def blocks(self, period: int) -> Iterator[tuple[str, xr.Dataset]]:
        """For each state, or for the nation if states are the units: `rates` by draw, and `person_years`."""
        grids, places = self.prepared.grids, self.prepared.main.places
        spreads = {name: Spread(grid, period) for name, grid in grids.items()}
        national = self._national_factors(period)
        for parent, areas in places.blocks.items():
            modelled = {name: self._modelled(name, parent, period) for name in grids}
            if self._overall_totals:
                name, whole = self._whole(modelled, parent, period)
                use = shown_totals(self._overall_totals, parent, period) & self._observed(name, parent, period).all(
                    axis=0
                )
                modelled[name] *= self._factors(self._overall_totals, parent, period, whole, use) * national
            rates = {name: spreads[name].rates(x, areas) for name, x in modelled.items()}
            people = {name: spread.person_years[areas] for name, spread in spreads.items()}
            groups = self._with_groups(rates, people, areas, period)
            order = [name for name in ("all", "groups") if name in rates]
            parts = ([by_grid[name] for name in order] for by_grid in (rates, people))
            yield parent, as_block(self.prepared.main, areas, groups, *parts)

    def _with_groups(
        self, rates: dict[str, np.ndarray], people: dict[str, np.ndarray], areas: np.ndarray, period: int
    ) -> list[str]:
        """Correct the groups and add their total, in place. Returns the groups that there then are."""
        grid = self.prepared.by_group
        if grid is None:
            return ["all"]
        complete = covers_everyone(grid.axes.groups)
        if complete and "all" not in rates:
            rates["all"] = pooled(rates["groups"], people["groups"], _GROUP)[:, :, None]
            people["all"] = people["groups"].sum(axis=_GROUP, keepdims=True)
        ratios = (
            self.correction.ratios(grid.places, areas, grid.axes, period, self.draws)
            if self.correction
            else np.float32(1)
        )
        rates["groups"] = correct_groups(
            rates["groups"],
            people["groups"],
            np.asarray(ratios),
            rates["all"][:, :, 0] if complete and self.calibrate else None,
        )
        return ["all"] * ("all" in rates) + grid.axes.groups

    @property
    def _overall_totals(self) -> Totals | None:
        if not self.calibrate:
            return None
        return self.prepared.everyone.totals if self.prepared.everyone else self.prepared.overall_totals

    @cached_property
    def _density(self) -> np.ndarray:
        grid = self.prepared.main
        return covariates(grid.places, grid.axes)[:, :, 0, 1 + COVARIATES.index("density")]

    def _cells(self, name: str, column: str, parent: str, period: int) -> np.ndarray:
        grid = self.prepared.grids[name]
        return grid.cells[column].to_numpy()[grid.places.blocks[parent], period]

    def _observed(self, name: str, parent: str, period: int) -> np.ndarray:
        return self._cells(name, "observed", parent, period).sum(axis=0) > 0

    def _factors(
        self, totals: Totals, area: str, period: int, rates: np.ndarray, use: np.ndarray
    ) -> np.ndarray | float:
        if not use.any():
            return 1.0
        # Each call has a stream of its own, so the order of the calls does not matter.
        rng = np.random.default_rng([self.seed, period, zlib.crc32(area.encode() + use.tobytes())])
        return factors_to(total_draws(totals, area, period, self.draws, rng), rates, use)

    def _modelled(self, name: str, parent: str, period: int) -> np.ndarray:
        """Where no area has a row, as for infants, the level comes from the parent's total, even a hidden one."""
        grid = self.prepared.grids[name]
        rates = self.log_rates[name](grid.places.blocks[parent], period)
        np.exp(rates, out=rates)  # Fresh memory of this size costs more than the arithmetic.
        rates *= self._cells(name, "multiplier", parent, period).astype("float32")
        unobserved = ~self._observed(name, parent, period)
        if unobserved.any():
            # One stream for all periods, since what sets a county's infants apart tends to last.
            rng = np.random.default_rng([self.seed, zlib.crc32(parent.encode())])
            density = self._density[grid.places.blocks[parent], period]
            np.copyto(rates, relative_infant_rates(rates, grid.axes, density, rng), where=unobserved)
            whole = pooled(rates, self._cells(name, "person_years", parent, period), _AREA)
            rates *= self._factors(grid.totals, parent, period, whole, unobserved)
        return rates

    def _whole(self, modelled: dict[str, np.ndarray], parent: str, period: int) -> tuple[str, np.ndarray]:
        """The grid that stands for everyone, and its parent's (draw, 1, sex, band) rates."""
        name = "all" if "all" in modelled else "groups"
        people = self._cells(name, "person_years", parent, period)
        return name, pooled(pooled(modelled[name], people, _AREA), people.sum(axis=0), _GROUP)[:, None]

    def _national_factors(self, period: int) -> np.ndarray | float:
        """Only for cells in which no state has a total: beside shown states, the nation's would reveal a hidden one."""
        totals, places = self._overall_totals, self.prepared.main.places
        if totals is None or places.level == "state":
            return 1.0
        use = shown_totals(totals, NATION, period)
        for state in places.blocks:
            use &= ~shown_totals(totals, state, period)
        if not use.any():
            return 1.0
        name = next(iter(self.prepared.grids))
        states = [self._whole({name: self._modelled(name, state, period)}, state, period)[1] for state in places.blocks]
        people = [self._cells(name, "person_years", state, period).sum(axis=(0, 1))[None] for state in places.blocks]
        return self._factors(totals, NATION, period, pooled(np.stack(states, axis=1), np.stack(people), _AREA), use)
