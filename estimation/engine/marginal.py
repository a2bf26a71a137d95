"""The derivatives of the Laplace approximation to the hyperparameters' marginal likelihood.

With x the coefficients' mode and f the log likelihood there, that approximation is

    log p(observations | θ) = f − xᵀ Q x / 2 + log det Q / 2 − log det H / 2.

For each entry of θ, write ∂Q for Q's derivative, and u = ∂Q x for its *pull* on the mode, which moves by −H⁻¹ u. Then

    gradient = (tr(Q⁻¹ ∂Q) − tr(H⁻¹ ∂Q) − xᵀ u) / 2 − (H⁻¹ u)ᵀ (s + g),

where s is `skew_pull`: H also depends on θ through the weights at the mode. g is the log posterior's gradient by x,
which makes up for an x that is short of the mode. The traces come from a few solves against noise, the *probes*. The
noise is the same at every step, so the steps settle at a fixed point. In place of the curvature stands the average
information of Gilmour, Thompson and Cullis (1995), which needs no further solve:

    information[i, k] = uᵢᵀ (Q⁻¹ − H⁻¹) uₖ / 2.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from estimation.core.threads import in_threads
from estimation.engine.arrays import consecutive_slices, in_single_precision
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.errors import unfittable
from estimation.engine.hessian import BATCH, Hessian, solve
from estimation.engine.hyperpriors import Hyper
from estimation.engine.latent import LatentModel
from estimation.engine.mode import Mode, Point, skew_pull
from estimation.engine.noise import White, data_noise, white_noise
from estimation.engine.sweeps import cell_variance
from estimation.engine.vectors import Vector, prior_color, prior_color_transposed, prior_times, zeros

# With many cells the hyperparameters are so well known that half as many probes do.
_MANY_CELLS = 4_000_000
# An error in the probes biases the gradient; the other solves mostly set the length of the steps. In posterior
# standard deviations that bias grows with the root of the number of coefficients, so the tolerance shrinks with it.
_PROBE_TOLERANCE = 2e-3
_TOLERANCE = 1e-2
_MOST_SLACK_OF_PULLS = 3
_FEW_COEFFICIENTS = 5_000


class Solves(NamedTuple):
    """Where each kind of right-hand side lies in the one long batch that is solved at each step.

    Attributes
    ----------
    prior_probes
        Q times draws from the prior.
    data_probes
        Noise of covariance Zᵀ W Z.
    pulls
        ∂Q x, for each entry of θ.
    total
        How many there are, with the zeros that fill up the last batch.
    """

    prior_probes: slice
    data_probes: slice
    pulls: slice
    total: int

    @property
    def at_once(self) -> int:
        """The probes take several times the iterations of the pulls, so they fill a batch of their own."""
        return self.data_probes.stop

    @classmethod
    def of(cls, design: Design, hyper: Hyper) -> "Solves":
        probes = _probes_of_each_kind(design)
        entries = sum(np.size(value) for value in hyper.values())
        prior_probes, data_probes, pulls = consecutive_slices([probes, probes, entries])
        return cls(prior_probes, data_probes, pulls, data_probes.stop * math.ceil(pulls.stop / data_probes.stop))


class Slope(NamedTuple):
    """The marginal likelihood's derivatives at one value of θ.

    Attributes
    ----------
    gradient : (entry,)
        That of its log.
    information : (entry, entry)
        The average information.
    solved
        H⁻¹ times each right-hand side of `Solves`. The next step's solves start from these.
    """

    gradient: np.ndarray
    information: np.ndarray
    solved: Vector


def _probes_of_each_kind(design: Design) -> int:
    return BATCH // 2 if math.prod(design.shape) < _MANY_CELLS else BATCH // 4


def probe_noise(model: LatentModel, rng: np.random.Generator) -> White:
    """Draw the deviates from which every step's probes are made."""
    return white_noise(model, _probes_of_each_kind(model.design), rng)


def strictness(x: Vector) -> float:
    """Say how many times closer the probes must be solved than in a small model."""
    return max(x.local.size / _FEW_COEFFICIENTS, 1) ** 0.5


