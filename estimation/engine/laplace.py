"""Draws from the Laplace approximation to a latent Gaussian model's posterior."""

import math
from typing import Any

import jax
import numpy as np
from jax import Array

from estimation.core.diagnostics import LaplaceDiagnostics
from estimation.core.progress import Progress, silent
from estimation.core.threads import in_threads
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hessian import BATCH, MOST_ITERATIONS, Hessian, solve_and_confirm
from estimation.engine.hyperparameters import Optimum, optimise, smoothed
from estimation.engine.latent import LatentModel
from estimation.engine.mode import solve_one
from estimation.engine.noise import White, data_noise, white_noise
from estimation.engine.posterior import Posterior
from estimation.engine.priors import Hyper
from estimation.engine.spool import Spool
from estimation.engine.sweeps import cell_variance
from estimation.engine.vectors import Vector, from_cells, precision_noise, single, zeros

# On the national fit by group, this leaves standard deviations within 0.5% of those of an exact solve.
_TOLERANCE = 5e-3
# The first draws are all independent, since a run may keep no others.
_INDEPENDENT_DRAWS = 512


def sample_laplace(
    model: LatentModel, draws: int, seed: int, progress: Progress = silent, smoothing: float = 1
) -> Posterior:
    rng = np.random.default_rng(seed)
    return draw(model, smoothed(model, optimise(model, rng, progress), smoothing), draws, rng, progress)


def solves_for(draws: int) -> int:
    """In whole batches. Any further draws mirror these."""
    return BATCH * math.ceil(max(min(draws, _INDEPENDENT_DRAWS), draws / 2) / BATCH)


def draw(
    model: LatentModel, optimum: Optimum, draws: int, rng: np.random.Generator, progress: Progress = silent
) -> Posterior:
    """Perturbation sampling (Papandreou and Yuille 2010): H⁻¹ times noise of covariance H has covariance H⁻¹.

    Each draw also carries the hyperparameters' uncertainty, to first order (Kass and Steffey 1989). Up to half
    the draws mirror others (Hammersley and Morton 1956): that costs no solve, and leaves each 95% limit as precise.
    """
    design, point, preconditioner = model.design, optimum.mode.point, optimum.mode.preconditioner
    batches = solves_for(draws) // BATCH
    mirrored = max(draws - batches * BATCH, 0)

    def of_batch(rng: np.random.Generator) -> tuple[Vector, Array, int]:
        noise = _noise(optimum.hyper, point.hessian, white_noise(design, BATCH, rng), model.population_sd)
        deviations, iterations = solve_and_confirm(
            point.hessian, preconditioner, noise, zeros(design, BATCH, dtype="float32"), _TOLERANCE
        )
        variance = _variance(point.hessian.design, deviations)
        weights = rng.standard_normal((optimum.spread.shared.shape[-1], BATCH), np.float32)
        moved = Vector(*(np.tensordot(part, weights, 1) for part in optimum.spread))
        return jax.device_get(deviations).plus(moved), variance, iterations

    local, shared, total = Spool(design.shape[0], point.x.local.shape[1], BATCH), [], np.zeros_like(point.x.local)
    variance, most_iterations = np.zeros(design.shape, "float32"), 0
    progress("Drawing from it", 0, batches)
    for done, (deviations, own_variance, iterations) in enumerate(in_threads(of_batch, rng.spawn(batches))):
        local.append(deviations.local)
        shared.append(deviations.shared)
        total += deviations.local[..., max(mirrored - done * BATCH, 0) : draws - done * BATCH].sum(axis=-1)
        variance += np.asarray(own_variance) / batches
        most_iterations = max(most_iterations, iterations)
        progress("Drawing from it", done + 1, batches)

    mean = point.x.plus(solve_one(point, preconditioner, _skew(design, point.derivatives.skew, variance)))
    means = [np.broadcast_to(model.means.get(term.name, 0), term.shape).ravel() for term in design.shared]
    # Centred, so that point estimates have no Monte Carlo error.
    drawn, centre = np.hstack([*shared, -np.hstack(shared)])[:, :draws], (mean.local - total / draws).astype("float32")
    drawn += (mean.shared + np.concatenate(means) - drawn.mean(axis=1, dtype=float))[:, None]
    diagnostics = LaplaceDiagnostics(
        converged=optimum.converged and most_iterations < MOST_ITERATIONS,
        hyperparameter_steps=optimum.steps,
        iterations_per_solve=most_iterations,
        hyperparameter_sd={name: sd.tolist() for name, sd in optimum.sd.items()},
    )
    hyperparameters = {name: x.tolist() for name, x in optimum.hyper.items()}
    return Posterior(design, drawn, centre, local, hyperparameters, diagnostics)


_variance = compiled(cell_variance)


@compiled
def _noise(hyper: Hyper, h: Hessian, white: White, population_sd: Array | None) -> Vector:
    return precision_noise(h.design, single(hyper), white.coefficients).plus(data_noise(h, white, population_sd))


@compiled
def _skew(design: Design, skew: Array, variance: Any) -> Vector:
    """The Poisson likelihood is skewed, so the mean lies to one side of the mode: by H⁻¹ times this."""
    return from_cells(design, skew * variance / 2)
