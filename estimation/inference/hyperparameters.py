"""Hyperparameters that maximise the Laplace approximation to their marginal posterior.

Its gradient needs traces of H⁻¹, which come from a few solves against noise. The noise is the same at
every step, so the steps settle at a fixed point. Its curvature is the average information of Gilmour,
Thompson and Cullis (1995), which needs one more solve for each hyperparameter.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.flatten_util import ravel_pytree

from estimation.errors import InputError
from estimation.inference.hessian import Hessian, as_batch, solve
from estimation.inference.mode import TOLERANCE, Mode, Point, find_mode
from estimation.inference.noise import White, data_noise, prior_noise, white_noise
from estimation.inference.vectors import Vector, cell_variance, from_cells, prior_colour, prior_times, zeros
from estimation.models.compiling import compiled
from estimation.models.latent import LatentModel
from estimation.models.priors import Hyper
from estimation.models.terms import Design
from estimation.progress import Progress

_PROBES = 16
_MOST_STEPS = 40
_USUAL_STEPS = 12
_LONGEST_STEP = 1.0
# The next step, as a share of each hyperparameter's posterior standard deviation: at first, and at most. It widens
# because in a national fit, single precision leaves about half a standard deviation of noise in the weakest terms.
_SETTLED, _STRICT_STEPS = (0.25, 1.0), 3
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


def batch_size(hyper: Hyper) -> int:
    """Of the solves at each step."""
    return 2 * _PROBES + sum(np.size(x) for x in hyper.values())


@compiled
def _right_hand_sides(design: Design, hyper: Hyper, x: Vector, h: Hessian, white: White) -> tuple[Vector, Vector]:
    """Prior draws; and one batch of Q times those, noise from the data, and (∂Q/∂θ) x for each θ."""
    flat, unflatten = ravel_pytree(hyper)
    draws, from_prior = prior_noise(design, hyper, white)
    parts = [from_prior, data_noise(h, white), jax.jacfwd(lambda flat: prior_times(design, unflatten(flat), x))(flat)]
    return draws, jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=-1).astype("float32"), *parts)


@compiled
def _from_likelihood(
    design: Design, hyper: Hyper, point: Point, draws: Vector, sides: Vector, solved: Vector
) -> tuple[Array, Array]:
    """The gradient and the average information of the marginal likelihood."""
    flat, unflatten = ravel_pytree(hyper)
    # H also depends on θ through the weights at the mode.
    h, theirs = point.hessian, slice(2 * _PROBES, None)
    variance = cell_variance(h.design, solved.take(slice(_PROBES)).plus(solved.take(slice(_PROBES, 2 * _PROBES))))
    skewed = from_cells(h.design, as_batch(point.derivatives.skew * variance / 2).astype("float32"))
    pulls, moves = sides.take(theirs).astype("float64"), solved.take(theirs).astype("float64")

    def surrogate(flat: Array) -> Array:
        # Its gradient estimates tr(Q⁻¹ ∂Q) − tr(H⁻¹ ∂Q) from the same draws, so most of their noise cancels.
        return draws.plus(solved.take(slice(_PROBES)), -1.0).dot(prior_times(design, unflatten(flat), draws)).mean()

    gradient = (jax.grad(surrogate)(flat) - pulls.dot(point.x.take(None))) / 2 - moves.dot(skewed)
    (whitened,) = jax.linear_transpose(partial(prior_colour, design, hyper), pulls)(pulls)
    return gradient, (whitened.inner(whitened) - (pulls.inner(moves) + moves.inner(pulls)) / 2) / 2


@compiled
def _from_priors(hyperpriors: dict[str, dist.Distribution], hyper: Hyper) -> tuple[Hyper, Hyper]:
    """The first and second derivatives of their log densities, which are independent."""

    def log_density(hyper: Hyper) -> Any:
        return sum(prior.log_prob(hyper[name]).sum() for name, prior in hyperpriors.items())

    return jax.jvp(jax.grad(log_density), (hyper,), (jax.tree.map(jnp.ones_like, hyper),))


def _flat(hyper: Hyper) -> np.ndarray:
    """In the order of `ravel_pytree`."""
    return np.concatenate([np.ravel(np.asarray(hyper[name], float)) for name in sorted(hyper)])


def _named(flat: np.ndarray, like: Hyper) -> dict[str, Any]:
    parts = np.split(flat, np.cumsum([np.size(like[name]) for name in sorted(like)])[:-1])
    return {name: part.reshape(np.shape(like[name])) for name, part in zip(sorted(like), parts, strict=True)}


def optimise(model: LatentModel, rng: np.random.Generator, progress: Progress, x: Vector | None = None) -> Optimum:
    """From the model's `start`, and from the coefficients `x` if there is a fit to go by."""
    design, flat, solved = model.design, _flat(model.start), None
    x, white = x or zeros(design), white_noise(design, _PROBES, rng)
    damping, previous = np.ones_like(flat), np.zeros_like(flat)
    is_sd = _flat({name: np.full(np.shape(own), name.endswith("log_sd")) for name, own in model.start.items()})
    for steps in range(1, _MOST_STEPS + 1):
        progress("Fitting the model", steps - 1, max(_USUAL_STEPS, steps + 1))
        hyper = _named(flat, model.start)
        mode = find_mode(model, hyper, x)
        draws, sides = _right_hand_sides(design, hyper, mode.point.x, mode.point.hessian, white)
        guess = solved or zeros(design, batch_size(hyper), dtype="float32")
        solved, _ = solve(mode.point.hessian, mode.preconditioner, sides, guess, TOLERANCE)
        gradient, average = jax.device_get(_from_likelihood(design, hyper, mode.point, draws, sides, solved))
        if not (np.isfinite(gradient).all() and np.isfinite(average).all()):
            raise InputError(
                "The model cannot be fitted to these counts.",
                "Look them over with `life-atlas check`: populations far too small or too large are the usual cause.",
            )
        slopes, curvatures = map(_flat, _from_priors(model.hyperpriors, hyper))
        (values, vectors), gradient = np.linalg.eigh(average), gradient + slopes
        information = (vectors * np.maximum(values, 0)) @ vectors.T + np.diag(_LOG_SD_CURVATURE * is_sd - curvatures)
        covariance = np.linalg.inv(information)
        sd = np.sqrt(np.diag(covariance))
        settled = bool(
            (np.abs(covariance @ gradient) < np.clip(_SETTLED[0] * steps / _STRICT_STEPS, *_SETTLED) * sd).all()
        )
        if settled:
            break
        step = _bounded_step(information, gradient)
        # A step that turns back shows that the curvature was underestimated.
        damping = np.where(step * previous < -0.5 * previous**2, damping / 2, np.minimum(damping * 1.3, 1))
        flat, previous, x = flat + damping * step, step, mode.point.x
    progress("Fitting the model", steps, steps)
    root = np.linalg.cholesky(covariance).astype("float32")
    spread = Vector(*(part @ root for part in jax.device_get(solved).take(slice(2 * _PROBES, None))))
    return Optimum(hyper, _named(sd, hyper), mode, spread, steps, settled and mode.converged)


