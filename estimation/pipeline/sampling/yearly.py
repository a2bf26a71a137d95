"""Fits the two stages of the yearly model, and joins their draws into the code of every county's rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import jax
import numpy as np

from estimation.core.fits import LatentFit, ModelKey
from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.core.strata import SEXES, STANDARD_AGES
from estimation.core.threads import in_threads
from estimation.engine.hyperparameters import held_at
from estimation.engine.laplace import draw, sample_laplace
from estimation.engine.latent import LatentModel
from estimation.engine.mode import first_guess
from estimation.engine.posterior import Posterior
from estimation.models.death_sums import revealed_share
from estimation.models.yearly import county_model, national_log_rates, state_model
from estimation.preparation.yearly import YearlyCounts
from estimation.store.rate_code import RateCode, StateCode

STATE_STAGE, COUNTY_STAGE = (
    ModelKey("default", False, level, ("all",), SEXES, 0, len(STANDARD_AGES), has_first_age=True, is_yearly=True)
    for level in ("state", "county")
)
_FOR_A_MEAN = slice(200)


@dataclass(frozen=True)
class YearlyDraws:
    """All that a yearly fit found, for the years that are reported.

    Attributes
    ----------
    code, states
        `code.rates(states[state], year)` gives the draws of a state's units.
    own_counts : (unit, year)
        How much of each year's deaths a unit's own counts pin down.
    fits
        What a run keeps of each stage.
    """

    code: RateCode
    states: Mapping[str, StateCode]
    own_counts: np.ndarray
    fits: Mapping[ModelKey, LatentFit]

    def mean_deaths(self) -> np.ndarray:
        """Give (unit, year, sex, age) deaths, near enough for the groups' counts to be set against."""
        code = self.code.only(draws=_FOR_A_MEAN)

        def of_state(whole: StateCode) -> np.ndarray:
            state = whole.only(draws=_FOR_A_MEAN)
            rates = np.stack([code.rates(state, year).mean(axis=0) for year in range(len(code.basis))], axis=1)
            return (rates * state.person_years)[:, :, 0].astype("float32")

        return np.concatenate(list(in_threads(of_state, self.states.values())))


def sample_yearly(
    counts: YearlyCounts,
    options: FitOptions,
    national: Mapping[ModelKey, LatentFit],
    seed: int,
    progress: Progress,
    sample: Callable[..., Posterior] | None = None,
) -> YearlyDraws:
    """Fit the states, and then the counties relative to the states' mean rates. `sample` stands in for `sampled`."""
    sample = sample or sampled
    state_log_rates, of_states = sample_states(counts, options, national.get(STATE_STAGE), seed, progress, sample)
    state_rates = np.exp(state_log_rates).mean(axis=-1, dtype=float)
    model = county_model(counts, state_rates, national.get(COUNTY_STAGE), options.covariates)
    assert model.sums
    own_counts = revealed_share(jax.device_get(model.sums))[:, counts.reported]
    posterior = sample(model, options, options.smoothing, seed + 1, progress, "counties")
    code, states = coded(counts, posterior, state_log_rates)
    return YearlyDraws(code, states, own_counts, {STATE_STAGE: of_states, COUNTY_STAGE: posterior.record()})


def sample_states(
    counts: YearlyCounts,
    options: FitOptions,
    national: LatentFit | None,
    seed: int,
    progress: Progress,
    sample: Callable[..., Posterior],
) -> tuple[np.ndarray, LatentFit]:
    """Draw the states' log rates, as (state, year, group, sex, age, draw)."""
    model = state_model(counts, national)
    posterior = sample(model, options, 1, seed, progress, "states")
    states, years, *_ = model.design.shape
    by_year = [np.moveaxis(posterior.log_rates(np.arange(states), year), 0, -1) for year in range(years)]
    return np.stack(by_year, axis=1) + national_log_rates(counts)[..., None].astype("float32"), posterior.record()


def sampled(
    model: LatentModel, options: FitOptions, smoothing: float, seed: int, progress: Progress, label: str
) -> Posterior:
    def labeled(stage: str, done: int, total: int) -> None:
        progress(f"{stage}: {label}", done, total)

    if options.method == "nuts":
        from estimation.engine.nuts import sample_nuts  # NumPyro is slow to load.

        return sample_nuts(model, options.draws, seed, labeled, smoothing)
    return sample_laplace(model, options.draws, seed, labeled, smoothing)


def sampled_at_start(
    model: LatentModel, options: FitOptions, smoothing: float, seed: int, progress: Progress, label: str
) -> Posterior:
    """Stand in for `sampled`, for a study that holds the hyperparameters where their search would begin."""
    optimum = held_at(model, jax.device_get(model.start), first_guess(model))
    return draw(model, optimum, options.draws, np.random.default_rng(seed), progress)


def coded(
    counts: YearlyCounts, posterior: Posterior, state_log_rates: np.ndarray
) -> tuple[RateCode, dict[str, StateCode]]:
    """Join the stages. Shared terms that multiply no covariate are left out, since scaling to a state undoes them."""
    design = jax.device_get(posterior.design)
    years = counts.reported
    within_year = design.shape[2:]
    basis = np.hstack([reduce(np.kron, term.bases) for term in design.local]).reshape(*design.shape[1:], -1)
    slopes = np.zeros((*within_year, design.covariates.shape[-1], posterior.shared.shape[-1]), "float32")
    for term in design.slopes:
        drawn = posterior.draws_of(term.name)[:, :, 0]
        slopes[..., term.covariate_slice, :] += np.einsum(
            "rmgsa,Gg,Ss,Aa->GSAmr", drawn, *term.bases[1:], optimize=True
        )
    states = {
        state: StateCode(
            coefficients=posterior.local_draws(units),
            covariates=design.covariates[units][:, years, :, 1:].astype("float32"),
            log_rates=log_rates[years],
            person_years=counts.of_counties.person_years[units][:, years],
        )
        for (state, units), log_rates in zip(counts.places.blocks.items(), state_log_rates, strict=True)
    }
    return RateCode(basis[years].astype("float32"), slopes[..., 1:, :]), states
