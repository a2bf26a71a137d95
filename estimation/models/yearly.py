"""The two stages of the yearly model, put together from margins. `yearly_terms` has their equations."""

from collections.abc import Mapping, Sequence

import jax
import numpy as np

from estimation.core.fits import LatentFit
from estimation.core.options import COVARIATES
from estimation.engine.axes import Shape
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import Role, normal
from estimation.engine.latent import LatentModel
from estimation.engine.sums import DeathSums
from estimation.lifetables.schedules import RATE_YEARS, national_rates_by_year
from estimation.models.death_sums import death_sums
from estimation.models.yearly_terms import OF_COUNTIES, OF_STATES, Terms, YearlyLayout
from estimation.preparation.county_traits import county_traits
from estimation.preparation.yearly import YearlyCounts

Usual = Mapping[str, float | Sequence[float]]
# Hyperparameters near where the national fit ends. A search begins here, and a fit of a few states that has no national
# run to go by centers its priors here.
_USUAL_FOR_STATES: Usual = {
    "age_residual.age_log_ratio": [3.0, 1.2],
    "age_residual.log_sd": -5.5,
    "bad_year.log_sd": -5.5,
    "by_sex.age_rho": 0.0,
    "by_sex.log_sd": [-3.2, -2.0, -2.7, -3.5, -3.6],
    "course_by_age.age_log_ratio": [0.5, -1.2],
    "course_by_age.age_rho": 1.7,
    "course_by_age.log_sd": -4.1,
    "course_by_age.period_rho": 4.7,
    "drift.age_correlation": [0.3, 0.3, 0.4, 0.3, 0.2, 0.8, 0.1, 0.0, 0.3, 0.5],
    "drift.log_sd": [-4.2, -2.7, -3.0, -3.1, -3.6],
    "drift_by_sex.log_sd": [-3.3, -3.8, -4.5, -4.0],
    "level.age_rho": 2.8,
    "level.log_sd": [-2.5, -2.1, -2.3, -2.3, -2.3, -2.5, -3.2],
    "pandemic.age_rho": 2.0,
    "pandemic.log_sd": [-3.6, -3.3, -3.6],
    "pandemic.period_rho": 0.5,
    "pandemic.year_log_ratio": [-0.1, -1.2, -1.8],
    "sex_course.age_rho": -2.0,
    "sex_course.log_sd": [-3.7, -3.8, -4.5],
    "sex_course.period_rho": 2.5,
    "young_adults_year.log_sd": -3.8,
    "young_adults_year.period_rho": 5.6,
}
_USUAL_FOR_COUNTIES: Usual = {
    "age_residual.age_log_ratio": [1.1, -0.8],
    "age_residual.log_sd": -3.4,
    "bad_year.log_sd": -4.9,
    "by_sex.age_rho": 0.8,
    "by_sex.log_sd": [-3.0, -1.9, -2.2, -3.1, -3.9],
    "course.age_rho": -0.1,
    "course.log_sd": [-3.6, -3.5, -3.6],
    "course.period_rho": 2.2,
    "drift.age_correlation": [0.5, 0.1, -0.4, 0.0, -0.5, -0.2, -0.1, 0.0, 0.0, 0.1],
    "drift.area_rho": -0.3,
    "drift.log_sd": [-3.0, -2.6, -3.0, -2.9, -2.6],
    "drift_by_sex.log_sd": [-1.7, -3.3, -4.4, -2.7],
    "level.age_rho": 1.3,
    "level.area_rho": 1.3,
    "level.log_sd": [-2.5, -2.6, -1.2, -2.0, -2.3, -2.3, -3.2],
    "own_level.age_rho": 0.0,
    "own_level.log_sd": [-3.0, -2.9],
    "pandemic.age_rho": 1.2,
    "pandemic.area_rho": 1.2,
    "pandemic.log_sd": [-2.6, -2.8, -3.1],
    "pandemic.period_rho": -0.4,
    "pandemic.year_log_ratio": [-0.3, -1.3, -1.4],
    "sex_course.log_sd": -4.2,
    "sex_course.period_rho": -0.3,
    "young_adults_year.area_rho": 0.2,
    "young_adults_year.log_sd": -3.5,
    "young_adults_year.period_rho": 6.2,
}
_HYPER_SD_AROUND_NATION = 0.5
SLOPE_SD_AROUND_NATION = 0.01


