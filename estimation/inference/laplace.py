"""Draws from the Laplace approximation to a latent Gaussian model's posterior."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.inference.hessian import MOST_ITERATIONS, solve
from estimation.inference.hyperparameters import data_noise, optimise
from estimation.inference.mode import Point, solve_one
from estimation.inference.posterior import Posterior
from estimation.inference.vectors import Vector, from_cells, prior_colour, prior_times, to_cells, unpack, white_noise
from estimation.models.latent import LatentModel
from estimation.models.priors import Hyper
from estimation.progress import Progress, silent

# On the national fit by group, this leaves standard deviations within 0.5% of those of an exact solve.
_TOLERANCE = 5e-3
# Matrix products run fastest with many draws at once; large models take fewer, to bound their memory.
_MOST_AT_ONCE, _MOST_CELLS_AT_ONCE = 128, 64_000_000


def sample_laplace(model: LatentModel, draws: int, seed: int, progress: Progress = silent) -> Posterior:
    """Perturbation sampling (Papandreou and Yuille 2010): H⁻¹ times noise of covariance H has covariance H⁻¹.

    Each draw also carries the hyperparameters' uncertainty, to first order (Kass and Steffey 1989).
    """
    search_key, draw_key = jax.random.split(jax.random.key(seed))
    optimum = optimise(model, search_key, progress)
    point, preconditioner = optimum.mode.point, optimum.mode.preconditioner

    batches = math.ceil(draws / np.clip(_MOST_CELLS_AT_ONCE // math.prod(model.design.shape), 1, _MOST_AT_ONCE))
    size = math.ceil(draws / batches)
    stored = {term.name: np.empty((batches, size, *term.shape), "float32") for term in model.design.terms}
    variance, most_iterations = jnp.zeros(model.design.shape), 0
    for batch, (noise_key, hyper_key) in enumerate(jax.random.split(draw_key, (batches, 2))):
        progress("Drawing from it", batch, batches)
        noise = _noise(model, optimum.hyper, point, jax.random.split(noise_key, (size, 3)))
        deviations, iterations = solve(
            point.hessian, preconditioner, noise, jax.tree.map(jnp.zeros_like, noise), _TOLERANCE
        )
        coefficients, cell_variance = _finish(point, deviations, optimum.spread, hyper_key)
        for name, values in coefficients.items():
            stored[name][batch] = values
        variance, most_iterations = variance + cell_variance / batches, max(most_iterations, int(iterations))
    progress("Drawing from it", batches, batches)

    # The Poisson likelihood is skewed, so the mean lies to one side of the mode.
    shift = solve_one(point, preconditioner, from_cells(model.design, point.derivatives.skew * variance / 2))
    for name, mean in model.with_means(unpack(model.design, point.x.plus(shift))).items():
        stored[name] = stored[name].reshape(-1, *mean.shape)[:draws]
        # Centred, so that point estimates have no Monte Carlo error.
        stored[name] += np.asarray(mean) - stored[name].mean(axis=0, dtype=float)
    diagnostics = {
        "converged": optimum.converged and most_iterations < MOST_ITERATIONS,
        "hyperparameter_steps": optimum.steps,
        "iterations_per_solve": most_iterations,
        "hyperparameter_sd": {name: sd.tolist() for name, sd in optimum.sd.items()},
    }
    return Posterior(model.design, stored, {name: x.tolist() for name, x in optimum.hyper.items()}, diagnostics)


@jax.jit
def _noise(model: LatentModel, hyper: Hyper, point: Point, keys: Array) -> Vector:
    def one(keys: Array) -> Vector:
        prior_draw = prior_colour(model.design, hyper, white_noise(model.design, keys[0]))
        noise = prior_times(model.design, hyper, prior_draw).astype("float32").plus(data_noise(point, keys[1]))
        if model.population_sd is None:
            return noise
        # An error in a cell's log person-years moves its gradient by its curvature.
        return noise.plus(from_cells(point.hessian.design, point.hessian.weights * model.population_errors(keys[2])))

    return jax.vmap(one, 0, -1)(keys)


@jax.jit
def _finish(point: Point, deviations: Vector, spread: Vector, key: Array) -> tuple[dict[str, Array], Array]:
    """Deviations by term, with draws first; and the variance of each log rate given the hyperparameters."""
    design = point.hessian.design
    variance = (jax.vmap(partial(to_cells, design), -1)(deviations) ** 2).mean(axis=0)
    weights = jax.random.normal(key, (spread.shared.shape[-1], deviations.shared.shape[-1]), "float32")
    deviations = deviations.plus(Vector(spread.local @ weights, spread.shared @ weights))
    return jax.vmap(partial(unpack, design), -1)(deviations), variance
