"""Fits of one state at a time, as one posterior."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.fits import FitByState
from estimation.engine.posterior import Posterior


@dataclass(frozen=True)
class ByState:
    """`codes` are the areas of the whole grid, and `own_codes` those of each state's, with its ring of neighbours."""

    codes: list[str]
    own_codes: dict[str, list[str]]
    posteriors: dict[str, Posterior]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """Each area's come from its own state's fit."""
        codes = np.array(self.codes)[areas]
        states, parts = codes.astype("U2"), []
        for state in np.unique(states):
            own = np.searchsorted(self.own_codes[state], codes[states == state])
            parts.append(self.posteriors[state].log_rates(own, period))
        return np.concatenate(parts, axis=1)[:, np.argsort(np.argsort(states, kind="stable"))]

    def first(self, draws: int) -> "ByState":
        return replace(self, posteriors={state: own.first(draws) for state, own in self.posteriors.items()})

    @property
    def diagnostics(self) -> NutsDiagnostics:
        return NutsDiagnostics.worst_of([cast(NutsDiagnostics, fit.diagnostics) for fit in self.posteriors.values()])

    def record(self) -> FitByState:
        by_state = {state: own.record() for state, own in self.posteriors.items()}
        return FitByState(by_state, self.diagnostics)
