"""Exact draws for a latent Gaussian model: slow, and the check on the approximation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpyro.infer.reparam import Reparam

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.progress import Progress, silent
from estimation.engine.chains import WARMUP, run_chains
from estimation.engine.compiling import compiled
from estimation.engine.design import Design
from estimation.engine.hyperparameters import optimise, smoothed
from estimation.engine.latent import KroneckerNormal, LatentModel, numpyro_model
from estimation.engine.posterior import Posterior
from estimation.engine.priors import Hyper
from estimation.engine.spool import Spool
from estimation.engine.vectors import Vector, pack, prior_colour, prior_times, unpack


class _NonCentred(Reparam):
    """Sample white noise and colour it, which removes the funnel between a term and its scale."""

    def __call__(self, name: str, fn: KroneckerNormal, obs: None) -> tuple[None, Array]:
        white = numpyro.sample(f"{name}.white", dist.Normal().expand(fn.event_shape).to_event())
        return None, fn.term.colour(fn.hyper, white)


_packed = compiled(pack)


@compiled
def _whitened(design: Design, hyper: Hyper, x: Vector) -> Vector:
    return jax.linear_transpose(partial(prior_colour, design, hyper), x)(prior_times(design, hyper, x))[0]


def sample_nuts(
    model: LatentModel,
    draws: int,
    seed: int,
    progress: Progress = silent,
    smoothing: float = 1,
    watched: Callable[[np.ndarray], np.ndarray] = lambda log_rates: log_rates.mean(axis=-1),
) -> Posterior:
    """Chains start from the approximation's mode. Convergence is judged on `watched` of the log rates."""
    design = model.design
    optimum = smoothed(model, optimise(model, np.random.default_rng(seed), progress), smoothing)
    # The data pin down the age curve, so it mixes better as it is.
    centred = [term.name for term in design.shared if term.covariates == (0,) or term.sd is not None]
    whitened = [term.name for term in design.terms if term.name not in centred]
    x = optimum.mode.point.x
    white = unpack(design, jax.device_get(_whitened(design, optimum.hyper, x)))
    start = {**optimum.hyper, **{name: unpack(design, x)[name] for name in centred}}
    start |= {f"{name}.white": white[name] for name in whitened}
    program = numpyro.handlers.reparam(numpyro_model, dict.fromkeys(whitened, _NonCentred()))
    free = list(model.hyperpriors) if smoothing == 1 else []
    chains = run_chains(
        program if free else numpyro.handlers.condition(program, dict(optimum.hyper)),
        model,
        start,
        [*free, *(term.name for term in design.terms)],
        draws,
        seed,
        progress,
        dense_mass=[tuple(centred)] if sum(start[name].size for name in centred) <= WARMUP / 5 else False,
    )
    pooled = {term.name: chains.pooled(term.name) + np.float32(model.means.get(term.name, 0)) for term in design.terms}
    drawn = jax.device_get(_packed(design, {name: np.moveaxis(x, 0, -1) for name, x in pooled.items()}))
    local = Spool(*drawn.local.shape)
    local.append(drawn.local)
    hyper = {name: x.tolist() for name, x in optimum.hyper.items()}
    hyper |= {name: chains.pooled(name).mean(axis=0).tolist() for name in free}
    whole = Posterior(
        design, drawn.shared, np.zeros(drawn.local.shape[:2], "float32"), local, hyper, cast(NutsDiagnostics, None)
    )
    areas, periods = np.arange(design.shape[0]), range(design.shape[1])
    diagnostics = chains.diagnostics(np.stack([watched(whole.log_rates(areas, period)) for period in periods], axis=1))
    diagnostics = replace(
        diagnostics, hyperparameter_sd={name: chains.pooled(name).std(axis=0).tolist() for name in free}
    )
    return replace(whole.first(draws), diagnostics=diagnostics)
