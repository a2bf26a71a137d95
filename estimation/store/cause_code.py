"""The coefficients that one cause's shares are made from."""

from dataclasses import dataclass, replace

import numpy as np
import scipy


@dataclass(frozen=True)
class CauseCode:
    """Its years are those that the cause is modeled for, and its ages the standard ones.

    Attributes
    ----------
    shared : (year, age, draw)
        The logit of the share, in a county with no effects of its own.
    over_years : (year, knot)
    over_ages : (age, knot)
        Take the units' coefficients to their effects.
    by_time, by_age : (unit, knot, draw)
        Those coefficients.
    """

    shared: np.ndarray
    over_years: np.ndarray
    over_ages: np.ndarray
    by_time: np.ndarray
    by_age: np.ndarray

    def only(self, units: np.ndarray) -> "CauseCode":
        return replace(self, by_time=self.by_time[units], by_age=self.by_age[units])

    def shares(self, year: int) -> np.ndarray:
        """Give the (unit, age, draw) shares of the deaths that are left, in the year at this position."""
        logits = self.over_ages @ self.by_age
        logits += (self.over_years[year] @ self.by_time)[:, None]
        logits += self.shared[year]
        return scipy.special.expit(logits, out=logits)