def marginal_slope(design: Design, hyper: Hyper, mode: Mode, white: White, guess: Vector, slack: float) -> Slope:
    """Differentiate the marginal likelihood.

    Parameters
    ----------
    design, hyper
        The terms, and θ.
    mode
        The coefficients' mode at θ.
    white
        From `probe_noise`.
    guess
        The last step's `solved`, or zeros.
    slack
        How many times the usual error is allowed.
    """
    prior_draws, sides = _right_hand_sides(design, hyper, mode.point.x, mode.point.hessian, white)
    solved = _solve_all(mode, Solves.of(design, hyper), sides, guess, slack)
    gradient, information = jax.device_get(_derivatives(design, hyper, mode.point, prior_draws, sides, solved))
    if not (np.isfinite(gradient).all() and np.isfinite(information).all()):
        raise unfittable()
    return Slope(gradient, information, solved)


@compiled
def _right_hand_sides(design: Design, hyper: Hyper, x: Vector, hessian: Hessian, white: White) -> tuple[Vector, Vector]:
    """Make the draws from the prior, and the batch that `Solves` describes."""
    solves = Solves.of(design, hyper)
    prior_draws = prior_color(design, hyper, white.coefficients.astype("float64"))
    rounded_design, rounded_hyper, rounded_x = in_single_precision((design, hyper, x))
    flat, unflatten = ravel_pytree(rounded_hyper)
    parts = [
        prior_times(design, hyper, prior_draws),
        data_noise(hessian, white),
        jax.jacfwd(lambda flat: prior_times(rounded_design, unflatten(flat), rounded_x))(flat),
        zeros(design, solves.total - solves.pulls.stop),
    ]
    return prior_draws, jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=-1, dtype="float32"), *parts)


def _solve_all(mode: Mode, solves: Solves, sides: Vector, guess: Vector, slack: float) -> Vector:
    sides = jax.device_get(sides)
    tolerance = np.full(solves.total, _TOLERANCE * min(slack, _MOST_SLACK_OF_PULLS))
    tolerance[: solves.pulls.start] = min(_PROBE_TOLERANCE * slack / strictness(mode.point.x), _TOLERANCE)

    def solve_from(first: int) -> Vector:
        some = slice(first, first + solves.at_once)
        solved, _ = solve(mode.point.hessian, mode.preconditioner, sides.take(some), guess.take(some), tolerance[some])
        return jax.device_get(solved)

    batches = in_threads(solve_from, range(0, solves.total, solves.at_once))
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1), *batches)


@compiled
def _derivatives(
    design: Design, hyper: Hyper, point: Point, prior_draws: Vector, sides: Vector, solved: Vector
) -> tuple[Array, Array]:
    """Compute the gradient and the average information by this module's equations."""
    flat, unflatten = ravel_pytree(hyper)
    solves = Solves.of(design, hyper)
    from_prior = solved.take(solves.prior_probes)
    # The two kinds of probe add up to draws of covariance H⁻¹.
    variance = cell_variance(point.hessian.design, from_prior.plus(solved.take(solves.data_probes)))
    skew = skew_pull(design, point, variance).plus(point.gradient).astype("float32").as_batch()
    pulls = sides.take(solves.pulls)
    moves = solved.take(solves.pulls)

    def surrogate(flat: Array) -> Array:
        # Its gradient is tr(Q⁻¹ ∂Q) − tr(H⁻¹ ∂Q) − xᵀ u. The traces share their draws, so most of the noise cancels.
        traces = prior_draws.plus(from_prior, -1.0).dot(prior_times(design, unflatten(flat), prior_draws))
        return jnp.mean(traces) - point.x.dot(prior_times(design, unflatten(flat), point.x))

    gradient = jax.grad(surrogate)(flat) / 2 - moves.inner(skew)[:, 0]
    whitened = prior_color_transposed(in_single_precision(design), in_single_precision(hyper), pulls)
    resisted = pulls.inner(moves)
    return gradient, (whitened.inner(whitened) - (resisted + resisted.T) / 2) / 2
