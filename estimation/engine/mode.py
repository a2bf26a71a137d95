"""The most probable coefficients for given hyperparameters, by damped Newton steps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.engine.arrays import Values
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hessian import AnyPreconditioner, Hessian, solve
from estimation.engine.hyperpriors import Hyper
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import Derivatives
from estimation.engine.preconditioner import build_preconditioner, prior_precisions
from estimation.engine.sum_weights import SumWeights, sum_preconditioner, sum_weights
from estimation.engine.sums import DeathSums
from estimation.engine.vectors import Vector, from_cells, prior_times, unpack, unpack_shared, zeros

_TOLERANCE = 1e-2
_MOST_STEPS = 60
_MOST_HALVINGS = 20
# In units of log density.
_NEGLIGIBLE_GAIN = 0.01
_NEGLIGIBLE_SURPRISE = 3.0
# A step that gains less of its promise has overshot, and rates that are far too high come down only slowly.
_FAIR_GAIN = 0.5
# In a split, groups of a few people never quite come to rest. The last step, which is still taken, settles the others.
_RESTLESS_GAIN = 1.0
_RESTLESS_GAIN_BY_AREA = 0.001
# A preconditioner costs more than a solve, and is kept until the weights have moved by this share on average.
_STALE = 0.1
# A step has turned back if it undoes this share of the last.
_TURNED = 0.4
# Conditioning sums costs more still. It is kept until some area's expected deaths have moved by this share on average.
# Those areas are then renewed, with any that are halfway there.
_STALE_CONDITIONING = 0.02


class Held(NamedTuple):
    """A model's `sums`, conditioned where the cells had these `means`, and their `weights` there."""

    sums: DeathSums
    weights: SumWeights
    means: np.ndarray


class Point(NamedTuple):
    """The log posterior of the coefficients at one point, and its derivatives there.

    Attributes
    ----------
    x
        The coefficients, as deviations from their prior means.
    height
        f − xᵀ Q x / 2, for the log likelihood f. This is the log posterior, up to a function of the hyperparameters.
    gradient
        That of the height: Zᵀ f' − Q x.
    derivatives : each (area, period, group, sex, age)
        Those of f by each cell's log rate. For sums, the curvature and skew are as if every cell's deaths were shown.
        A split is given no skew, so its draws are centered on the mode.
    hessian
        The height's curvature, H.
    held
        For a model of sums, from this point or one near it. Heights compare only under the same conditioning.
    """

    x: Vector
    height: float
    gradient: Vector
    derivatives: Derivatives
    hessian: Hessian
    held: Held | None = None


class _Pace(NamedTuple):
    """The (area, 1) `shares` of Newton's steps that are taken, and the `last` of those steps, in a model of sums.

    Fisher scoring overshoots in an area whose count is several times its mean, and the line search, which sees only
    the sum of all areas, lets it swing to and fro.
    """

    shares: np.ndarray
    last: np.ndarray

    def after(self, step: np.ndarray) -> "_Pace":
        """Slow each area whose step turns back, by as much as would have left it at rest."""
        turned = -(step * self.last).sum(axis=1, keepdims=True) / ((self.last**2).sum(axis=1, keepdims=True) + 1e-30)
        return _Pace(
            np.where(turned > _TURNED, self.shares / (1 + np.minimum(turned, 2)), np.minimum(self.shares * 1.2, 1)),
            step,
        )


class Mode(NamedTuple):
    """Where Newton's steps ended.

    Attributes
    ----------
    point
        The last point.
    preconditioner
        One that suits its Hessian.
    converged
        Whether a further step would gain next to nothing.
    """

    point: Point
    preconditioner: AnyPreconditioner
    converged: bool


