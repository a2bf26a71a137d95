"""The most probable coefficients for given hyperparameters, by damped Newton steps."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.engine.arrays import Values
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hessian import Hessian, solve
from estimation.engine.hyperpriors import Hyper
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import Derivatives
from estimation.engine.preconditioner import Preconditioner, build_preconditioner
from estimation.engine.vectors import Vector, from_cells, prior_times, unpack, unpack_shared, zeros

_TOLERANCE = 1e-2
_MOST_STEPS = 60
_MOST_HALVINGS = 20
# In units of log density.
_NEGLIGIBLE_GAIN = 0.01
# A preconditioner costs more than a solve, and is kept until the weights have moved by this share on average.
_STALE = 0.1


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
        Those of f by each cell's log rate.
    hessian
        The height's curvature, H.
    """

    x: Vector
    height: float
    gradient: Vector
    derivatives: Derivatives
    hessian: Hessian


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
    preconditioner: Preconditioner
    converged: bool


@compiled
def _evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> tuple[Array, Vector, Derivatives, Hessian]:
    log_rates = model.log_rates(unpack(model.design, x))
    prior_pull = prior_times(model.design, hyper, x)
    derivatives = model.derivatives(log_rates)
    height = model.log_likelihood(log_rates) - x.dot(prior_pull) / 2
    gradient = from_cells(model.design, derivatives.gradient).plus(prior_pull, -1.0)
    return height, gradient, derivatives, Hessian.at(model.design, hyper, derivatives.curvature)


def evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> Point:
    """Compute the log posterior and its derivatives at the coefficients `x`."""
    height, gradient, derivatives, hessian = _evaluate(model, hyper, x)
    return Point(x, float(height), jax.device_get(gradient), derivatives, hessian)


def solve_one(point: Point, preconditioner: Preconditioner, vector: Vector) -> Vector:
    """Multiply one vector by H⁻¹, to within about 1%."""
    batch = jax.device_get(vector).astype("float32").as_batch()
    solved, _ = solve(point.hessian, preconditioner, batch, jax.tree.map(np.zeros_like, batch), _TOLERANCE)
    return jax.device_get(solved).take(0).astype("float64")


def skew_pull(design: Design, skew: Array, variance: Values) -> Vector:
    """Compute Zᵀ (f''' v) / 2, for the third derivative f''' and the posterior variance v of each cell's log rate.

    It is the gradient of −log det H / 2 by the coefficients. The posterior mean lies H⁻¹ times it from the mode.
    """
    return from_cells(design, skew * variance / 2)


def first_guess(model: LatentModel) -> Vector:
    """Make the vector of the model's `guess`."""
    x = zeros(model.design)
    views = unpack_shared(model.design, x.shared)
    for name, values in model.guess.items():
        np.asarray(views[name])[:] = values
    return x


def find_mode(
    model: LatentModel, hyper: Hyper, x: Vector, preconditioner: Preconditioner | None = None, slack: float = 1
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
    """
    point = evaluate(model, hyper, x)
    built_for = np.asarray(point.derivatives.curvature)
    for _ in range(_MOST_STEPS):
        weights = np.asarray(point.derivatives.curvature)
        if preconditioner is None or (np.abs(weights - built_for) / (weights + built_for + 1e-30)).mean() > _STALE:
            preconditioner = build_preconditioner(model.design, hyper, point.derivatives.curvature)
            built_for = weights
        step = solve_one(point, preconditioner, point.gradient)
        expected_gain = step.dot(point.gradient) / 2
        if expected_gain < _NEGLIGIBLE_GAIN * slack**2:
            return Mode(evaluate(model, hyper, point.x.plus(step)), preconditioner, converged=True)
        higher = _first_higher(model, hyper, point, step)
        if higher is None:
            break
        point = higher
    assert preconditioner is not None
    return Mode(point, preconditioner, converged=False)


def _first_higher(model: LatentModel, hyper: Hyper, point: Point, step: Vector) -> Point | None:
    """Halve the step until it goes uphill."""
    for halvings in range(_MOST_HALVINGS):
        trial = evaluate(model, hyper, point.x.plus(step, 0.5**halvings))
        if trial.height > point.height:
            return trial
    return None