def national_log_rates(counts: YearlyCounts) -> np.ndarray:
    """Give what the states' log rates are relative to, as (year, group, sex, age)."""
    return np.log(national_rates_by_year(counts.of_states.years))[:, None]


def state_model(counts: YearlyCounts, national: LatentFit | None = None) -> LatentModel:
    """Describe the first stage. Its η is each state's log rate less `national_log_rates`."""
    margins = counts.of_states
    shape = Shape(*margins.person_years.shape)
    unknown = [year for year in margins.years if year not in RATE_YEARS]
    layout = YearlyLayout(shape, np.array(margins.years), unknown_years=unknown)
    design = _design(OF_STATES, layout, np.ones((*shape[:3], 1)))
    sums = death_sums(margins, np.exp(national_log_rates(counts))[None], np.zeros(shape.areas, int))
    return stage_model(design, sums, _USUAL_FOR_STATES, national, counts.places.is_national, slopes={})


def county_model(
    counts: YearlyCounts, state_rates: np.ndarray, national: LatentFit | None = None, used: Sequence[str] = COVARIATES
) -> LatentModel:
    """Describe the second stage. Its η is each county's log rate less its state's.

    Parameters
    ----------
    counts
        The margins.
    state_rates : (state, year, group, sex, age)
        The first stage's posterior means.
    national
        The same stage's national fit, on whose hyperparameters and slopes the priors are then centered.
    used
        The covariates to use, of those that a user may leave out.
    """
    margins = counts.of_counties
    shape = Shape(*margins.person_years.shape)
    sums = death_sums(margins, state_rates, counts.state_of_unit)

    traits = county_traits(counts.places, used)
    deaths = np.asarray(sums.exposure).sum(axis=(1, 2, 3, 4))
    for units in counts.places.blocks.values():
        traits[units] -= np.average(traits[units], axis=0, weights=deaths[units])
    slopes = national.slopes if national and set(used) == set(COVARIATES) else {}
    slope_sd = SLOPE_SD_AROUND_NATION if slopes else None
    layout = YearlyLayout(shape, np.array(margins.years), graph_within_states(counts), traits.shape[1], slope_sd)
    once_and_by_era = np.column_stack([np.ones(shape.periods), layout.eras])
    covariates = np.einsum("te,jm->jtem", once_and_by_era, traits).reshape(*shape[:2], 1, -1)
    design = _design(OF_COUNTIES, layout, np.pad(covariates, [(0, 0), (0, 0), (0, 0), (1, 0)], constant_values=1))
    return stage_model(design, sums, _USUAL_FOR_COUNTIES, national, counts.places.is_national, slopes)


def graph_within_states(counts: YearlyCounts) -> Graph:
    """A county is set against its own state, so its place says nothing of a neighbor's across the line."""
    state = counts.state_of_unit
    edges = counts.places.units.edges(counts.places.codes)
    return Graph.from_edges(len(state), edges[state[edges[:, 0]] == state[edges[:, 1]]], anchor_islands=True)


def _design(terms: Terms, layout: YearlyLayout, covariates: np.ndarray) -> Design:
    return Design(tuple(term for make in terms if (term := make(layout))), covariates)


def stage_model(
    design: Design,
    sums: DeathSums,
    usual: Usual,
    national: LatentFit | None,
    is_national: bool,
    slopes: Mapping,
    hyper_sd: float = _HYPER_SD_AROUND_NATION,
) -> LatentModel:
    """Start from the `usual` hyperparameters, or a `national` fit's. A fit of a few states centers its priors there."""
    known = {**usual, **(national.hyperparameters if national else {})}
    start = {}
    for term in design.terms:
        for name, role, prior in term.hyperparameters():
            start[name] = np.resize(np.asarray(known.get(name, -3 if role is Role.LOG_SD else 0), float), prior.shape)
    hyperpriors = design.hyperpriors()
    if not is_national:
        hyperpriors = {name: normal(value, hyper_sd) for name, value in start.items()}
    means = {term.name: np.asarray(slopes.get(term.name, np.zeros(term.shape))) for term in design.shared}
    return jax.device_put(LatentModel(design, means, hyperpriors, start, observations={}, sums=sums))
