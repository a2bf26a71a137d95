"""Fits a model to a grid, by either method, with the sexes together or apart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimation.core.fits import Fit, LatentFit, ModelKey
from estimation.core.options import FitOptions, Model, Preset
from estimation.core.progress import Progress
from estimation.engine.laplace import sample_laplace
from estimation.engine.nuts import sample_nuts
from estimation.engine.posterior import Posterior
from estimation.geography.areas import names
from estimation.models.county import county_model
from estimation.models.joint import Form
from estimation.pipeline.sampling.by_state import ByState
from estimation.pipeline.sampling.joint import JointPosterior, sample_joint
from estimation.pipeline.tasks import LOCAL, Runner, Task
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid


@dataclass(frozen=True)
class Sampled:
    """`posteriors` are in the order of the sexes, under the keys of `parts_of`."""

    posteriors: Mapping[ModelKey, Posterior | JointPosterior | ByState]

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        parts = [posterior.log_rates(areas, period) for posterior in self.posteriors.values()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)

    def first(self, draws: int) -> "Sampled":
        return replace(self, posteriors={key: posterior.first(draws) for key, posterior in self.posteriors.items()})

    @property
    def converged(self) -> bool:
        return all(posterior.diagnostics.converged for posterior in self.posteriors.values())

    def records(self) -> dict[ModelKey, Fit]:
        return {key: posterior.record() for key, posterior in self.posteriors.items()}


def parts_of(grid: Grid, preset: Preset, model: Model = "spatial") -> dict[ModelKey, Grid]:
    """What is fitted separately, each under a key that says exactly what it is."""
    apart = len(grid.axes.groups) > 1 if model == "joint" else preset == "published"
    parts = {}
    for part in [grid.for_sex(sex) for sex in grid.axes.sexes] if apart else [grid]:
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
    """`national` has records of national fits; one is used only if its key shows the very same model."""
    posteriors: dict[ModelKey, Posterior | JointPosterior | ByState] = {}
    for key, part in parts_of(grid, options.preset, options.model).items():
        seed, prior = int(rng.integers(2**31)), national.get(key)
        if options.model == "joint":
            form: Form = "usmdb" if options.preset == "usmdb" else "default"
            posteriors[key] = sample_joint(part, form, options.draws, seed, progress, runner=runner)
        elif is_state_by_state(part, options):
            posteriors[key] = _state_by_state(part, options, prior, seed, progress, runner)
        else:
            (posteriors[key],) = runner.results("Fitting", [Task(_spatial, (part, options, prior, seed))], progress)
    return Sampled(posteriors)


def is_state_by_state(grid: Grid, options: FitOptions) -> bool:
    """One chain through several states' counties would take days."""
    return (options.model, options.method) == ("spatial", "nuts") and len(grid.places.blocks) > 1


def _state_by_state(
    grid: Grid, options: FitOptions, national: LatentFit | None, seed: int, progress: Progress, runner: Runner
) -> ByState:
    grids = {state: grid.for_state(state) for state in grid.places.states}
    tasks = [
        Task(_spatial, (own, options, national, seed + int(state)), names()[state]) for state, own in grids.items()
    ]
    posteriors = dict(zip(grids, runner.results("States", tasks, progress), strict=True))
    return ByState(grid.places.codes, {state: own.places.codes for state, own in grids.items()}, posteriors)


def _spatial(grid: Grid, options: FitOptions, national: LatentFit | None, seed: int, progress: Progress) -> Posterior:
    model = county_model(grid, options.preset, national, options.covariates, padded=options.method == "laplace")
    if options.method == "laplace":
        return sample_laplace(model, options.draws, seed, progress, options.smoothing)
    return sample_nuts(model, options.draws, seed, progress, options.smoothing, lambda x: at_birth(grid, np.exp(x)))
