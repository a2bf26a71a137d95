"""A model fitted to all the counts once, from which a study's many refits start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import jax
import numpy as np

from estimation.core.diagnostics import Hyperparameters
from estimation.core.fits import ModelKey
from estimation.core.options import COVARIATES, Preset
from estimation.core.progress import Progress
from estimation.engine.hyperparameters import Optimum, held_at, optimize
from estimation.engine.laplace import draw
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import DeathRanges
from estimation.engine.mode import first_guess
from estimation.models.county import county_model
from estimation.pipeline.sampling.sampler import Sampled, parts_of
from estimation.preparation.grid import Grid
from estimation.validation.options import Variant


def _preset(variant: Variant) -> Preset:
    return "published" if variant == "published" else "default"


def _models(grid: Grid, variant: Variant) -> dict[ModelKey, LatentModel]:
    preset = _preset(variant)
    used = () if variant == "no-covariates" else COVARIATES
    return {key: county_model(part, preset, used=used) for key, part in parts_of(grid, preset).items()}


def best_hyperparameters(
    grid: Grid, variant: Variant, known: Mapping[ModelKey, Hyperparameters], seed: int, progress: Progress
) -> dict[str, Hyperparameters]:
    """Find the hyperparameters of each part of a variant, under the part's key, in a form that JSON can hold.

    `known` has those of earlier fits of this variant to these counts, which are taken as given.
    """
    rng = np.random.default_rng(seed)
    found: dict[str, Hyperparameters] = {}
    for key, model in _models(grid, variant).items():
        is_known = set(known.get(key, ())) == set(model.start)
        hyper = known[key] if is_known else optimize(model, rng, progress).hyper
        found[str(key)] = {name: np.asarray(value).tolist() for name, value in hyper.items()}
    return found


@dataclass(frozen=True)
class Baseline:
    """A model and its optimum for all the counts. `fits` has one for the sexes together, or one for each."""

    preset: Preset
    fits: dict[ModelKey, tuple[LatentModel, Optimum]]

    @classmethod
    def at(cls, grid: Grid, variant: Variant, hyperparameters: Mapping[str, Hyperparameters]) -> "Baseline":
        """Find the mode at what `best_hyperparameters` gave."""
        fits = {}
        for key, model in _models(grid, variant).items():
            hyper = {name: np.asarray(value, float) for name, value in hyperparameters[str(key)].items()}
            fits[key] = model, held_at(model, hyper, first_guess(model))
        return cls(_preset(variant), fits)

    def refit(self, grid: Grid, draws: int, rng: np.random.Generator) -> Sampled:
        """Fit other counts for the same cells, with the hyperparameters held."""
        posteriors = {}
        for key, part in parts_of(grid, self.preset).items():
            model, optimum = self.fits[key]
            model = jax.device_put(replace(model, observations=DeathRanges.shown_and_hidden(part.rows, padded=True)))
            posteriors[key] = draw(model, held_at(model, optimum.hyper, optimum.mode.point.x), draws, rng)
        return Sampled(posteriors)
