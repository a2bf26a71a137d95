"""The No-U-Turn sampler (Hoffman and Gelman 2014) on any NumPyro model, and whether its chains converged."""

import math
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import handlers, validation_enabled
from numpyro.distributions.transforms import biject_to
from numpyro.infer import NUTS
from numpyro.infer.util import constrain_fn, potential_energy

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.progress import Progress
from estimation.engine.compiling import compiled

CHAINS, WARMUP = 2, 500
_STEPS_AT_ONCE, _DEEPEST_TREE = 10, 10
HIGHEST_R_HAT, _MOST_DIVERGENT, _LOWEST_ENERGY_FRACTION = 1.05, 0.01, 0.2


@dataclass(frozen=True)
class Chains:
    """`sites` have the axes (chain, draw, …), and the rest (chain, step)."""

    sites: dict[str, np.ndarray]
    diverging: np.ndarray
    steps: np.ndarray
    energy: np.ndarray

    def pooled(self, name: str) -> np.ndarray:
        return self.sites[name].reshape(-1, *self.sites[name].shape[2:])

    def diagnostics(self, quantities: np.ndarray) -> NutsDiagnostics:
        """The US Mortality DataBase's checks. `quantities` are by pooled draw: what R-hat and effective size are of."""
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            import arviz  # It announces its next major version on import.
        samples = arviz.convert_to_dataset(quantities.reshape(CHAINS, len(quantities) // CHAINS, -1))
        r_hat, fraction = float(arviz.rhat(samples)["x"].max()), float(arviz.bfmi(self.energy).min())
        sound = (
            r_hat < HIGHEST_R_HAT and self.diverging.mean() <= _MOST_DIVERGENT and fraction > _LOWEST_ENERGY_FRACTION
        )
        return NutsDiagnostics(
            converged=bool(sound),
            highest_r_hat=r_hat,
            fewest_effective_draws=float(arviz.ess(samples)["x"].min()),
            divergences=int(self.diverging.sum()),
            longest_paths=int((self.steps >= 2**_DEEPEST_TREE - 1).sum()),
            lowest_energy_fraction=fraction,
            mean_steps=float(self.steps.mean()),
        )


@validation_enabled(False)  # Its checks would run again at every step.
def run_chains(
    program: Callable[[Any], None],
    data: Any,
    start: Mapping[str, Any],
    kept: list[str],
    draws: int,
    seed: int,
    progress: Progress,
    warmup: int = WARMUP,
    thinning: int = 1,
    **settings: Any,
) -> Chains:
    """`kept` names the sites to return, of those that the program has. The chains run side by side.

    One step in every `thinning` is kept as a draw, but all of them count toward the divergences.
    """
    # NumPyro's own way of starting would compile each of the model's operations on its own.
    kernel = NUTS(
        potential_fn=partial(potential_energy, program, (data,), {}), max_tree_depth=(8, _DEEPEST_TREE), **settings
    )

    @compiled
    def begin(key: Array) -> Any:
        sites = handlers.trace(handlers.substitute(program, jax.tree.map(jnp.asarray, dict(start)))).get_trace(data)
        free = {name: site for name, site in sites.items() if site["type"] == "sample" and not site["is_observed"]}
        unconstrained = {name: biject_to(site["fn"].support).inv(site["value"]) for name, site in free.items()}
        return kernel.init(key, warmup, unconstrained, (), {})

    def step(state: Any, _: None) -> tuple[Any, tuple]:
        state = kernel.sample(state, (), {})
        values = constrain_fn(program, (data,), {}, state.z, return_deterministic=True)
        sites = {name: x.astype("float32") for name, x in values.items() if name in kept}
        return state, (sites, state.diverging, state.num_steps, state.energy)

    advance = compiled(lambda state: jax.lax.scan(step, state, length=_STEPS_AT_ONCE))
    each = math.ceil(draws / CHAINS) * thinning
    rounds = math.ceil((warmup + each) / _STEPS_AT_ONCE)
    states, parts = [begin(key) for key in jax.random.split(jax.random.key(seed), CHAINS)], []
    with ThreadPoolExecutor(CHAINS) as pool:
        for done in range(rounds):
            progress("Sampling by NUTS", done, rounds)
            mapped = pool.map if done else map  # The first call compiles.
            states, own = zip(*mapped(lambda state: jax.block_until_ready(advance(state)), states), strict=True)  # type: ignore[assignment]
            if (done + 1) * _STEPS_AT_ONCE > warmup:
                parts.append(jax.tree.map(lambda *chains: np.stack(chains), *jax.device_get(own)))
    progress("Sampling by NUTS", rounds, rounds)
    sites, *of_steps = jax.tree.map(lambda *parts: np.concatenate(parts, axis=1)[:, -each:], *parts)
    return Chains({name: x[:, ::thinning].copy() for name, x in sites.items()}, *of_steps)
