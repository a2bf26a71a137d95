"""How far estimates move under other priors on the standard deviations (Dwyer-Lindgren et al. 2022, 2.3)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import jax
import numpy as np
import pandas as pd

from estimation.core.progress import Progress, silent
from estimation.engine.compiling import compiled
from estimation.engine.hyperparameters import Optimum, optimize
from estimation.engine.hyperpriors import LogSd, log_sd_prior
from estimation.engine.latent import LatentModel
from estimation.engine.vectors import unpack
from estimation.models.county import county_model
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid


def _other_priors() -> dict[str, Callable[[tuple[int, ...]], LogSd]]:
    """List the paper's alternatives to its usual prior, by label. Each takes the shape of a hyperparameter."""
    priors: dict[str, Callable[[tuple[int, ...]], LogSd]] = {}
    for above, chance in product((1, 5), (0.02, 0.05, 0.1, 0.4, 0.8)):
        if (above, chance) != (5, 0.05):
            priors[f"Pr(σ > {above}) = {chance}"] = partial(log_sd_prior, above=above, chance=chance)
    for scale, shape in product((1, 100, 1000), (0.25, 0.5, 1, 2)):
        priors[f"1/σ² gamma, shape {shape}, scale {scale}"] = partial(LogSd.of, -2 * shape, 1 / scale, -2)
    for scale in (1, 2, 4):
        priors[f"σ half-normal, scale {scale}"] = partial(LogSd.of, 1, 0.5 / scale**2, 2)
    return priors


PRIORS = _other_priors()
_QUANTILES = {"lowest": 0.01, "lower": 0.25, "median": 0.5, "upper": 0.75, "highest": 0.99}
_MOST_RESTARTS = 8
_log_rates = compiled(lambda model, x: model.log_rates(unpack(model.design, x)))


def moved_quantiles(moved: np.ndarray, people: np.ndarray) -> dict[str, float]:
    """Give the quantiles of some changes, each weighted by its people, under the names of the table's columns."""
    values = np.quantile(moved.ravel(), list(_QUANTILES.values()), weights=people.ravel(), method="inverted_cdf")
    return dict(zip(_QUANTILES, values, strict=True))


def sensitivity(grid: Grid, seed: int, progress: Progress) -> pd.DataFrame:
    """Tabulate, by prior and group, population-weighted quantiles of the change in life expectancy at the mode."""
    model = county_model(grid)
    areas = np.concatenate(list(grid.places.blocks.values()))
    people = grid.cells["person_years"].sum("age").to_numpy()[areas]

    def fit(model: LatentModel, since: Optimum | None = None) -> tuple[Optimum, np.ndarray]:
        x = None
        if since is not None:
            model, x = jax.device_put(replace(model, start=dict(since.hyper))), since.mode.point.x
        # The same probes for every prior, so that the differences are not their noise.
        optimum = optimize(model, np.random.default_rng(seed), silent, x)
        log_rates = np.asarray(_log_rates(model, optimum.mode.point.x))[areas]
        return optimum, at_birth(grid, np.exp(log_rates))

    usual_optimum, usual = fit(model)
    # A new search stops by a stricter rule than a long one, so it may move on under the very same prior.
    for _ in range(_MOST_RESTARTS):
        usual_optimum, usual = fit(model, usual_optimum)
        if usual_optimum.steps == 1:
            break
    rows = []
    for done, (label, make_prior) in enumerate(PRIORS.items()):
        progress("Other priors", done, len(PRIORS))
        changed = {name: make_prior(old.shape) for name, old in model.hyperpriors.items() if isinstance(old, LogSd)}
        optimum, other = fit(replace(model, hyperpriors={**model.hyperpriors, **changed}), usual_optimum)
        for position, group in enumerate(grid.axes.groups):
            quantiles = moved_quantiles((other - usual)[:, :, position], people[:, :, position])
            rows.append({"prior": label, "group": group, **quantiles, "converged": optimum.converged})
    progress("Other priors", len(PRIORS), len(PRIORS))
    return pd.DataFrame(rows)
