"""Draws from the Laplace approximation to a latent Gaussian model's posterior."""

import math

import jax
import numpy as np
from jax import Array

from estimation.inference.hessian import MOST_ITERATIONS, Hessian, as_batch, solve
from estimation.inference.hyperparameters import Optimum, batch_size, optimise, smoothed
from estimation.inference.mode import solve_one
from estimation.inference.noise import White, data_noise, prior_noise, white_noise
from estimation.inference.posterior import Posterior
from estimation.inference.vectors import Vector, cell_variance, from_cells, unpack, zeros
from estimation.models.compiling import compiled
from estimation.models.latent import LatentModel
from estimation.models.priors import Hyper
from estimation.models.terms import Design
from estimation.progress import Progress, silent

# On the national fit by group, this leaves standard deviations within 0.5% of those of an exact solve.
_TOLERANCE = 5e-3
_MOST_CELLS_AT_ONCE = 64_000_000


def sample_laplace(
    model: LatentModel, draws: int, seed: int, progress: Progress = silent, smoothing: float = 1
) -> Posterior:
    rng = np.random.default_rng(seed)
    return draw(model, smoothed(model, optimise(model, rng, progress), smoothing), draws, rng, progress)


def draw(
    model: LatentModel, optimum: Optimum, draws: int, rng: np.random.Generator, progress: Progress = silent
) -> Posterior:
    """Perturbation sampling (Papandreou and Yuille 2010): H⁻¹ times noise of covariance H has covariance H⁻¹.

    Each draw also carries the hyperparameters' uncertainty, to first order (Kass and Steffey 1989).
    """
    design, point, preconditioner = model.design, optimum.mode.point, optimum.mode.preconditioner
    # The search's own size, whose solver is compiled already, unless that would take too much memory.
    size = int(np.clip(_MOST_CELLS_AT_ONCE // math.prod(design.shape), 1, batch_size(optimum.hyper)))
    batches = math.ceil(draws / size)
    stored = {term.name: np.empty((batches, size, *term.shape), "float32") for term in design.terms}
    shift, most_iterations = zeros(design), 0
    for batch in range(batches):
        progress("Drawing from it", batch, batches)
        noise = _noise(design, optimum.hyper, point.hessian, white_noise(design, size, rng), model.population_sd)
        nothing = zeros(design, size, dtype="float32")
        deviations, iterations = solve(point.hessian, preconditioner, noise, nothing, _TOLERANCE)
        shift = shift.plus(jax.device_get(_skew(point.hessian, point.derivatives.skew, deviations)), 1 / batches)
        weights = rng.standard_normal((optimum.spread.shared.shape[-1], size), np.float32)
        deviations = jax.device_get(deviations).plus(Vector(*(part @ weights for part in optimum.spread)))
        for name, values in unpack(design, deviations).items():
            stored[name][batch] = np.moveaxis(values, -1, 0)
        most_iterations = max(most_iterations, int(iterations))
    progress("Drawing from it", batches, batches)

    mean = point.x.plus(solve_one(point, preconditioner, shift))
    for name, own in unpack(design, mean).items():
        stored[name] = stored[name].reshape(-1, *own.shape)[:draws]
        # Centred, so that point estimates have no Monte Carlo error.
        stored[name] += own + np.asarray(model.means.get(name, 0)) - stored[name].mean(axis=0, dtype=float)
    diagnostics = {
        "converged": optimum.converged and most_iterations < MOST_ITERATIONS,
        "hyperparameter_steps": optimum.steps,
        "iterations_per_solve": most_iterations,
        "hyperparameter_sd": {name: sd.tolist() for name, sd in optimum.sd.items()},
    }
    return Posterior(design, stored, {name: x.tolist() for name, x in optimum.hyper.items()}, diagnostics)


@compiled
def _noise(design: Design, hyper: Hyper, h: Hessian, white: White, population_sd: Array | None) -> Vector:
    return prior_noise(design, hyper, white)[1].plus(data_noise(h, white, population_sd))


@compiled
def _skew(h: Hessian, skew: Array, deviations: Vector) -> Vector:
    """The Poisson likelihood is skewed, so the mean lies to one side of the mode: by H⁻¹ times this."""
    return from_cells(h.design, as_batch(skew * cell_variance(h.design, deviations) / 2).astype("float32")).take(0)
