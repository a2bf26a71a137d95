"""Hyperparameters that maximise the Laplace approximation to their marginal posterior.

Its gradient needs traces of H⁻¹, which come from a few solves against noise. The noise is the same at
every step, so the steps settle at a fixed point. Its curvature is the average information of Gilmour,
Thompson and Cullis (1995), which needs one more solve for each hyperparameter.
"""

import math
from functools import partial
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.flatten_util import ravel_pytree

from estimation.core.progress import Progress
from estimation.core.threads import in_threads
from estimation.engine.coarse import unfittable
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hessian import BATCH, Hessian, solve
from estimation.engine.latent import LatentModel
from estimation.engine.mode import Mode, Point, find_mode, first_guess
from estimation.engine.noise import White, data_noise, white_noise
from estimation.engine.priors import Hyper
from estimation.engine.search import Search, flattened
from estimation.engine.sweeps import cell_variance
from estimation.engine.vectors import Vector, from_cells, prior_colour, prior_times, single, zeros

# With many cells the hyperparameters are so well known that half as many probes do.
_MANY_CELLS = 4_000_000
# An error in the probes biases the gradient; the other solves mostly set the length of the steps. In posterior
# standard deviations that bias grows with the root of the number of coefficients, so the tolerance shrinks with it.
_PROBE_TOLERANCE, _TOLERANCE, _FEW_COEFFICIENTS = 2e-3, 1e-2, 5_000
_MOST_STEPS = 40
_USUAL_STEPS = 12
_PRECONDITIONER_HOLDS = 0.3
# Far from the end, the derivatives may err by this share of the last distance.
_ROUGHNESS = 0.1


class Optimum(NamedTuple):
    """`spread` is a batch whose sum under standard normal weights is the hyperparameters' effect on the mode."""

    hyper: Hyper
    sd: Hyper
    mode: Mode
    spread: Vector
    steps: int
    converged: bool


def _batch_size(design: Design) -> int:
    """The probes fill one batch."""
    return BATCH if math.prod(design.shape) < _MANY_CELLS else BATCH // 2


def _probes(design: Design) -> int:
    return _batch_size(design) // 2


def _padded_count(design: Design, hyper: Hyper) -> int:
    """Of the solves at each step."""
    return _batch_size(design) * (1 + math.ceil(sum(np.size(x) for x in hyper.values()) / _batch_size(design)))


@compiled
def _right_hand_sides(design: Design, hyper: Hyper, x: Vector, h: Hessian, white: White) -> tuple[Vector, Vector]:
    """Prior draws; and one batch of Q times those, noise from the data, (∂Q/∂θ) x for each θ, and padding."""
    (flat, unflatten), draws = ravel_pytree(hyper), prior_colour(design, hyper, white.coefficients.astype("float64"))
    parts = [
        prior_times(design, hyper, draws),
        data_noise(h, white),
        jax.jacfwd(lambda flat: prior_times(design, unflatten(flat), x))(flat),
        zeros(design, _padded_count(design, hyper) - 2 * _probes(design) - len(flat)),
    ]
    return draws, jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=-1, dtype="float32"), *parts)


def _strictness(x: Vector) -> float:
    return max(x.local.size / _FEW_COEFFICIENTS, 1) ** 0.5


def _solved(mode: Mode, sides: Vector, guess: Vector, slack: float) -> Vector:
    size, both = _batch_size(mode.point.hessian.design), jax.device_get((sides, guess))
    for_probes = min(_PROBE_TOLERANCE * slack / _strictness(mode.point.x), _TOLERANCE)

    def of_batch(first: int) -> Vector:
        own, start = (x.take(slice(first, first + size)) for x in both)
        tolerance = _TOLERANCE if first else for_probes
        return jax.device_get(solve(mode.point.hessian, mode.preconditioner, own, start, tolerance)[0])

    batches = in_threads(of_batch, range(0, guess.shared.shape[-1], size))
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1), *batches)


