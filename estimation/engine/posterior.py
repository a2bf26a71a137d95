"""Draws of a model's coefficients, from which log rates are made a few areas at a time."""

from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.core.diagnostics import Diagnostics
from estimation.core.fits import LatentFit
from estimation.engine.compiling import compiled
from estimation.engine.design import Design, SharedEffects
from estimation.engine.spool import Spool
from estimation.engine.vectors import single, unpack_local, unpack_shared

# One fixed size, so that JAX compiles once.
_AREAS_AT_ONCE = 8


@dataclass(frozen=True)
class Posterior:
    """`shared` is (coefficient, draw), means included. An area's own draws are its `centre` plus those in `local`,
    and once those run out, its `centre` less them."""

    design: Design
    shared: np.ndarray
    centre: np.ndarray
    local: Spool
    hyperparameters: dict[str, Any]
    diagnostics: Diagnostics

    def draws_of(self, shared_term: str) -> np.ndarray:
        """With draws on the first axis."""
        return np.moveaxis(unpack_shared(self.design, self.shared)[shared_term], -1, 0)

    def first(self, draws: int) -> "Posterior":
        return replace(self, shared=self.shared[:, :draws])

    def record(self) -> LatentFit:
        """What a run keeps of the fit, and a later state fit centres its priors on."""
        slopes = {
            term.name: self.draws_of(term.name).mean(axis=0, dtype=float).round(5).tolist()
            for term in self.design.slopes
        }
        return LatentFit(self.hyperparameters, slopes, self.diagnostics)

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """(draw, area, group, sex, age), for areas and a period given by position. In memory, draws come last."""
        draws, effects = self.shared.shape[-1], _shared_effects(self.design, self.shared, period)
        result = np.empty((len(areas), *self.design.shape[2:], draws), "float32")
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            own = result[first : first + _AREAS_AT_ONCE]
            some = np.resize(areas[first : first + _AREAS_AT_ONCE], _AREAS_AT_ONCE)
            made = _log_rates(self.design, effects, self.centre[some], self.local.read(some, draws), some, period)
            own[:] = np.asarray(made)[: len(own)]
        return np.moveaxis(result, -1, 0)


@compiled
def _shared_effects(design: Design, shared: Any, period: Any) -> SharedEffects:
    return single(design.part(jnp.arange(1), period)).shared_effects(unpack_shared(design, shared))


@compiled
def _log_rates(design: Design, effects: SharedEffects, centre: Any, batches: Any, areas: Any, period: Any) -> Array:
    part, draws = single(design.part(areas, period)), effects.level.shape[-1]
    local = jnp.moveaxis(batches, 0, 2).reshape(*centre.shape, -1)
    local = jnp.concatenate([local, -local], axis=-1)[..., :draws] + centre[..., None]
    return part.by_cell(part.batch_of_log_rates(unpack_local(design, local), effects))[:, 0]
