"""Hyperparameters that maximize the Laplace approximation to their marginal posterior."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.core.progress import Progress
from estimation.engine.compiling import compiled
from estimation.engine.errors import ModelError
from estimation.engine.hyperpriors import Hyper, Hyperprior, Role
from estimation.engine.latent import LatentModel, check_hyperparameters
from estimation.engine.marginal import Solves, marginal_slope, probe_noise, strictness
from estimation.engine.mode import Mode, find_mode, first_guess
from estimation.engine.search import advance, assess, begin, flattened, unflattened
from estimation.engine.vectors import Vector, zeros

_MOST_STEPS = 40
_USUAL_STEPS = 12
# A preconditioner is kept until some hyperparameter has moved this share of its longest step.
_PRECONDITIONER_HOLDS = 0.6
# Far from the end, the derivatives may err by this share of the last distance.
_ROUGHNESS = 0.1


class Optimum(NamedTuple):
    """The best hyperparameters, and the coefficients' mode given them.

    Attributes
    ----------
    hyper
        The hyperparameters.
    sd
        Their posterior standard deviations.
    mode
        The coefficients' mode.
    spread
        A batch with a vector for each entry of the hyperparameters. Summed with standard normal weights, they give a
        draw of how the hyperparameters' uncertainty moves the mode.
    steps
        How many positions the search tried.
    converged
        Whether the search settled, and the mode was found.
    """

    hyper: Hyper
    sd: Hyper
    mode: Mode
    spread: Vector
    steps: int
    converged: bool


def optimize(model: LatentModel, rng: np.random.Generator, progress: Progress, x: Vector | None = None) -> Optimum:
    """Search for the hyperparameters, from the model's `start`.

    Parameters
    ----------
    model
        The model and its observations.
    rng
        Makes the probes.
    progress
        Told of each step.
    x
        Coefficients to start from, if there is a similar fit to go by.

    Raises
    ------
    InputError
        If the observations leave the derivatives infinite.
    """
    design = model.design
    search = begin(design.terms, model.start)
    solves = Solves.of(design, model.start)
    white = probe_noise(model, rng)
    solved = zeros(design, solves.total, dtype="float32")
    slack = 1.0  # From a similar fit, the first position may well be the last.
    if x is None:
        x = first_guess(model)
        slack = strictness(x)
    preconditioner = held = None
    built_at = search.position

    while True:
        progress("Fitting the model", search.visited - 1, max(_USUAL_STEPS, search.visited + 1))
        hyper = unflattened(search.position, model.start)
        mode = find_mode(model, hyper, x, preconditioner, slack, held, is_rough=True)
        gradient, information, solved = marginal_slope(design, hyper, mode, white, solved, slack)
        prior_first, prior_second = _hyperprior_derivatives(model.hyperpriors, hyper)
        assessment = assess(search, gradient + flattened(prior_first), information, flattened(prior_second))
        # Rough derivatives cannot show that the search is over.
        settled = assessment.settled and slack == 1
        if settled or search.visited == _MOST_STEPS:
            break

        if preconditioner is None:
            built_at = search.position
        search = advance(search, assessment)
        x = mode.point.x
        held = mode.point.held
        slack = max(_ROUGHNESS * assessment.distance, 1)
        still_holds = (np.abs(search.position - built_at) / search.longest_step).max() < _PRECONDITIONER_HOLDS
        preconditioner = mode.preconditioner if still_holds else None
        del mode  # In a national fit it takes gigabytes, which the next step needs.

    if not mode.converged:
        x, preconditioner, held = mode.point.x, mode.preconditioner, mode.point.held
        del mode
        mode = find_mode(model, hyper, x, preconditioner, held=held)
    progress("Fitting the model", search.visited, search.visited)
    root = np.linalg.cholesky(assessment.covariance).astype("float32")
    return Optimum(
        hyper=hyper,
        sd=unflattened(np.sqrt(np.diag(assessment.covariance)), model.start),
        mode=mode,
        spread=solved.take(solves.pulls).combined(root),
        steps=search.visited,
        converged=settled and mode.converged,
    )


@compiled
def _hyperprior_derivatives(hyperpriors: Mapping[str, Hyperprior], hyper: Hyper) -> tuple[Hyper, Hyper]:
    """Compute the first and second derivatives of the hyperpriors' log densities, which are independent."""

    def log_density(hyper: Hyper) -> Array:
        return jnp.asarray(sum(jnp.sum(prior.log_density(hyper[name])) for name, prior in hyperpriors.items()))

    return jax.jvp(jax.grad(log_density), (hyper,), (jax.tree.map(jnp.ones_like, hyper),))


def held_at(model: LatentModel, hyper: Hyper, x: Vector) -> Optimum:
    """Find the mode, starting from the coefficients `x`, for hyperparameters that are given and taken as exact."""
    check_hyperparameters(model.design, hyper)
    mode = find_mode(model, hyper, x)
    no_sd = jax.tree.map(np.zeros_like, dict(hyper))
    no_spread = zeros(model.design, 0, dtype="float32")
    return Optimum(hyper, no_sd, mode, no_spread, steps=0, converged=mode.converged)


def smoothed(model: LatentModel, optimum: Optimum, smoothing: float) -> Optimum:
    """Divide by `smoothing` the standard deviations that were learned for the local terms, and hold them there."""
    if smoothing == 1:
        return optimum
    names = [name for term in model.design.local for name in term.names_of(Role.LOG_SD)]
    if not names:
        raise ModelError("The model cannot be smoothed, since every local term's standard deviation is fixed.")
    hyper = dict(optimum.hyper)
    for name in names:
        hyper[name] = np.asarray(hyper[name] - np.log(smoothing))
    held = held_at(model, hyper, optimum.mode.point.x)
    return held._replace(steps=optimum.steps, converged=optimum.converged and held.converged)
