"""The coefficients that a yearly run's rates are made from. Its draws of rates would take thirty times the room."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.adjustment.sharing import shared_out

_ALL = slice(None)


@dataclass(frozen=True)
class StateCode:
    """What is particular to one state. Its units are in the order of their codes.

    Attributes
    ----------
    coefficients : (unit, coefficient, draw)
        Each unit's own.
    covariates : (unit, year, group, covariate)
        What the slopes multiply.
    log_rates : (year, group, sex, age, draw)
        The whole state's.
    person_years : (unit, year, group, sex, age)
        The weights with which the units add up to the state.
    """

    coefficients: np.ndarray
    covariates: np.ndarray
    log_rates: np.ndarray
    person_years: np.ndarray

    def only(self, groups: slice = _ALL, sexes: slice = _ALL, draws: slice = _ALL) -> "StateCode":
        return StateCode(
            coefficients=self.coefficients[..., draws],
            covariates=self.covariates[:, :, groups],
            log_rates=self.log_rates[:, groups, sexes, :, draws],
            person_years=self.person_years[:, :, groups, sexes],
        )


@dataclass(frozen=True)
class RateCode:
    """What all states share. Years are the run's periods, sexes are female and male, and ages are the standard ones.

    Attributes
    ----------
    basis : (year, group, sex, age, coefficient)
        Takes a unit's coefficients to its log rates, relative to its state's.
    slopes : (group, sex, age, covariate, draw)
        Take its covariates there.
    """

    basis: np.ndarray
    slopes: np.ndarray

    def rates(self, state: StateCode, year: int) -> np.ndarray:
        """Make the (draw, unit, group, sex, age) rates of a state's units, in the year at this position."""
        basis = self.basis[year]
        units, _, draws = state.coefficients.shape
        # Many coefficients belong to other years.
        used = basis.any(axis=(0, 1, 2))
        relative = basis[..., used].reshape(-1, used.sum()) @ state.coefficients.compress(used, axis=1)
        relative = relative.reshape(units, *basis.shape[:-1], draws)
        for group, slopes in enumerate(self._slopes_by_covariate):
            relative[:, group] += np.tensordot(state.covariates[:, year, group], slopes, 1)
        of_state = np.moveaxis(state.log_rates[year], -1, 0)
        return shared_out(np.moveaxis(relative, -1, 0), state.person_years[:, year], of_state)

    @cached_property
    def _slopes_by_covariate(self) -> np.ndarray:
        """(group, covariate, sex, age, draw)."""
        return np.ascontiguousarray(np.moveaxis(self.slopes, -2, 1))

    def only(self, groups: slice = _ALL, sexes: slice = _ALL, draws: slice = _ALL) -> "RateCode":
        return RateCode(self.basis[:, groups, sexes], self.slopes[groups, sexes, ..., draws])
