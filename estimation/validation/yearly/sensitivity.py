"""How far one state's estimates by group move under other priors on the standard deviations of the split."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from estimation.analysis.view import View
from estimation.core.fits import LatentFit, ModelKey
from estimation.core.options import DRAW_LIMITS, FitOptions
from estimation.core.progress import Progress, silent
from estimation.core.strata import BRIDGED_GROUPS, SEXES
from estimation.engine.hyperpriors import Role
from estimation.engine.latent import LatentModel
from estimation.engine.posterior import Posterior
from estimation.pipeline.sampling.groups import sample_recorded
from estimation.pipeline.sampling.yearly import sampled
from estimation.preparation.yearly import YearlyCounts
from estimation.validation.sensitivity import PRIORS, moved_quantiles
from estimation.validation.yearly.group_fit import GroupFit, at_birth

# Those that move the model for tables by age most: toward a large σ, toward a small one, and of its usual family.
EXTREME_PRIORS = ("1/σ² gamma, shape 0.25, scale 1", "1/σ² gamma, shape 2, scale 1000", "Pr(σ > 1) = 0.02")


def group_sensitivity(
    counts: YearlyCounts, deaths: np.ndarray, national: Mapping[ModelKey, LatentFit], seed: int, progress: Progress
) -> pd.DataFrame:
    """Tabulate quantiles of the change in life expectancy at birth, over units, years and sexes, weighted by people.

    The change is from a usual refit, whose priors are centered on the `national` fits, and is after the race
    correction. Each prior and group has a row for all estimates, and one for those of `min_population` people or more.
    """
    assert counts.by_group
    people = counts.by_group.person_years
    years = counts.by_group.of_counties.years
    # Only the center is wanted, which does not depend on the draws.
    options = FitOptions(draws=DRAW_LIMITS[0])

    def estimates(prior: str | None) -> tuple[np.ndarray, bool]:
        def sample(model: LatentModel, *settings: Any) -> Posterior:
            return sampled(_with_prior(model, prior) if prior else model, *settings)

        fit = GroupFit(counts, sample_recorded(counts, deaths, options, national, seed, silent, sample), national, seed)
        rates = fit.corrected_deaths / people
        values = np.empty(people.shape[:-1])
        for year, sex in np.ndindex(len(years), len(SEXES)):
            values[:, year, :, sex] = at_birth(rates[:, year, :, sex], years[year], SEXES[sex])
        return values, fit.converged

    progress("Other priors", 0, len(EXTREME_PRIORS) + 1)
    usual, usual_converged = estimates(None)
    weights = people.sum(axis=-1)
    rows = []
    for done, prior in enumerate(EXTREME_PRIORS, 1):
        progress("Other priors", done, len(EXTREME_PRIORS) + 1)
        other, converged = estimates(prior)
        for position, group in enumerate(BRIDGED_GROUPS):
            for fewest in (0, View.min_population):
                passes = weights[:, :, position].sum(axis=-1) >= fewest
                if passes.any():
                    moved = moved_quantiles((other - usual)[:, :, position][passes], weights[:, :, position][passes])
                    labels = {"prior": prior, "group": group, "min_population": int(fewest)}
                    rows.append(labels | moved | {"converged": converged and usual_converged})
    progress("Other priors", len(EXTREME_PRIORS) + 1, len(EXTREME_PRIORS) + 1)
    return pd.DataFrame(rows)


def _with_prior(model: LatentModel, prior: str) -> LatentModel:
    names = [name for term in model.design.terms for name in term.names_of(Role.LOG_SD)]
    changed = {name: PRIORS[prior](model.hyperpriors[name].shape) for name in names}
    return jax.device_put(replace(model, hyperpriors={**model.hyperpriors, **changed}))
