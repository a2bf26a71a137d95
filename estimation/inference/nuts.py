"""Draws by the No-U-Turn sampler (Hoffman and Gelman 2014): exact, slow, and the check on the approximation."""

import math
import warnings
from typing import Any

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpyro.infer import NUTS, init_to_value
from numpyro.infer.reparam import Reparam

from estimation.inference.mode import find_mode
from estimation.inference.posterior import Posterior
from estimation.inference.vectors import prior_colour, prior_times, unpack, zeros
from estimation.models.latent import KroneckerNormal, LatentModel, numpyro_model
from estimation.progress import Progress, silent

CHAINS = 2
_WARMUP = 500
_STEPS_AT_ONCE = 10
_HIGHEST_R_HAT = 1.05


class _NonCentred(Reparam):
    """Sample white noise and colour it, which removes the funnel between a term and its scale."""

    def __call__(self, name: str, fn: KroneckerNormal, obs: None) -> tuple[None, Array]:
        white = numpyro.sample(f"{name}.white", dist.Normal().expand(fn.event_shape).to_event())
        return None, fn.term.colour(fn.hyper, white)


def sample_nuts(model: LatentModel, draws: int, seed: int, progress: Progress = silent) -> Posterior:
    design = model.design
    # The data pin down the age curve, so it mixes better as it is.
    centred = [term.name for term in design.shared if term.covariates == (0,) or term.sd is not None]
    whitened = [term.name for term in design.terms if term.name not in centred]
    x = find_mode(model, model.start, zeros(design)).point.x
    (white,) = jax.linear_transpose(lambda z: prior_colour(design, model.start, z), x)(
        prior_times(design, model.start, x)
    )
    start = model.start | {name: unpack(design, x)[name] for name in centred}
    start |= {f"{name}.white": unpack(design, white)[name] for name in whitened}
    kernel = NUTS(
        numpyro.handlers.reparam(numpyro_model, dict.fromkeys(whitened, _NonCentred())),
        init_strategy=init_to_value(values=start),
        dense_mass=[tuple(centred)] if sum(start[name].size for name in centred) <= _WARMUP / 5 else False,
    )

    def step(state: Any, _: None) -> tuple[Any, tuple]:
        state = kernel.sample(state, (model,), {})
        return state, (state.z, state.diverging)

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=_STEPS_AT_ONCE))
    kept, chains = math.ceil(draws / CHAINS), []
    rounds = math.ceil((_WARMUP + kept) / _STEPS_AT_ONCE)
    for chain, key in enumerate(jax.random.split(jax.random.key(seed), CHAINS)):
        state, parts = kernel.init(key, _WARMUP, None, (model,), {}), []
        for done in range(rounds):
            progress("Sampling by NUTS", chain * rounds + done, CHAINS * rounds)
            state, part = advance(state)
            parts.append(jax.device_get(part))
        chains.append(jax.tree.map(lambda *parts: np.concatenate(parts)[-kept:], *parts))
    progress("Sampling by NUTS", CHAINS * rounds, CHAINS * rounds)

    sites, diverging = jax.tree.map(lambda *chains: np.concatenate(chains), *chains)
    sites |= jax.vmap(lambda site: kernel.postprocess_fn((model,), {})(site))(sites)
    coefficients = model.with_means({term.name: sites[term.name] for term in design.terms})
    log_rates = np.asarray(jax.lax.map(lambda x: design.log_rates(x).mean(axis=-1), coefficients))
    diagnostics = _diagnostics(log_rates.reshape(CHAINS, kept, -1), int(diverging.sum()))
    return Posterior(
        design,
        {name: np.asarray(x[:draws], "float32") for name, x in coefficients.items()},
        {name: sites[name].mean(axis=0).tolist() for name in model.hyperpriors},
        diagnostics | {"hyperparameter_sd": {name: sites[name].std(axis=0).tolist() for name in model.hyperpriors}},
    )


def _diagnostics(log_rates: np.ndarray, divergences: int) -> dict[str, Any]:
    """`log_rates` is (chain, draw, stratum): each stratum's mean over ages, a proxy for its life expectancy."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz  # It announces its next major version on import.
    samples = arviz.convert_to_dataset(log_rates)
    r_hat, effective = float(arviz.rhat(samples)["x"].max()), float(arviz.ess(samples)["x"].min())
    return {
        "converged": r_hat < _HIGHEST_R_HAT and divergences <= log_rates.shape[1] * CHAINS / 100,
        "highest_r_hat": r_hat,
        "fewest_effective_draws": effective,
        "divergences": divergences,
    }
