"""The most probable coefficients for given hyperparameters, by damped Newton steps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from estimation.inference.hessian import Hessian, Preconditioner, hessian, preconditioner, solve
from estimation.inference.vectors import Vector, from_cells, prior_times, unpack
from estimation.models.latent import LatentModel
from estimation.models.likelihood import Derivatives
from estimation.models.priors import Hyper

_MOST_STEPS = 60
_MOST_HALVINGS = 20
# In units of log density.
_NEGLIGIBLE_GAIN = 0.01


class Point(NamedTuple):
    """The log posterior, up to a function of the hyperparameters, and its derivatives at `x`."""

    x: Vector
    height: Array
    gradient: Vector
    derivatives: Derivatives
    hessian: Hessian


class Mode(NamedTuple):
    point: Point
    preconditioner: Preconditioner
    converged: bool


@jax.jit
def evaluate(model: LatentModel, hyper: Hyper, x: Vector) -> Point:
    log_rates = model.log_rates(unpack(model.design, x))
    pull, derivatives = prior_times(model.design, hyper, x), model.derivatives(log_rates)
    height = model.log_likelihood(log_rates) - x.dot(pull) / 2
    gradient = from_cells(model.design, derivatives.gradient).plus(pull, -1.0)
    return Point(x, height, gradient, derivatives, hessian(model.design, hyper, derivatives.curvature))


_preconditioner = jax.jit(preconditioner)


def solve_one(point: Point, p: Preconditioner, b: Vector) -> Vector:
    batch = b.astype("float32").take(None)
    return solve(point.hessian, p, batch, jax.tree.map(jnp.zeros_like, batch))[0].take(0).astype("float64")


def find_mode(model: LatentModel, hyper: Hyper, x: Vector) -> Mode:
    point, stale = evaluate(model, hyper, x), True
    for _ in range(_MOST_STEPS):
        if stale:
            p = _preconditioner(model.design, hyper, point.derivatives.curvature)
        step = solve_one(point, p, point.gradient)
        if step.dot(point.gradient) / 2 < _NEGLIGIBLE_GAIN:
            return Mode(evaluate(model, hyper, point.x.plus(step)), p, True)
        for halvings in range(_MOST_HALVINGS):
            trial = evaluate(model, hyper, point.x.plus(step, 0.5**halvings))
            if trial.height > point.height:
                break
        else:
            break
        # The preconditioner costs more than a solve, and holds until the weights have moved a good deal.
        before, after = point.derivatives.curvature, trial.derivatives.curvature
        point, stale = trial, bool(jnp.abs(after - before).sum() > 0.1 * before.sum())
    return Mode(point, p, False)
