"""Fits of one state at a time, as one posterior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.fits import FitByState
from estimation.engine.posterior import Posterior


@dataclass(frozen=True)
class ByState:
    """The spatial model, sampled by NUTS in each state apart.

    Attributes
    ----------
    codes
        The areas of the whole grid.
    codes_by_state
        The areas of each state's fit, in order, with its ring of neighbors.
    posteriors
        Each state's fit.
    """

    codes: list[str]
    codes_by_state: Mapping[str, list[str]]
    posteriors: Mapping[str, Posterior[NutsDiagnostics]]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """Take each area's draws from its own state's fit, as (draw, area, group, sex, age)."""
        codes = np.array(self.codes)[areas]
        states = codes.astype("U2")
        parts = []
        for state in np.unique(states):
            positions = np.searchsorted(self.codes_by_state[state], codes[states == state])
            parts.append(self.posteriors[state].log_rates(positions, period))
        order_by_state = np.argsort(states, kind="stable")
        return np.concatenate(parts, axis=1)[:, np.argsort(order_by_state)]

    def first(self, draws: int) -> "ByState":
        return replace(self, posteriors={state: fit.first(draws) for state, fit in self.posteriors.items()})

    @property
    def diagnostics(self) -> NutsDiagnostics:
        return NutsDiagnostics.worst_of([fit.diagnostics for fit in self.posteriors.values()])

    def record(self) -> FitByState:
        return FitByState({state: fit.record() for state, fit in self.posteriors.items()}, self.diagnostics)