@compiled
def _from_likelihood(
    design: Design, hyper: Hyper, point: Point, draws: Vector, sides: Vector, solved: Vector
) -> tuple[Array, Array]:
    """The gradient and the average information of the marginal likelihood."""
    (flat, unflatten), probes = ravel_pytree(hyper), _probes(design)
    from_prior, theirs = solved.take(slice(probes)), slice(2 * probes, 2 * probes + len(flat))
    # H also depends on θ through the weights at the mode.
    variance = cell_variance(point.hessian.design, from_prior.plus(solved.take(slice(probes, 2 * probes))))
    skewed = from_cells(design, point.derivatives.skew * variance / 2).take(None)
    pulls, moves = sides.take(theirs), solved.take(theirs)

    def surrogate(flat: Array) -> Array:
        # Its gradient estimates tr(Q⁻¹ ∂Q) − tr(H⁻¹ ∂Q) from the same draws, so most of their noise cancels.
        return draws.plus(from_prior, -1.0).dot(prior_times(design, unflatten(flat), draws)).mean()

    gradient = (jax.grad(surrogate)(flat) - pulls.dot(point.x.take(None))) / 2 - moves.dot(skewed)
    (whitened,) = jax.linear_transpose(partial(prior_colour, *single((design, hyper))), pulls)(pulls)
    return gradient, (whitened.inner(whitened) - (pulls.inner(moves) + moves.inner(pulls)) / 2) / 2


@compiled
def _from_priors(hyperpriors: dict[str, dist.Distribution], hyper: Hyper) -> tuple[Hyper, Hyper]:
    """The first and second derivatives of their log densities, which are independent."""

    def log_density(hyper: Hyper) -> Any:
        return sum(prior.log_prob(hyper[name]).sum() for name, prior in hyperpriors.items())

    return jax.jvp(jax.grad(log_density), (hyper,), (jax.tree.map(jnp.ones_like, hyper),))


def optimise(model: LatentModel, rng: np.random.Generator, progress: Progress, x: Vector | None = None) -> Optimum:
    """From the model's `start`, and from the coefficients `x` if there is a fit to go by."""
    design, search, probes = model.design, Search(model.start), _probes(model.design)
    x, white = x or first_guess(model), white_noise(design, probes, rng)
    solved, reused = zeros(design, _padded_count(design, model.start), dtype="float32"), None
    built_for, slack = search.position, _strictness(x)
    while True:
        progress("Fitting the model", search.looks, max(_USUAL_STEPS, search.looks + 2))
        hyper = search.named(search.position)
        mode = find_mode(model, hyper, x, reused, slack)
        draws, sides = _right_hand_sides(design, hyper, mode.point.x, mode.point.hessian, white)
        solved = _solved(mode, sides, solved, slack)
        gradient, average = jax.device_get(_from_likelihood(design, hyper, mode.point, draws, sides, solved))
        if not (np.isfinite(gradient).all() and np.isfinite(average).all()):
            raise unfittable()
        slopes, curvatures = map(flattened, _from_priors(model.hyperpriors, hyper))
        settled = search.look(gradient + slopes, average, curvatures) and slack == 1
        if settled or search.looks == _MOST_STEPS:
            break
        built_for = search.position if reused is None else built_for
        search.move()
        x, slack = mode.point.x, max(_ROUGHNESS * search.distance, 1)
        reused = mode.preconditioner if np.abs(search.position - built_for).max() < _PRECONDITIONER_HOLDS else None
        mode = draws = sides = cast(Any, None)  # In a national fit they take gigabytes, which the next step needs.
    progress("Fitting the model", search.looks, search.looks)
    root, sd = np.linalg.cholesky(search.covariance).astype("float32"), np.sqrt(np.diag(search.covariance))
    spread = Vector(*(np.tensordot(part, root, 1) for part in solved.take(slice(2 * probes, 2 * probes + len(sd)))))
    return Optimum(hyper, search.named(sd), mode, spread, search.looks, settled and mode.converged)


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
