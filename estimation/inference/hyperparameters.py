"""Hyperparameters that maximise the Laplace approximation to their marginal posterior.

Its gradient needs traces of H⁻¹, which come from a few solves against noise. The noise is the same at
every step, so the steps settle at a fixed point. Its curvature is the average information of Gilmour,
Thompson and Cullis (1995), which needs one more solve for each hyperparameter.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from estimation.errors import InputError
from estimation.inference.hessian import solve
from estimation.inference.mode import Mode, Point, find_mode
from estimation.inference.vectors import Vector, from_cells, prior_colour, prior_times, to_cells, white_noise, zeros
from estimation.models.latent import LatentModel
from estimation.models.priors import Hyper
from estimation.progress import Progress

_PROBES = 16
_MOST_STEPS = 40
_USUAL_STEPS = 12
_LONGEST_STEP = 1.0
# The next step, as a share of each hyperparameter's posterior standard deviation.
_SETTLED = 0.25
# Near σ = 0 the average information vanishes, though the true curvature in log σ stays near 2.
_LOG_SD_CURVATURE = 2.0


class Optimum(NamedTuple):
    """`spread` is a batch whose sum under standard normal weights is the hyperparameters' effect on the mode."""

    hyper: Hyper
    sd: Hyper
    mode: Mode
    spread: Vector
    steps: int
    converged: bool


def data_noise(point: Point, key: Array) -> Vector:
    """Noise with covariance Zᵀ W Z."""
    h = point.hessian
    return from_cells(h.design, jnp.sqrt(h.weights) * jax.random.normal(key, h.weights.shape, "float32"))


@jax.jit
def _right_hand_sides(model: LatentModel, hyper: Hyper, point: Point, key: Array) -> tuple[Vector, Vector]:
    """Prior draws; and one batch of Q times those, noise from the data, and (∂Q/∂θ) x for each θ."""
    design, (prior_keys, data_keys) = model.design, jax.random.split(key, (2, _PROBES))
    flat, unflatten = ravel_pytree(hyper)
    draws = jax.vmap(lambda key: prior_colour(design, hyper, white_noise(design, key)), 0, -1)(prior_keys)
    parts = [
        jax.vmap(partial(prior_times, design, hyper), -1, -1)(draws),
        jax.vmap(partial(data_noise, point), 0, -1)(data_keys),
        jax.jacfwd(lambda flat: prior_times(design, unflatten(flat), point.x))(flat),
    ]
    return draws, jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=-1).astype("float32"), *parts)


@jax.jit
def _gradient_and_information(
    model: LatentModel, hyper: Hyper, point: Point, draws: Vector, sides: Vector, solved: Vector
) -> tuple[Array, Array]:
    design, (flat, unflatten) = model.design, ravel_pytree(hyper)
    sides, solved = sides.astype("float64"), solved.astype("float64")
    from_prior, from_data = solved.take(slice(_PROBES)), solved.take(slice(_PROBES, 2 * _PROBES))
    pulls, moves = sides.take(slice(2 * _PROBES, None)), solved.take(slice(2 * _PROBES, None))

    def surrogate(flat: Array) -> Array:
        # Its gradient estimates tr(Q⁻¹ ∂Q) − tr(H⁻¹ ∂Q) from the same draws, so most of their noise cancels.
        times = partial(prior_times, design, unflatten(flat))
        traces = draws.plus(from_prior, -1.0).dot(jax.vmap(times, -1, -1)(draws)).mean()
        return (traces - point.x.dot(times(point.x))) / 2 + model.log_hyperprior(unflatten(flat))

    # H also depends on θ through the weights at the mode.
    variance = (jax.vmap(partial(to_cells, design), -1)(from_prior.plus(from_data)) ** 2).mean(axis=0)
    through_weights = moves.dot(from_cells(design, point.derivatives.skew * variance / 2).take(None))

    whiten = jax.linear_transpose(partial(prior_colour, design, hyper), zeros(design))
    whitened = jax.vmap(lambda pull: whiten(pull)[0], -1, -1)(pulls)
    average = (whitened.inner(whitened) - (pulls.inner(moves) + moves.inner(pulls)) / 2) / 2
    values, vectors = jnp.linalg.eigh(average)
    floor = {name: jnp.full_like(x, _LOG_SD_CURVATURE * name.endswith("log_sd")) for name, x in hyper.items()}
    from_priors = jnp.diag(ravel_pytree(floor)[0]) - jax.hessian(lambda flat: model.log_hyperprior(unflatten(flat)))(
        flat
    )
    return jax.grad(surrogate)(flat) - through_weights, (vectors * jnp.maximum(values, 0)) @ vectors.T + from_priors


def optimise(model: LatentModel, key: Array, progress: Progress) -> Optimum:
    start, unflatten = ravel_pytree(model.start)
    flat, x, solved = np.asarray(start), zeros(model.design), None
    damping, previous = np.ones_like(flat), np.zeros_like(flat)
    for steps in range(1, _MOST_STEPS + 1):
        progress("Fitting the model", steps - 1, max(_USUAL_STEPS, steps + 1))
        hyper = unflatten(jnp.asarray(flat))
        mode = find_mode(model, hyper, x)
        draws, sides = _right_hand_sides(model, hyper, mode.point, key)
        guess = jax.tree.map(jnp.zeros_like, sides) if solved is None else solved
        solved, _ = solve(mode.point.hessian, mode.preconditioner, sides, guess)
        gradient, information = map(
            np.asarray, _gradient_and_information(model, hyper, mode.point, draws, sides, solved)
        )
        if not (np.isfinite(gradient).all() and np.isfinite(information).all()):
            raise InputError(
                "The model cannot be fitted to these counts.",
                "Look them over with `life-atlas check`: populations far too small or too large are the usual cause.",
            )
        covariance = np.linalg.inv(information)
        sd = np.sqrt(np.diag(covariance))
        settled = bool((np.abs(covariance @ gradient) < _SETTLED * sd).all())
        if settled:
            break
        step = _bounded_step(information, gradient)
        # A step that turns back shows that the curvature was underestimated.
        damping = np.where(step * previous < -0.5 * previous**2, damping / 2, np.minimum(damping * 1.3, 1))
        flat, previous, x = flat + damping * step, step, mode.point.x
    progress("Fitting the model", steps, steps)
    assert solved is not None
    root = jnp.asarray(np.linalg.cholesky(covariance), "float32")
    spread = Vector(*(part @ root for part in solved.take(slice(2 * _PROBES, None))))
    return Optimum(hyper, unflatten(jnp.asarray(sd)), mode, spread, steps, settled and mode.converged)


def _bounded_step(information: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Newton's step, with curvature added to whichever hyperparameters it would move too far."""
    extra = np.zeros_like(gradient)
    while np.abs(step := np.linalg.solve(information + np.diag(extra), gradient)).max() > _LONGEST_STEP:
        own_curvature = 1 / np.diag(np.linalg.inv(information + np.diag(extra)))
        extra += (np.abs(step) > _LONGEST_STEP) * own_curvature / 4
    return step
