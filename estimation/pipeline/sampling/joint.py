"""Fits the joint model to each state of a grid."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.core.diagnostics import NutsDiagnostics
from estimation.core.errors import InputError
from estimation.core.fits import JointFit, JointStateFit
from estimation.core.progress import Progress
from estimation.engine.chains import WARMUP, Chains, run_chains
from estimation.geography.areas import names
from estimation.models.joint import Form, JointModel, curves_for, joint_model, starting_point
from estimation.pipeline.tasks import LOCAL, Runner, Task
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid

# Every draw of every rate is held in memory.
MOST_RATES_DRAWN = 400_000_000
# With every step kept, the highest R-hat among a state's life expectancies is just over 1.02.
_THINNING = 2
_LOWER_MEDIAN_UPPER = [0.025, 0.5, 0.975]


@dataclass(frozen=True)
class JointPosterior:
    """The joint model's draws for all of a grid's states.

    Attributes
    ----------
    drawn : (draw, area, period, group, sex, age)
        The log rates. Those of neighbors in other states are left at zero, and are never reported.
    states
        Each state's coefficients and diagnostics.
    """

    drawn: np.ndarray
    states: dict[str, JointStateFit]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        return self.drawn[:, areas, period]

    def first(self, draws: int) -> "JointPosterior":
        return replace(self, drawn=self.drawn[:draws])

    @property
    def diagnostics(self) -> NutsDiagnostics:
        return NutsDiagnostics.worst_of([state.diagnostics for state in self.states.values()])

    def record(self) -> JointFit:
        return JointFit(self.states, self.diagnostics)


def sample_state(model: JointModel, draws: int, seed: int, progress: Progress, warmup: int = WARMUP) -> Chains:
    """Run the chains for one state."""
    start = starting_point(model)
    # The warm-up can learn a dense mass matrix only for a few coefficients.
    are_few = start["mu"].size <= warmup / 10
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
        dense_mass=[("mu",)] if are_few else False,
        target_accept_prob=0.85,
    )


def sample_joint(
    grid: Grid, form: Form, draws: int, seed: int, progress: Progress, warmup: int = WARMUP, runner: Runner = LOCAL
) -> JointPosterior:
    """Fit a grid that has one sex, or one group. States share nothing, as in the paper."""
    shape = grid.cells["observed"].shape
    if draws * np.prod(shape) > MOST_RATES_DRAWN:
        raise InputError(
            f"{draws:,} draws of {np.prod(shape):,} rates are too many for the joint model.",
            "Choose fewer states, years or draws, or use the spatial model.",
        )
    states = list(grid.places.blocks)
    tasks = [
        Task(_fit_state, (grid.for_state(state, ring=False), form, draws, seed + position, warmup), names()[state])
        for position, state in enumerate(states)
    ]
    drawn = np.zeros((draws, *shape), "float32")
    records = {}
    for position, (log_rates, record) in runner.run("States", tasks, progress):
        state = states[position]
        drawn[:, grid.places.blocks[state]] = log_rates
        records[state] = record
    return JointPosterior(drawn, dict(sorted(records.items())))


def _fit_state(
    grid: Grid, form: Form, draws: int, seed: int, warmup: int, progress: Progress
) -> tuple[np.ndarray, JointStateFit]:
    shape = grid.cells["observed"].shape
    areas, periods, groups, sexes, ages = shape
    curves, offset = curves_for(grid.axes.ages, form)
    model = JointModel.of(grid.rows, (areas, periods, groups * sexes, ages), curves, offset, form)
    chains = sample_state(model, draws, seed, progress, warmup)
    drawn = chains.pooled("log_rates").reshape(-1, *shape)
    return drawn[:draws], JointStateFit(
        subpopulations=tuple(grid.axes.groups if groups > 1 else grid.axes.sexes),
        coefficients=_quantiles(chains.pooled("mu")),
        correlations=_quantiles(correlations(chains)) if "county_root" in chains.sites else None,
        diagnostics=chains.diagnostics(at_birth(grid, np.exp(drawn))),
    )


def correlations(chains: Chains) -> np.ndarray:
    """Give ω's correlations as (draw, period, component, pair), with pairs in the order of `numpy.tril_indices`."""
    root = chains.pooled("county_root")
    rows, columns = np.tril_indices(root.shape[-1], -1)
    return (root @ root.mT)[..., rows, columns]


def _quantiles(draws: np.ndarray) -> list:
    return np.quantile(draws.astype(float), _LOWER_MEDIAN_UPPER, axis=0).round(3).tolist()
