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
from numpyro.infer.hmc import HMCState
from numpyro.infer.util import constrain_fn, potential_energy

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.progress import Progress
from estimation.engine.arrays import Tree, Values
from estimation.engine.compiling import compiled

CHAINS = 2
WARMUP = 500
HIGHEST_R_HAT = 1.05
_MOST_DIVERGENT = 0.01
_LOWEST_ENERGY_FRACTION = 0.2
# Steps are taken in rounds of this many, between which progress is reported.
_STEPS_AT_ONCE = 10
_DEEPEST_TREE_IN_WARMUP = 8
_DEEPEST_TREE = 10


@dataclass(frozen=True)
class Chains:
    """What the chains did after their warm-up. Thinning may leave fewer draws than steps.

    Attributes
    ----------
    sites : (chain, draw, …), by name
        The values of the sites that were kept.
    diverging : (chain, step)
        Whether each step's trajectory diverged.
    leapfrogs : (chain, step)
        The length of each trajectory.
    energy : (chain, step)
        The Hamiltonian at each step.
    """

    sites: dict[str, np.ndarray]
    diverging: np.ndarray
    leapfrogs: np.ndarray
    energy: np.ndarray

    def pooled(self, name: str) -> np.ndarray:
        """Give a site's draws as (draw, …), one chain after another."""
        return self.sites[name].reshape(-1, *self.sites[name].shape[2:])

    def diagnostics(self, quantities: np.ndarray) -> NutsDiagnostics:
        """Make the US Mortality DataBase's checks.

        Parameters
        ----------
        quantities : (draw, …)
            What R-hat and the effective size are of, in the order of `pooled`.
        """
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            import arviz  # It announces its next major version on import.
        samples = arviz.convert_to_dataset(quantities.reshape(CHAINS, len(quantities) // CHAINS, -1))
        r_hat = float(arviz.rhat(samples)["x"].max())
        energy_fraction = float(arviz.bfmi(self.energy).min())
        seldom_diverged = float(self.diverging.mean()) <= _MOST_DIVERGENT
        return NutsDiagnostics(
            converged=r_hat < HIGHEST_R_HAT and seldom_diverged and energy_fraction > _LOWEST_ENERGY_FRACTION,
            highest_r_hat=r_hat,
            fewest_effective_draws=float(arviz.ess(samples)["x"].min()),
            divergences=int(self.diverging.sum()),
            longest_paths=int((self.leapfrogs >= 2**_DEEPEST_TREE - 1).sum()),
            lowest_energy_fraction=energy_fraction,
            mean_steps=float(self.leapfrogs.mean()),
        )


@validation_enabled(False)  # Its checks would run again at every step.
def run_chains(
    program: Callable[[Tree], None],
    data: Tree,
    start: Mapping[str, Values],
    kept: list[str],
    draws: int,
    seed: int,
    progress: Progress,
    warmup: int = WARMUP,
    thinning: int = 1,
    **settings: Any,
) -> Chains:
    """Run the chains side by side.

    Parameters
    ----------
    program, data
        A NumPyro model, and its one argument.
    start
        A value for each site that is sampled. Every chain starts there.
    kept
        The sites to return, of those that the program has.
    draws
        How many to keep from all the chains together. It is rounded up to the same number from each.
    seed
        Decides the chains' random numbers.
    progress
        Told of each round of steps.
    warmup
        The steps of each chain that tune the sampler, and are dropped.
    thinning
        One step in this many is kept as a draw. All of them count toward the divergences.
    **settings
        Passed to NumPyro's `NUTS`.
    """
    # NumPyro's own way of starting would compile each of the model's operations on its own.
    potential = partial(potential_energy, program, (data,), {})
    kernel = NUTS(potential_fn=potential, max_tree_depth=(_DEEPEST_TREE_IN_WARMUP, _DEEPEST_TREE), **settings)

    @compiled
    def begin(key: Array) -> HMCState:
        sites = handlers.trace(handlers.substitute(program, jax.tree.map(jnp.asarray, dict(start)))).get_trace(data)
        free = {name: site for name, site in sites.items() if site["type"] == "sample" and not site["is_observed"]}
        unconstrained = {name: biject_to(site["fn"].support).inv(site["value"]) for name, site in free.items()}
        return kernel.init(key, warmup, unconstrained, (), {})

    def step(state: HMCState, _: None) -> tuple[HMCState, tuple]:
        state = kernel.sample(state, (), {})
        values = constrain_fn(program, (data,), {}, state.z, return_deterministic=True)
        sites = {name: value.astype("float32") for name, value in values.items() if name in kept}
        return state, (sites, state.diverging, state.num_steps, state.energy)

    take_steps = compiled(lambda state: jax.lax.scan(step, state, length=_STEPS_AT_ONCE))

    def run_round(state: HMCState) -> tuple[HMCState, tuple]:
        return jax.block_until_ready(take_steps(state))

    steps_kept = math.ceil(draws / CHAINS) * thinning
    rounds = math.ceil((warmup + steps_kept) / _STEPS_AT_ONCE)
    states = [begin(key) for key in jax.random.split(jax.random.key(seed), CHAINS)]
    by_round = []
    with ThreadPoolExecutor(CHAINS) as pool:
        for done in range(rounds):
            progress("Sampling by NUTS", done, rounds)
            # The first round compiles, so there the chains take turns.
            results = list(pool.map(run_round, states) if done else map(run_round, states))
            states = [state for state, _ in results]
            if (done + 1) * _STEPS_AT_ONCE > warmup:
                by_chain = jax.device_get([record for _, record in results])
                by_round.append(jax.tree.map(lambda *chains: np.stack(chains), *by_chain))
    progress("Sampling by NUTS", rounds, rounds)

    joined = jax.tree.map(lambda *parts: np.concatenate(parts, axis=1)[:, -steps_kept:], *by_round)
    sites, diverging, leapfrogs, energy = joined
    thinned = {name: values[:, ::thinning].copy() for name, values in sites.items()}
    return Chains(thinned, diverging, leapfrogs, energy)
