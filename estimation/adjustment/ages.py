"""Spreading wide age bands to the 19 standard ages, along the national schedule."""

import numpy as np

from estimation.core.strata import STANDARD_AGES, bridged
from estimation.lifetables.schedules import national_rates
from estimation.preparation.axes import Axes
from estimation.preparation.grid import Grid
from estimation.preparation.reference import standard_person_years


def national_schedule(axes: Axes) -> np.ndarray:
    """(group, sex, standard age) death rates."""
    return np.array([[national_rates()[bridged(group), sex] for sex in axes.sexes] for group in axes.groups])


class Spread:
    """Spreads one period of a grid, so that each band keeps its person-years and its deaths.

    An age a in band b gets the rate m(b) · s(a) / Σ w(x)·s(x), where s is the national schedule, and w(x) is the share
    of the band's people who are of age x.

    Attributes
    ----------
    person_years
        (area, group, sex, standard age).
    """

    def __init__(self, grid: Grid, period: int) -> None:
        axes = grid.axes
        self._band = np.searchsorted(axes.ages, STANDARD_AGES, "right") - 1
        same_band = (self._band[:, None] == self._band).astype(float)
        people = grid.places.summed(standard_person_years(axes, axes.periods[period]))
        # One person's worth of the average age structure, for groups with almost nobody.
        people = people + people.sum(axis=0) / (people.sum(axis=(0, -1))[..., None] + 1) + 1e-6
        share = people / (people @ same_band)
        schedule = national_schedule(axes)
        self.person_years = grid.cells["person_years"].to_numpy()[:, period][..., self._band] * share
        self._factors = (schedule / ((share * schedule) @ same_band)).astype("float32")

    def rates(self, rates: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """Spread the (draw, area, group, sex, band) rates of some areas into the standard ages."""
        return rates if rates.shape[-1] == len(STANDARD_AGES) else rates[..., self._band] * self._factors[areas]
