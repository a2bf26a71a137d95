"""Draws from the Laplace approximation to a latent Gaussian model's posterior."""

import math
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.core.diagnostics import LaplaceDiagnostics
from estimation.core.progress import Progress, silent
from estimation.core.threads import in_threads
from estimation.engine.arrays import Values, in_single_precision
from estimation.engine.compiling import compiled
from estimation.engine.hessian import BATCH, MOST_ITERATIONS, Hessian, solve
from estimation.engine.hyperparameters import Optimum, optimize, smoothed
from estimation.engine.hyperpriors import Hyper
from estimation.engine.latent import LatentModel
from estimation.engine.mode import skew_pull, solve_one
from estimation.engine.noise import White, data_noise, white_noise
from estimation.engine.posterior import Posterior
from estimation.engine.spool import Spool
from estimation.engine.sweeps import cell_variance
from estimation.engine.vectors import Vector, precision_noise, zeros

# On the national fit by group, this leaves standard deviations within 0.5% of those of an exact solve.
_TOLERANCE = 4e-3
# The first draws are all independent, since a run may keep no others.
_INDEPENDENT_DRAWS = 512

_cell_variance = compiled(cell_variance)
_skew_pull = compiled(skew_pull)


def sample_laplace(
    model: LatentModel, draws: int, seed: int, progress: Progress = silent, smoothing: float = 1
) -> Posterior[LaplaceDiagnostics]:
    """Fit a model, and draw from a normal approximation to its posterior.

    Parameters
    ----------
    model
        The model and its observations.
    draws
        How many to make.
    seed
        Decides the probes and the draws.
    progress
        Called now and then with a stage's name, the steps done and the steps expected.
    smoothing
        Divides the standard deviations that are learned for the local terms.

    Examples
    --------
    Three areas of one age, of which the last has a hidden count.

    >>> import pandas as pd
    >>> from estimation.engine.axes import Shape
    >>> from estimation.engine.design import Design
    >>> from estimation.engine.likelihood import DeathRanges
    >>> from estimation.engine.terms import local_term, shared_term
    >>> shape = Shape(areas=3, periods=1, groups=1, sexes=1, ages=1)
    >>> design = Design((shared_term("intercept", shape, sd=3.0), local_term("area", shape)), np.ones((3, 1, 1, 1)))
    >>> rows = pd.DataFrame(
    ...     {"cell": [0, 1, 2], "least": [800, 1200, 1], "most": [800, 1200, 9], "person_years": [1e5, 1e5, 500]}
    ... )
    >>> model = LatentModel(
    ...     design,
    ...     means={"intercept": np.asarray(-5.0)},
    ...     hyperpriors=design.hyperpriors(),
    ...     start={"area.log_sd": np.asarray(-1.0)},
    ...     observations=DeathRanges.shown_and_hidden(rows),
    ... )
    >>> log_rates = sample_laplace(model, draws=200, seed=0).log_rates(np.arange(3), period=0)
    >>> log_rates.shape
    (200, 3, 1, 1, 1)
    >>> (1000 * np.exp(log_rates[:, :2]).mean(axis=0)).round().ravel().tolist()
    [8.0, 12.0]
    """
    rng = np.random.default_rng(seed)
    optimum = smoothed(model, optimize(model, rng, progress), smoothing)
    return draw(model, optimum, draws, rng, progress)


def solves_for(draws: int) -> int:
    """Count the draws that are solved for, in whole batches. Any further draws mirror these."""
    return BATCH * math.ceil(max(min(draws, _INDEPENDENT_DRAWS), draws / 2) / BATCH)


def draw(
    model: LatentModel, optimum: Optimum, draws: int, rng: np.random.Generator, progress: Progress = silent
) -> Posterior[LaplaceDiagnostics]:
    """Draw about an optimum that has been found.

    This is perturbation sampling (Papandreou and Yuille 2010): H⁻¹ times noise of covariance H has covariance H⁻¹.
    Each draw also carries the hyperparameters' uncertainty, to first order (Kass and Steffey 1989). Up to half the
    draws mirror others (Hammersley and Morton 1956): that costs no solve, and leaves each 95% limit as precise.
    """
    design = model.design
    point = optimum.mode.point
    batches = solves_for(draws) // BATCH
    mirrored = max(draws - batches * BATCH, 0)

    local = Spool(design.shape.areas, point.x.local.shape[1], BATCH)
    shared = []
    local_total = np.zeros_like(point.x.local)
    variance = np.zeros(design.shape, "float32")
    most_iterations = 0
    progress("Drawing from it", 0, batches)
    for done, batch in enumerate(in_threads(lambda stream: _draw_batch(model, optimum, stream), rng.spawn(batches))):
        local.append(batch.deviations.local)
        shared.append(batch.deviations.shared)
        # A draw and its mirror image add up to nothing.
        unmirrored = slice(max(mirrored - done * BATCH, 0), draws - done * BATCH)
        local_total += batch.deviations.local[..., unmirrored].sum(axis=-1)
        variance += np.asarray(batch.variance) / batches
        most_iterations = max(most_iterations, batch.iterations)
        progress("Drawing from it", done + 1, batches)

    # The likelihood is skewed, so the mean lies to one side of the mode.
    skew = _skew_pull(design, point, variance)
    mean = point.x.plus(solve_one(point, optimum.mode.preconditioner, skew))
    prior_means = [np.broadcast_to(model.means.get(term.name, 0), term.shape).ravel() for term in design.shared]
    # The draws are centered on that mean, so that point estimates have no Monte Carlo error.
    shared_draws = np.hstack([*shared, -np.hstack(shared)])[:, :draws]
    shared_draws += (mean.shared + np.concatenate(prior_means) - shared_draws.mean(axis=1, dtype=float))[:, None]
    return Posterior(
        design=design,
        shared=shared_draws,
        center=np.asarray(mean.local - local_total / draws, "float32"),
        local=local,
        hyperparameters={name: value.tolist() for name, value in optimum.hyper.items()},
        diagnostics=LaplaceDiagnostics(
            converged=optimum.converged and most_iterations < MOST_ITERATIONS,
            hyperparameter_steps=optimum.steps,
            iterations_per_solve=most_iterations,
            hyperparameter_sd={name: sd.tolist() for name, sd in optimum.sd.items()},
        ),
    )


class _Batch(NamedTuple):
    deviations: Vector  # Of the coefficients from their mean.
    variance: Array  # Of each cell's log rate over the batch, with the hyperparameters held.
    iterations: int  # That its solve took.


def _draw_batch(model: LatentModel, optimum: Optimum, rng: np.random.Generator) -> _Batch:
    hessian = optimum.mode.point.hessian
    noise = _posterior_noise(optimum.hyper, hessian, white_noise(model, BATCH, rng), model.population_sd)
    no_guess = zeros(model.design, BATCH, dtype="float32")
    deviations, iterations = solve(hessian, optimum.mode.preconditioner, noise, no_guess, _TOLERANCE)
    variance = _cell_variance(hessian.design, deviations)
    weights = rng.standard_normal((optimum.spread.shared.shape[-1], BATCH), np.float32)
    from_hyperparameters = optimum.spread.combined(weights)
    return _Batch(jax.device_get(deviations).plus(from_hyperparameters), variance, iterations)


@compiled
def _posterior_noise(hyper: Hyper, hessian: Hessian, white: White, population_sd: Values | None) -> Vector:
    """Make a batch of noise of covariance H = Q + Zᵀ W Z."""
    from_prior = precision_noise(hessian.design, in_single_precision(hyper), white.coefficients)
    return from_prior.plus(data_noise(hessian, white, population_sd))
