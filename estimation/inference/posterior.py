"""Draws of a model's coefficients, from which log rates are made a few areas at a time."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.models.compiling import compiled
from estimation.models.terms import Coefficients, Design

# One fixed size, so that JAX compiles once.
_AREAS_AT_ONCE = 16


@dataclass(frozen=True)
class Posterior:
    """`draws` has each term's coefficients, means included, with draws on the first axis."""

    design: Design
    draws: dict[str, np.ndarray]
    hyperparameters: dict[str, Any]
    diagnostics: dict[str, Any]

    def record(self) -> dict[str, Any]:
        """What a run keeps of the fit, and a later state fit centres its priors on."""
        slopes = {
            term.name: self.draws[term.name].mean(axis=0, dtype=float).round(5).tolist()
            for term in self.design.shared
            if term.covariates != (0,)
        }
        return {"hyperparameters": self.hyperparameters, "slopes": slopes, "diagnostics": self.diagnostics}

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """(draw, area, group, sex, age), for areas and a period given by position."""
        local = {term.name for term in self.design.local}
        blocks = []
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            some = areas[first : first + _AREAS_AT_ONCE]
            padded = np.resize(some, _AREAS_AT_ONCE)
            draws = {name: x[:, padded] if name in local else x for name, x in self.draws.items()}
            blocks.append(np.asarray(_log_rates(self.design, draws, padded, period))[:, : len(some)])
        return np.concatenate(blocks, axis=1)


@compiled
def _log_rates(design: Design, draws: Coefficients, areas: Any, period: Any) -> Array:
    batch = {name: jnp.moveaxis(x, 0, -1) for name, x in draws.items()}
    return jnp.moveaxis(design.part(areas, period).batch_of_log_rates(batch)[0], (3, 4), (0, 1)).astype("float32")
