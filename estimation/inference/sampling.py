"""Fits the county model to a grid, by either method, with the sexes together or apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.inference.laplace import sample_laplace
from estimation.inference.nuts import sample_nuts
from estimation.inference.posterior import Posterior
from estimation.models.county import county_model
from estimation.options import FitOptions
from estimation.preparation.grid import Grid
from estimation.progress import Progress


@dataclass(frozen=True)
class Sampled:
    """`posteriors` are in the order of the sexes, each under a key that says exactly what was fitted."""

    posteriors: dict[str, Posterior]
    used_national: bool

    def log_rates(self, areas: np.ndarray, period: int) -> np.ndarray:
        return np.concatenate([posterior.log_rates(areas, period) for posterior in self.posteriors.values()], axis=-2)

    def records(self) -> dict[str, dict[str, Any]]:
        """What a run keeps of each fit, and a later state fit centres its priors on."""
        return {
            key: {
                "hyperparameters": posterior.hyperparameters,
                "slopes": {
                    term.name: posterior.draws[term.name].mean(axis=0).round(5).tolist()
                    for term in posterior.design.shared
                    if term.covariates != (0,)
                },
                "diagnostics": posterior.diagnostics,
            }
            for key, posterior in self.posteriors.items()
        }


def sample(
    grid: Grid, options: FitOptions, national: Mapping[str, Any], rng: np.random.Generator, progress: Progress
) -> Sampled:
    """`national` has records of national fits; one is used only if its key shows the very same model."""
    parts = [grid.for_sex(sex) for sex in grid.axes.sexes] if options.preset == "published" else [grid]
    sampler = sample_nuts if options.method == "nuts" else sample_laplace
    posteriors = {}
    for part in parts:
        axes, infants = part.axes, "with" if part.cells["observed"].isel(age=0).any() else "without"
        key = (
            f"{options.preset} model by {part.places.level}; {' '.join(axes.groups)}; {' '.join(axes.sexes)}; "
            f"{len(axes.periods)} periods; {len(axes.bands)} ages, {infants} rows for the first"
        )
        model = county_model(part, options.preset, national.get(key))
        posteriors[key] = sampler(model, options.draws, int(rng.integers(2**31)), progress)
    return Sampled(posteriors, any(key in national for key in posteriors))