@compiled
def _evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> tuple[Array, Vector, Derivatives, Hessian]:
    log_rates = model.log_rates(unpack(model.design, x))
    prior_pull = prior_times(model.design, hyper, x)
    derivatives = model.derivatives(log_rates)
    height = model.log_likelihood(log_rates) - x.dot(prior_pull) / 2
    gradient = from_cells(model.design, derivatives.gradient).plus(prior_pull, -1.0)
    return height, gradient, derivatives, Hessian.at(model.design, hyper, derivatives.curvature)


def evaluate(model: LatentModel, hyper: Hyper, x: Vector, held: Held | None = None) -> Point:
    """Compute the log posterior and its derivatives at the coefficients `x`. What is `held` is kept if it suits."""
    if model.sums is None:
        height, gradient, derivatives, hessian = _evaluate(model, hyper, x)
        return Point(x, float(height), jax.device_get(gradient), derivatives, hessian)

    log_rates, means = jax.device_get(_log_rates_and_means(model, x))
    if held is None:
        sums = model.sums.conditioned_at(log_rates)
        held = Held(sums, sum_weights(model.design, sums, means, np.arange(len(means)), None), means)
    elif (moved := np.abs(means / held.means - 1).mean(axis=(1, 2, 3, 4), keepdims=True)).max() > _STALE_CONDITIONING:
        is_renewed = moved > _STALE_CONDITIONING / 2
        areas = np.flatnonzero(is_renewed)
        sums = held.sums.conditioned_at(log_rates, areas)
        weights = sum_weights(model.design, sums, means, areas, held.weights)
        held = Held(sums, weights, np.where(is_renewed, means, held.means))
    height, gradient, derivatives = _evaluate_sums(model.with_sums(held.sums), hyper, x)
    hessian = _hessian_of_prior(model.design, hyper)._replace(weights=held.weights)
    return Point(x, float(height), jax.device_get(gradient), derivatives, hessian, held)


@compiled
def _log_rates_and_means(model: LatentModel, x: Vector) -> tuple[Array, Array]:
    assert model.sums
    log_rates = model.log_rates(unpack(model.design, x))
    return log_rates, model.sums.cell_means(log_rates)


@compiled
def _evaluate_sums(model: LatentModel, hyper: Hyper, x: Vector) -> tuple[Array, Vector, Derivatives]:
    assert model.sums
    log_rates = model.log_rates(unpack(model.design, x))
    prior_pull = prior_times(model.design, hyper, x)
    log_likelihood, by_cell = jax.value_and_grad(model.log_likelihood)(log_rates)
    means = model.sums.cell_means(log_rates)
    # In a split, what is uncertain in all groups alike moves no mean.
    skew = jnp.zeros_like(means) if model.sums.is_split else -means
    gradient = from_cells(model.design, by_cell).plus(prior_pull, -1.0)
    return log_likelihood - x.dot(prior_pull) / 2, gradient, Derivatives(by_cell, means, skew)


@compiled
def _hessian_of_prior(design: Design, hyper: Hyper) -> Hessian:
    return Hessian.at(design, hyper, jnp.zeros(()))


def solve_one(point: Point, preconditioner: AnyPreconditioner, vector: Vector) -> Vector:
    """Multiply one vector by H⁻¹, to within about 1%."""
    batch = jax.device_get(vector).astype("float32").as_batch()
    solved, _ = solve(point.hessian, preconditioner, batch, jax.tree.map(np.zeros_like, batch), _TOLERANCE)
    return jax.device_get(solved).take(0).astype("float64")


def skew_pull(design: Design, point: Point, variance: Values) -> Vector:
    """Compute Zᵀ (f''' v) / 2, for the third derivative f''' and the posterior variance v of each cell's log rate.

    It is the gradient of −log det H / 2 by the coefficients. The posterior mean lies H⁻¹ times it from the mode.
    For sums it is −Zᵀ W v / 2: a cell's mean rate is exp(v / 2) times that at its mean log rate, which the rows resist.
    """
    skewed = point.derivatives.skew * variance / 2
    if point.held is None:
        return from_cells(design, skewed)
    sums, weights, _ = point.held
    assert sums.conditioning
    innovations = sums.conditioning.whitening @ (sums.summed(skewed) * sums.conditioning.information)[..., None]
    return weights.from_rows(innovations.astype("float32")).take(0).astype("float64")


