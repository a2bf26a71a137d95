"""The most probable coefficients for given hyperparameters, by damped Newton steps."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.engine.compiling import compiled
from estimation.engine.hessian import Hessian, hessian, solve
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import Derivatives
from estimation.engine.preconditioner import Preconditioner, preconditioner
from estimation.engine.priors import Hyper
from estimation.engine.vectors import Vector, from_cells, prior_times, unpack, unpack_shared, zeros

_TOLERANCE = 1e-2
_MOST_STEPS = 60
_MOST_HALVINGS = 20
# In units of log density.
_NEGLIGIBLE_GAIN = 0.01
_STALE = 0.1


class Point(NamedTuple):
    """The log posterior, up to a function of the hyperparameters, and its derivatives at `x`."""

    x: Vector
    height: float
    gradient: Vector
    derivatives: Derivatives
    hessian: Hessian


class Mode(NamedTuple):
    point: Point
    preconditioner: Preconditioner
    converged: bool


@compiled
def _evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> tuple[Array, Vector, Derivatives, Hessian]:
    log_rates = model.log_rates(unpack(model.design, x))
    pull, derivatives = prior_times(model.design, hyper, x), model.derivatives(log_rates)
    height = model.log_likelihood(log_rates) - x.dot(pull) / 2
    gradient = from_cells(model.design, derivatives.gradient).plus(pull, -1.0)
    return height, gradient, derivatives, hessian(model.design, hyper, derivatives.curvature)


def evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> Point:
    height, gradient, derivatives, h = _evaluate(model, hyper, x)
    return Point(x, float(height), jax.device_get(gradient), derivatives, h)


def solve_one(point: Point, p: Preconditioner, b: Vector) -> Vector:
    batch = jax.device_get(b).astype("float32").take(None)
    solved, _ = solve(point.hessian, p, batch, jax.tree.map(np.zeros_like, batch), _TOLERANCE)
    return jax.device_get(solved).take(0).astype("float64")


def first_guess(model: LatentModel) -> Vector:
    x = zeros(model.design)
    for name, values in model.guess.items():
        unpack_shared(model.design, x.shared)[name][:] = values
    return x


def find_mode(model: LatentModel, hyper: Hyper, x: Vector, p: Preconditioner | None = None, slack: float = 1) -> Mode:
    """`p` is one that was built for nearly the same point. `slack` times the usual error is allowed."""
    point = evaluate(model, hyper, x)
    built_for = np.asarray(point.derivatives.curvature)
    for _ in range(_MOST_STEPS):
        # It costs more than a solve, and holds until the weights have moved a good deal.
        weights = np.asarray(point.derivatives.curvature)
        if p is None or (np.abs(weights - built_for) / (weights + built_for + 1e-30)).mean() > _STALE:
            p, built_for = preconditioner(model.design, hyper, point.derivatives.curvature), weights
        step = solve_one(point, p, point.gradient)
        if step.dot(point.gradient) / 2 < _NEGLIGIBLE_GAIN * slack**2:
            return Mode(evaluate(model, hyper, point.x.plus(step)), p, True)
        for halvings in range(_MOST_HALVINGS):
            trial = evaluate(model, hyper, point.x.plus(step, 0.5**halvings))
            if trial.height > point.height:
                break
        else:
            break
        point = trial
    assert p is not None
    return Mode(point, p, False)
