"""Exact draws for a latent Gaussian model: slow, and the check on the approximation."""

from collections.abc import Callable
from dataclasses import replace

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpyro.infer.reparam import Reparam

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.progress import Progress, silent
from estimation.engine.arrays import Values
from estimation.engine.chains import WARMUP, Chains, run_chains
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hyperparameters import Optimum, optimize, smoothed
from estimation.engine.hyperpriors import Hyper
from estimation.engine.latent import LatentModel
from estimation.engine.posterior import Draws, Posterior
from estimation.engine.program import KroneckerNormal, numpyro_model
from estimation.engine.spool import Spool
from estimation.engine.terms import CONSTANT
from estimation.engine.vectors import Vector, pack, prior_color_transposed, prior_times, unpack

_pack = compiled(pack)


def sample_nuts(
    model: LatentModel,
    draws: int,
    seed: int,
    progress: Progress = silent,
    smoothing: float = 1,
    watched: Callable[[np.ndarray], np.ndarray] = lambda log_rates: log_rates.mean(axis=-1),
) -> Posterior[NutsDiagnostics]:
    """Sample a model by the No-U-Turn sampler, with chains that start from the Laplace approximation's mode.

    Populations are taken as exact, whatever the model's `population_sd`.

    Parameters
    ----------
    model, draws, seed, progress
        As for `sample_laplace`.
    smoothing
        As for `sample_laplace`. If it is not 1, the hyperparameters are held, and not sampled.
    watched
        Takes one period's log rates, (draw, area, group, sex, age), to the quantities on which convergence is judged,
        with the draws still first. By default these are the means over ages.
    """
    design = model.design
    optimum = smoothed(model, optimize(model, np.random.default_rng(seed), progress), smoothing)
    if held := optimum.mode.point.held:
        model = model.with_sums(held.sums)
    # The data pin down the shared levels, such as the age curve, so they mix better as they are.
    centered = [term.name for term in design.shared if term.covariates == CONSTANT or term.sd is not None]
    whitened = [term.name for term in design.terms if term.name not in centered]
    start = _starting_point(design, optimum, centered, whitened)

    program = numpyro.handlers.reparam(numpyro_model, dict.fromkeys(whitened, _NonCentered()))
    sampled_hyper = list(model.hyperpriors) if smoothing == 1 else []
    # The warm-up can learn a dense mass matrix only for a few coefficients.
    are_few = sum(start[name].size for name in centered) <= WARMUP / 5
    chains = run_chains(
        program if sampled_hyper else numpyro.handlers.condition(program, dict(optimum.hyper)),
        model,
        start,
        [*sampled_hyper, *(term.name for term in design.terms)],
        draws,
        seed,
        progress,
        dense_mass=[tuple(centered)] if are_few else False,
    )

    drawn = _draws_of(model, chains)
    areas = np.arange(design.shape.areas)
    quantities = np.stack([watched(drawn.log_rates(areas, period)) for period in range(design.shape.periods)], axis=1)
    hyperparameters = {name: value.tolist() for name, value in optimum.hyper.items()}
    hyperparameters |= {name: chains.pooled(name).mean(axis=0).tolist() for name in sampled_hyper}
    hyperparameter_sd = {name: chains.pooled(name).std(axis=0).tolist() for name in sampled_hyper}
    diagnostics = replace(chains.diagnostics(quantities), hyperparameter_sd=hyperparameter_sd)
    return Posterior(design, drawn.shared, drawn.center, drawn.local, hyperparameters, diagnostics).first(draws)


class _NonCentered(Reparam):
    """Sample white noise and color it, which removes the funnel between a term and its scale."""

    def __call__(self, name: str, fn: KroneckerNormal, obs: None) -> tuple[None, Array]:
        white = numpyro.sample(f"{name}.white", dist.Normal().expand(fn.event_shape).to_event())
        return None, fn.term.color(fn.hyper, white)


def _starting_point(design: Design, optimum: Optimum, centered: list[str], whitened: list[str]) -> dict[str, Values]:
    """Give each of the sampler's sites its value at the mode."""
    x = optimum.mode.point.x
    coefficients = unpack(design, x)
    white = unpack(design, jax.device_get(_whitened(design, optimum.hyper, x)))
    start = dict(optimum.hyper)
    start |= {name: coefficients[name] for name in centered}
    start |= {f"{name}.white": white[name] for name in whitened}
    return start


@compiled
def _whitened(design: Design, hyper: Hyper, x: Vector) -> Vector:
    """Find the noise z that `prior_color` takes to x. Since A Aᵀ = Q⁻¹, it is Aᵀ Q x."""
    return prior_color_transposed(design, hyper, prior_times(design, hyper, x))


def _draws_of(model: LatentModel, chains: Chains) -> Draws:
    """Pool the chains' coefficients, and add their prior means."""
    batch = {}
    for term in model.design.terms:
        with_mean = chains.pooled(term.name) + np.asarray(model.means.get(term.name, 0), "float32")
        batch[term.name] = np.moveaxis(with_mean, 0, -1)
    local, shared = jax.device_get(_pack(model.design, batch))
    return Draws(model.design, shared, center=np.zeros(local.shape[:2], "float32"), local=Spool.of(local[None]))
