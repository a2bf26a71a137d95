"""The coefficients that a yearly run's rates are made from. Its draws of rates would take thirty times the room."""

from dataclasses import dataclass

import numpy as np

from estimation.adjustment.sharing import shared_out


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
        # j is the unit, k the coefficient, m the covariate and r the draw.
        relative = np.einsum("gsak,jkr->jgsar", self.basis[year], state.coefficients, optimize=True)
        relative += np.einsum("jgm,gsamr->jgsar", state.covariates[:, year], self.slopes, optimize=True)
        of_state = np.moveaxis(state.log_rates[year], -1, 0)
        return shared_out(np.moveaxis(relative, -1, 0), state.person_years[:, year], of_state)
