"""How far estimates move under other priors on the standard deviations (Dwyer-Lindgren et al. 2022, 2.3)."""

from dataclasses import replace
from functools import partial
from itertools import product

import jax
import numpy as np
import pandas as pd

from estimation.core.progress import Progress, silent
from estimation.engine.compiling import compiled
from estimation.engine.hyperparameters import Optimum, optimise
from estimation.engine.latent import LatentModel
from estimation.engine.priors import LogSd, log_sd_prior
from estimation.engine.vectors import unpack
from estimation.models.county import county_model
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid

PRIORS = {
    **{
        f"Pr(σ > {above}) = {chance}": partial(log_sd_prior, above=above, chance=chance)
        for above, chance in product((1, 5), (0.02, 0.05, 0.1, 0.4, 0.8))
        if (above, chance) != (5, 0.05)
    },
    **{
        f"1/σ² gamma, shape {shape}, scale {scale}": partial(LogSd, -2 * shape, 1 / scale, -2)
        for scale, shape in product((1, 100, 1000), (0.25, 0.5, 1, 2))
    },
    **{f"σ half-normal, scale {scale}": partial(LogSd, 1, 0.5 / scale**2, 2) for scale in (1, 2, 4)},
}
_QUANTILES = {"lowest": 0.01, "lower": 0.25, "median": 0.5, "upper": 0.75, "highest": 0.99}
_log_rates = compiled(lambda model, x: model.log_rates(unpack(model.design, x)))


def sensitivity(grid: Grid, seed: int, progress: Progress) -> pd.DataFrame:
    """For each prior and group: quantiles, weighted by population, of the change in life expectancy at the mode."""
    model, areas = county_model(grid), np.concatenate(list(grid.places.blocks.values()))
    people = grid.cells["person_years"].sum("age").to_numpy()[areas]

    def fitted(model: LatentModel, start: Optimum | None = None) -> tuple[Optimum, np.ndarray]:
        # The same probes for every prior, so that the differences are not their noise.
        optimum = optimise(model, np.random.default_rng(seed), silent, start and start.mode.point.x)
        return optimum, at_birth(grid, np.exp(np.asarray(_log_rates(model, optimum.mode.point.x))[areas]))

    (first, usual), rows = fitted(model), []
    for done, (label, prior) in enumerate(PRIORS.items()):
        progress("Other priors", done, len(PRIORS))
        priors = {
            name: prior(own.shape()) if isinstance(own, LogSd) else own for name, own in model.hyperpriors.items()
        }
        optimum, other = fitted(jax.device_put(replace(model, hyperpriors=priors, start=dict(first.hyper))), first)
        for index, group in enumerate(grid.axes.groups):
            moved, weights = (other - usual)[:, :, index].ravel(), people[:, :, index].ravel()
            found = np.quantile(moved, list(_QUANTILES.values()), weights=weights, method="inverted_cdf")
            rows.append(
                {
                    "prior": label,
                    "group": group,
                    **dict(zip(_QUANTILES, found, strict=True)),
                    "converged": optimum.converged,
                }
            )
    progress("Other priors", len(PRIORS), len(PRIORS))
    return pd.DataFrame(rows)
