"""Fits a model to a grid, by either method, with the sexes together or apart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from estimation.core.diagnostics import LaplaceDiagnostics, NutsDiagnostics
from estimation.core.fits import Fit, LatentFit, ModelKey
from estimation.core.options import FitOptions, Model, Preset
from estimation.core.progress import Progress
from estimation.engine.laplace import sample_laplace
from estimation.engine.posterior import Posterior
from estimation.geography.areas import names
from estimation.models.county import county_model
from estimation.pipeline.sampling.by_state import ByState
from estimation.pipeline.tasks import LOCAL, Runner, Task
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid

if TYPE_CHECKING:
    from estimation.pipeline.sampling.joint import JointPosterior


@dataclass(frozen=True)
class Sampled:
    """The posteriors of a grid's parts, as one. They are in the order of the sexes, under the keys of `parts_of`."""

    posteriors: Mapping[ModelKey, "Posterior | JointPosterior | ByState"]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        """Make the draws of some areas' log rates in one period, as (draw, area, group, sex, age)."""
        parts = [posterior.log_rates(areas, period) for posterior in self.posteriors.values()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)

    def first(self, draws: int) -> "Sampled":
        """Keep only the first draws."""
        return replace(self, posteriors={key: posterior.first(draws) for key, posterior in self.posteriors.items()})

    @property
    def converged(self) -> bool:
        return all(posterior.diagnostics.converged for posterior in self.posteriors.values())

    def records(self) -> dict[ModelKey, Fit]:
        """Give what a run keeps of each fit."""
        return {key: posterior.record() for key, posterior in self.posteriors.items()}


def parts_of(grid: Grid, preset: Preset, model: Model = "spatial") -> dict[ModelKey, Grid]:
    """Split a grid into what is fitted separately, each under a key that says exactly what it is."""
    # The joint model correlates the groups or the sexes, but not both.
    sexes_apart = len(grid.axes.groups) > 1 if model == "joint" else preset == "published"
    grids = [grid.for_sex(sex) for sex in grid.axes.sexes] if sexes_apart else [grid]
    parts = {}
    for part in grids:
        key = ModelKey(
            preset=preset,
            is_joint=model == "joint",
            level=part.places.level,
            groups=tuple(part.axes.groups),
            sexes=tuple(part.axes.sexes),
            periods=len(part.axes.periods),
            age_bands=len(part.axes.bands),
            has_first_age=bool(part.cells["observed"].isel(age=0).any()),
        )
        parts[key] = part
    return parts


def sample(
    grid: Grid,
    options: FitOptions,
    national: Mapping[ModelKey, LatentFit],
    rng: np.random.Generator,
    progress: Progress,
    runner: Runner = LOCAL,
) -> Sampled:
    """Fit the model of `options`. A `national` fit centers the priors only if its key shows the very same model."""
    posteriors: dict[ModelKey, Posterior | JointPosterior | ByState] = {}
    for key, part in parts_of(grid, options.preset, options.model).items():
        seed = int(rng.integers(2**31))
        if options.model == "joint":
            posteriors[key] = _jointly(part, options, seed, progress, runner)
        elif is_state_by_state(part, options):
            posteriors[key] = _state_by_state(part, options, national.get(key), seed, progress, runner)
        else:
            method = _by_laplace if options.method == "laplace" else _by_nuts
            task = Task(method, (part, options, national.get(key), seed))
            (posteriors[key],) = runner.results("Fitting", [task], progress)
    return Sampled(posteriors)


def is_state_by_state(grid: Grid, options: FitOptions) -> bool:
    """Say whether each state is sampled apart, since one chain through several states' counties would take days."""
    return (options.model, options.method) == ("spatial", "nuts") and len(grid.places.blocks) > 1


def _jointly(grid: Grid, options: FitOptions, seed: int, progress: Progress, runner: Runner) -> "JointPosterior":
    from estimation.pipeline.sampling.joint import sample_joint  # NumPyro is slow to load.

    is_usmdb = options.preset == "usmdb"
    return sample_joint(grid, "usmdb" if is_usmdb else "default", options.draws, seed, progress, runner=runner)


def _state_by_state(
    grid: Grid, options: FitOptions, national: LatentFit | None, seed: int, progress: Progress, runner: Runner
) -> ByState:
    grids = {state: grid.for_state(state) for state in grid.places.states}
    tasks = [
        Task(_by_nuts, (part, options, national, seed + int(state)), names()[state]) for state, part in grids.items()
    ]
    posteriors = dict(zip(grids, runner.results("States", tasks, progress), strict=True))
    return ByState(grid.places.codes, {state: part.places.codes for state, part in grids.items()}, posteriors)


def _by_laplace(
    grid: Grid, options: FitOptions, national: LatentFit | None, seed: int, progress: Progress
) -> Posterior[LaplaceDiagnostics]:
    model = county_model(grid, options.preset, national, options.covariates)
    return sample_laplace(model, options.draws, seed, progress, options.smoothing)


def _by_nuts(
    grid: Grid, options: FitOptions, national: LatentFit | None, seed: int, progress: Progress
) -> Posterior[NutsDiagnostics]:
    from estimation.engine.nuts import sample_nuts  # NumPyro is slow to load.

    def life_expectancy(log_rates: np.ndarray) -> np.ndarray:
        return at_birth(grid, np.exp(log_rates))

    model = county_model(grid, options.preset, national, options.covariates, padded=False)
    return sample_nuts(model, options.draws, seed, progress, options.smoothing, watched=life_expectancy)
