"""A model fitted to all the counts once, from which a study's many refits start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from estimation.inference.hyperparameters import Optimum, held_at, optimise
from estimation.inference.laplace import draw
from estimation.inference.mode import first_guess
from estimation.inference.sampling import Sampled, parts_of
from estimation.models.county import county_model, observations
from estimation.models.latent import LatentModel
from estimation.options import COVARIATES, Preset
from estimation.preparation.grid import Grid
from estimation.progress import Progress
from estimation.validation.options import Variant


@dataclass(frozen=True)
class Baseline:
    """`fits` has one for the sexes together, or one for each."""

    preset: Preset
    fits: dict[str, tuple[LatentModel, Optimum]]

    @classmethod
    def fit(
        cls, grid: Grid, variant: Variant, known: Mapping[str, Any], rng: np.random.Generator, progress: Progress
    ) -> "Baseline":
        """`known` has the hyperparameters of earlier fits of this variant to these counts, which are taken as given."""
        preset: Preset = "published" if variant == "published" else "default"
        fits = {}
        for key, part in parts_of(grid, preset).items():
            model = county_model(part, preset, used=() if variant == "no-covariates" else COVARIATES)
            if set(known.get(key, ())) == set(model.start):
                hyper = {name: np.asarray(x, float) for name, x in known[key].items()}
                fits[key] = model, held_at(model, hyper, first_guess(model))
            else:
                fits[key] = model, optimise(model, rng, progress)
        return cls(preset, fits)

    @property
    def hyperparameters(self) -> dict[str, dict[str, Any]]:
        return {key: {name: x.tolist() for name, x in optimum.hyper.items()} for key, (_, optimum) in self.fits.items()}

    def refit(self, grid: Grid, draws: int, rng: np.random.Generator) -> Sampled:
        """To other counts for the same cells, with the hyperparameters held."""
        posteriors = {}
        for key, part in parts_of(grid, self.preset).items():
            model, optimum = self.fits[key]
            model = replace(model, observations=jax.device_put(observations(part.rows)))
            posteriors[key] = draw(model, held_at(model, optimum.hyper, optimum.mode.point.x), draws, rng)
        return Sampled(posteriors)
