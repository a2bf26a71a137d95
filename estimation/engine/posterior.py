"""Draws of a model's coefficients, from which log rates are made a few areas at a time."""

import math
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import jax
import numpy as np

from estimation.core.diagnostics import Diagnostics, Hyperparameters
from estimation.core.fits import LatentFit
from estimation.engine.arrays import kronecker
from estimation.engine.design import Design
from estimation.engine.spool import Spool
from estimation.engine.vectors import unpack_shared

# About what the processor's cache holds.
_AREAS_AT_ONCE = 4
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
        # NumPy would count a negative position from the end.
        if not 0 <= period < shape.periods or np.any((areas < 0) | (areas >= shape.areas)):
            raise IndexError(f"The model has only {shape.areas} areas and {shape.periods} periods, counted from 0.")
        draws = self.shared.shape[-1]
        design = jax.device_get(self.design)
        # (area, group, 1, covariate)
        covariates = np.asarray(design.covariates[areas, period, :, None], "float32")
        shared = _shared_effects(design, self.shared, period)
        by_scale = _local_columns(design, period)
        result = np.empty((len(areas), shape.groups, shape.sexes * shape.ages, draws), "float32")
        for first in range(0, len(areas), _AREAS_AT_ONCE):
            chunk = slice(first, first + _AREAS_AT_ONCE)
            made = result[chunk]
            np.matmul(covariates[chunk], shared, out=made.reshape(len(made), shape.groups, 1, -1))
            batches = self.local.read(areas[chunk], draws)
            for scaled_by, (used, columns) in by_scale.items():
                # The center goes through the same product, and the mirror images need none.
                x = np.concatenate([self.center[areas[chunk]][:, used, None], *batches[:, :, used]], axis=-1)
                cells = (columns @ x).reshape(*made.shape[:3], -1)
                if scaled_by:
                    cells *= covariates[chunk, ..., scaled_by, None]
                drawn = cells.shape[-1] - 1
                made += cells[..., :1]
                made[..., :drawn] += cells[..., 1 : 1 + draws]
                made[..., drawn:] -= cells[..., 1 : 1 + max(draws - drawn, 0)]
        return np.moveaxis(result.reshape(len(areas), shape.groups, shape.sexes, shape.ages, draws), -1, 0)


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


def _shared_effects(design: Design, shared: np.ndarray, period: int) -> np.ndarray:
    """Sum the shared terms into what each covariate multiplies, as (group, covariate, sex × age × draw)."""
    groups = design.shape.groups
    effects = np.zeros((design.covariates.shape[-1], math.prod(design.shape[2:]), shared.shape[-1]), "float32")
    for term in design.shared:
        over_time, *within_period = (np.asarray(basis, "float32") for basis in term.bases)
        knots = np.flatnonzero(over_time[period])
        x = unpack_shared(design, shared)[term.name][:, knots].swapaxes(0, 1)
        in_period = np.tensordot(over_time[period, knots], x, 1).reshape(len(term.covariates), -1, shared.shape[-1])
        effects[term.covariate_slice] += kronecker(within_period) @ in_period
    return effects.reshape(len(effects), groups, -1).swapaxes(0, 1)


def _local_columns(design: Design, period: int) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each covariate that scales local terms, give the coefficients that bear on the period, and their columns."""
    by_term = [kronecker([term.bases[0][[period]], *term.bases[1:]]) for term in design.local]
    columns = np.hstack(by_term, dtype="float32")
    scaled_by = np.concatenate([np.full(term.width, term.scaled_by) for term in design.local])
    used = {scale: np.flatnonzero((scaled_by == scale) & columns.any(axis=0)) for scale in set(scaled_by.tolist())}
    return {scale: (positions, columns[:, positions]) for scale, positions in used.items()}
