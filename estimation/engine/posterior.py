"""Draws of a model's coefficients, from which log rates are made a few areas at a time."""

from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.core.diagnostics import Diagnostics, Hyperparameters
from estimation.core.fits import LatentFit
from estimation.engine.arrays import Values, in_single_precision
from estimation.engine.compiling import compiled
from estimation.engine.design import Design, SharedEffects
from estimation.engine.spool import Spool
from estimation.engine.vectors import unpack_local, unpack_shared

# One fixed size, so that JAX compiles once.
_AREAS_AT_ONCE = 8
MethodDiagnostics = TypeVar("MethodDiagnostics", bound=Diagnostics, covariant=True)


@dataclass(frozen=True)
class Draws:
    """Draws of all of a model's coefficients.

    Attributes
    ----------
    design
        Takes them to log rates.
    shared : (shared coefficient, draw)
        The shared terms', with their prior means included.
    center : (area, local coefficient)
        What the draws in `local` are deviations from.
    local
        An area's draws are its `center` plus each of these, and once they run out, its `center` less each of them.
    """

    design: Design
    shared: np.ndarray
    center: np.ndarray
    local: Spool

    def draws_of(self, shared_term: str) -> np.ndarray:
        """Give a shared term's coefficients, as (draw, covariate, period, group, sex, age)."""
        return np.moveaxis(np.asarray(unpack_shared(self.design, self.shared)[shared_term]), -1, 0)

    def local_draws(self, areas: np.ndarray) -> np.ndarray:
        """Give some areas' own coefficients, as (area, local coefficient, draw)."""
        draws = self.shared.shape[-1]
        deviations = np.concatenate(list(self.local.read(areas, draws)), axis=-1)
        return np.concatenate([deviations, -deviations], axis=-1)[..., :draws] + self.center[areas, :, None]

    def first(self, draws: int) -> Self:
        """Keep only the first draws."""
        return replace(self, shared=self.shared[:, :draws])

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """Make the draws of some areas' log rates in one period.

        Parameters
        ----------
        areas : (area,)
            Their positions.
        period
            Its position.

        Returns
        -------
        log_rates : (draw, area, group, sex, age)
            In single precision. In memory the draws come last, and a copy that loses that order is slow.
        """
        shape = self.design.shape
        # JAX would take a position past the end for the last one.
        if not 0 <= period < shape.periods or np.any((areas < 0) | (areas >= shape.areas)):
            raise IndexError(f"The model has only {shape.areas} areas and {shape.periods} periods, counted from 0.")
        draws = self.shared.shape[-1]
        effects = _shared_effects(self.design, self.shared, period)
        result = np.empty((len(areas), shape.groups, shape.sexes, shape.ages, draws), "float32")
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            chunk = slice(first, first + _AREAS_AT_ONCE)
            padded = np.resize(areas[chunk], _AREAS_AT_ONCE)
            made = _log_rates(self.design, effects, self.center[padded], self.local.read(padded, draws), padded, period)
            result[chunk] = np.asarray(made)[: len(areas[chunk])]
        return np.moveaxis(result, -1, 0)


@dataclass(frozen=True)
class Posterior(Draws, Generic[MethodDiagnostics]):
    """Draws from a fit, with what else it found.

    Attributes
    ----------
    hyperparameters
        Their posterior mode, or under NUTS their mean.
    diagnostics
        Whether the draws can be trusted, as their method reports it.
    """

    hyperparameters: Hyperparameters
    diagnostics: MethodDiagnostics

    def record(self) -> LatentFit:
        """Give what a run keeps of the fit, and a later fit may center its priors on."""
        slopes = {
            term.name: self.draws_of(term.name).mean(axis=0, dtype=float).round(5).tolist()
            for term in self.design.slopes
        }
        return LatentFit(self.hyperparameters, slopes, self.diagnostics)


@compiled
def _shared_effects(design: Design, shared: Values, period: int) -> SharedEffects:
    any_area = jnp.arange(1)
    return in_single_precision(design.part(any_area, period)).shared_effects(unpack_shared(design, shared))


@compiled
def _log_rates(
    design: Design, effects: SharedEffects, center: Values, batches: Values, areas: Values, period: int
) -> Array:
    """`batches` is what `Spool.read` gives for these areas. The result is (area, group, sex, age, draw)."""
    part = in_single_precision(design.part(areas, period))
    draws = effects.level.shape[-1]
    deviations = jnp.moveaxis(batches, 0, 2).reshape(*center.shape, -1)
    local = jnp.concatenate([deviations, -deviations], axis=-1)[..., :draws] + center[..., None]
    return part.by_cell(part.batch_of_log_rates(unpack_local(design, local), effects))[:, 0]