def first_guess(model: LatentModel) -> Vector:
    """Make the vector of the model's `guess`."""
    x = zeros(model.design)
    views = unpack_shared(model.design, x.shared)
    for name, values in model.guess.items():
        np.asarray(views[name])[:] = values
    return x


def find_mode(
    model: LatentModel,
    hyper: Hyper,
    x: Vector,
    preconditioner: AnyPreconditioner | None = None,
    slack: float = 1,
    held: Held | None = None,
    is_rough: bool = False,
) -> Mode:
    """Maximize the posterior over the coefficients.

    Parameters
    ----------
    model
        The model and its observations.
    hyper
        The hyperparameters, which are held.
    x
        The coefficients to start from.
    preconditioner
        One that was built for nearly the same point, if there is one.
    slack
        How many times the usual error is allowed.
    held
        That of an earlier point, for a model of sums.
    is_rough
        Whether to stop, unconverged, after a step that gained what it promised. The rest of the way is then linear in
        the gradient. A model of sums goes on, since its H is not the true curvature.
    """
    point = evaluate(model, hyper, x, held)
    built_for = np.asarray(point.derivatives.curvature)
    negligible = _NEGLIGIBLE_GAIN * slack**2
    if model.sums and model.sums.is_split:
        negligible = max(negligible, _RESTLESS_GAIN + _RESTLESS_GAIN_BY_AREA * len(x.local))
    pace = _Pace(np.ones((len(x.local), 1)), np.zeros_like(x.local))
    for _ in range(_MOST_STEPS):
        weights = np.asarray(point.derivatives.curvature)
        if preconditioner is None or (np.abs(weights - built_for) / (weights + built_for + 1e-30)).mean() > _STALE:
            preconditioner = _preconditioner_at(model.design, hyper, point)
            built_for = weights
        step = solve_one(point, preconditioner, point.gradient)
        expected_gain = float(step.dot(point.gradient)) / 2
        if expected_gain < negligible:
            return Mode(evaluate(model, hyper, point.x.plus(step), point.held), preconditioner, converged=True)
        if point.held:
            pace = pace.after(np.asarray(step.local))
            step = step._replace(local=step.local * pace.shares)
        higher = _first_higher(model, hyper, point, step, expected_gain)
        if higher is None:
            break
        surprise = abs(higher.height - point.height - expected_gain)
        point = higher
        if is_rough and not point.held and surprise < _NEGLIGIBLE_SURPRISE * slack**2:
            break
    assert preconditioner is not None
    return Mode(point, preconditioner, converged=False)


def _preconditioner_at(design: Design, hyper: Hyper, point: Point) -> AnyPreconditioner:
    if isinstance(point.hessian.weights, SumWeights):
        local_prior, shared_priors = jax.device_get(prior_precisions(design, hyper))
        in_order = {term.name: shared_priors[term.name] for term in design.shared}
        return sum_preconditioner(jax.device_get(point.hessian.weights), local_prior, in_order)
    return build_preconditioner(design, hyper, point.derivatives.curvature)


def _first_higher(model: LatentModel, hyper: Hyper, point: Point, step: Vector, expected_gain: float) -> Point | None:
    """Halve the step until it goes uphill, and where H is the true curvature, by a fair share of what H promised."""
    for halvings in range(_MOST_HALVINGS):
        share = 0.5**halvings
        x = point.x.plus(step, share)
        if point.held is None:
            if (trial := evaluate(model, hyper, x)).height > point.height + _FAIR_GAIN * share * expected_gain:
                return trial
        elif _evaluate_sums(model.with_sums(point.held.sums), hyper, x)[0] > point.height:
            return evaluate(model, hyper, x, point.held)
    return None
