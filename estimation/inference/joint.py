"""Fits the joint model to each state of a grid."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from estimation.errors import InputError
from estimation.geography.areas import names
from estimation.inference.chains import WARMUP, Chains, run_chains
from estimation.lifetables.grids import at_birth
from estimation.models.joint import Form, JointModel, curves_for, joint_model, starting_point
from estimation.preparation.grid import Grid
from estimation.progress import Progress

# Every draw of every rate is held in memory.
MOST_RATES_DRAWN = 400_000_000
# With every step kept, the highest R-hat among a state's life expectancies is just over 1.02.
_THINNING = 2
_LIMITS = [0.025, 0.5, 0.975]


@dataclass(frozen=True)
class JointPosterior:
    """`rates` is (draw, area, period, group, sex, age), in logs. `states` has each one's coefficients and checks."""

    rates: np.ndarray
    states: dict[str, dict[str, Any]]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        return self.rates[:, areas, period]

    def first(self, draws: int) -> "JointPosterior":
        return replace(self, rates=self.rates[:draws])

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The worst of the states'."""
        each = [state["diagnostics"] for state in self.states.values()]
        worst: dict[str, Any] = {
            "converged": all,
            "highest_r_hat": max,
            "divergences": sum,
            "longest_paths": sum,
            "mean_steps": max,
        }
        return {name: worst.get(name, min)(own[name] for own in each) for name in each[0]}

    def record(self) -> dict[str, Any]:
        return {"states": self.states, "diagnostics": self.diagnostics}


def sample_state(model: JointModel, draws: int, seed: int, progress: Progress, warmup: int = WARMUP) -> Chains:
    start = starting_point(model)
    return run_chains(
        partial(joint_model, guided=True),
        model,
        start,
        ["log_rates", "mu", "county_root"],
        draws,
        seed,
        progress,
        warmup,
        _THINNING,
        dense_mass=[("mu",)] if start["mu"].size <= warmup / 10 else False,
        target_accept_prob=0.85,
    )


def sample_joint(
    grid: Grid, form: Form, draws: int, seed: int, progress: Progress, warmup: int = WARMUP
) -> JointPosterior:
    """The grid has one sex, or one group. States share nothing, as in the paper."""
    shape, (periods, groups, sexes, ages) = grid.cells["observed"].shape, grid.axes.shape
    if draws * np.prod(shape) > MOST_RATES_DRAWN:
        raise InputError(
            f"{draws:,} draws of {np.prod(shape):,} rates are too many for the joint model.",
            "Choose fewer states, years or draws, or use the spatial model.",
        )
    # Neighbours from other states are never reported.
    rates, states = np.zeros((draws, *shape), "float32"), {}
    area, within = np.divmod(grid.rows["cell"].to_numpy(), np.prod(shape[1:]))
    for index, (state, areas) in enumerate(grid.places.blocks.items()):
        own = np.isin(area, areas)
        rows = grid.rows[own].assign(cell=np.searchsorted(areas, area[own]) * np.prod(shape[1:]) + within[own])
        model = JointModel.of(
            rows, (len(areas), periods, groups * sexes, ages), *curves_for(grid.axes.ages, form), form
        )

        def named(stage: str, done: int, total: int, state: str = state) -> None:
            progress(f"{stage}: {names()[state]}", done, total)

        chains = sample_state(model, draws, seed + index, named, warmup)
        drawn = chains.pooled("log_rates").reshape(-1, len(areas), *shape[1:])
        rates[:, areas] = drawn[:draws]
        states[state] = {
            "subpopulations": grid.axes.groups if groups > 1 else grid.axes.sexes,
            "coefficients": _quantiles(chains.pooled("mu")),
            "correlations": _quantiles(correlations(chains)) if "county_root" in chains.sites else None,
            "diagnostics": chains.diagnostics(at_birth(grid, np.exp(drawn))),
        }
    return JointPosterior(rates, states)


def correlations(chains: Chains) -> np.ndarray:
    """(draw, period, component, pair), with pairs in the order of `numpy.tril_indices`."""
    root = chains.pooled("county_root")
    return (root @ root.mT)[(..., *np.tril_indices(root.shape[-1], -1))]


def _quantiles(draws: np.ndarray) -> list:
    return np.quantile(draws.astype(float), _LIMITS, axis=0).round(3).tolist()