def held_at(model: LatentModel, hyper: Hyper, x: Vector) -> Optimum:
    """With hyperparameters that are given, and taken as exact."""
    mode, none = find_mode(model, hyper, x), jax.tree.map(np.zeros_like, dict(hyper))
    return Optimum(hyper, none, mode, zeros(model.design, 0, dtype="float32"), 0, mode.converged)


def smoothed(model: LatentModel, optimum: Optimum, smoothing: float) -> Optimum:
    """With the standard deviations between areas divided by `smoothing`."""
    if smoothing == 1:
        return optimum
    local = {name for term in model.design.local for name in term.hyperpriors() if name.endswith("log_sd")}
    hyper = {name: np.asarray(x - np.log(smoothing) * (name in local)) for name, x in optimum.hyper.items()}
    held = held_at(model, hyper, optimum.mode.point.x)
    return held._replace(steps=optimum.steps, converged=optimum.converged and held.converged)


def _bounded_step(information: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Newton's step, with curvature added to whichever hyperparameters it would move too far."""
    extra = np.zeros_like(gradient)
    while np.abs(step := np.linalg.solve(information + np.diag(extra), gradient)).max() > _LONGEST_STEP:
        own_curvature = 1 / np.diag(np.linalg.inv(information + np.diag(extra)))
        extra += (np.abs(step) > _LONGEST_STEP) * own_curvature / 4
    return step
