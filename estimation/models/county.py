"""The small-area model of Dwyer-Lindgren et al. (2022, appendix 2.3), as terms.

One description serves counties or states, one period or many, all groups together or each. The paper's
names are in the comments. The `published` preset has its terms alone, for one sex at a time.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from estimation.models.latent import LatentModel
from estimation.models.likelihood import DeathRanges
from estimation.models.priors import Correlated, Factor, Graph, Independent, Leroux, Scaled
from estimation.models.terms import Design, Term
from estimation.options import Preset
from estimation.preparation.grid import Grid
from estimation.preparation.reference import GROUP_COVARIATES, covariates
from estimation.strata import STANDARD_AGES, Band

Axis = tuple[Array, Factor]

AGE_KNOTS = (0, 25, 45, 65, 85)
YEAR_KNOTS = 4
# How far a state's hyperparameters, and its covariates' slopes, may lie from the nation's.
_HYPER_SD_AROUND_NATION, _SLOPE_SD_AROUND_NATION = 0.5, 0.02
# Where the search for hyperparameters starts, by the end of their names; the first match counts.
_STARTS = {
    "county.area_rho": -2.0,
    "county_by_age.log_sd": -1.5,
    "group_log_sd": -1.2,
    "infants.log_sd": -2.0,
    "group_correlation": 0.3,
    "log_sd": -3.0,
    "schedule.age_rho": 3.0,
    "schedule.period_rho": 6.0,
    "area_rho": 3.0,
    "period_rho": 3.0,
    "sex_correlation": 1.5,
}


def linear_spline(positions: np.ndarray, knots: np.ndarray) -> Array:
    """(position, knot) hat functions."""
    return jnp.asarray(np.column_stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))]))


def _age_position(band: Band) -> float:
    """As in the paper, the 19 standard ages are evenly spaced; a wider band sits in the middle of its own."""
    return float(np.mean([index for index, age in enumerate(STANDARD_AGES) if band.start <= age < band.end]))


def same(levels: int) -> Axis:
    return jnp.ones((levels, 1)), Independent(1)


def each(levels: int) -> Axis:
    return jnp.eye(levels), Independent(levels)


def smooth(basis: Array, name: str) -> Axis:
    size = basis.shape[1]
    return basis, Leroux(Graph.chain(size), name) if size > 1 else Independent(1)


def term(name: str, first: Factor | range, *axes: Axis, sd: float | None = None, coarse: Any = None) -> Term:
    """`first` is the prior across areas, or the positions of the covariates that a shared term multiplies."""
    bases, factors = zip(*axes, strict=True)
    if isinstance(first, range):
        return Term(bases, (Independent(len(first)), *factors), name, sd, tuple(first), coarse)
    return Term(bases, (first, *factors), name, sd)


def _terms(grid: Grid, preset: Preset, slope_sd: float) -> list[Term]:
    axes, rich = grid.axes, preset == "default"
    periods, groups, sexes, ages = axes.shape
    graph = Graph.from_edges(len(grid.places.codes), grid.places.units.edges(grid.places.codes), anchor_islands=True)
    middles = np.array([period.middle for period in axes.periods])
    by_year = linear_spline(middles, np.linspace(middles[0], middles[-1], min(periods, YEAR_KNOTS)))
    positions = np.array([_age_position(band) for band in axes.bands])
    knots = np.unique(np.clip([STANDARD_AGES.index(age) for age in AGE_KNOTS], positions[0], positions[-1]))
    by_age = linear_spline(positions, knots)
    T, G, S, A = map(same, axes.shape)
    constant, slopes, by_group = range(1), range(1, 6), range(1, 1 + len(GROUP_COVARIATES))

    def across_sexes(name: str) -> Axis:
        correlated = Scaled(Correlated(sexes, f"{name}.sex_correlation"), f"{name}.sex_log_ratio", relative=True)
        return (jnp.eye(sexes), correlated) if sexes > 1 else S

    across_groups = Scaled(Correlated(groups, "county_by_age.group_correlation"), "county_by_age.group_log_sd")
    terms = [
        term("intercept", constant, T, G, S, A, sd=3.0),  # β0
        term("slopes", slopes, T, G, S, A, sd=slope_sd),  # β1, β2
        term(  # γ3
            "schedule",
            constant,
            smooth(jnp.eye(periods), "schedule.period_rho"),
            each(groups),
            each(sexes),
            smooth(jnp.eye(ages), "schedule.age_rho"),
            coarse=(by_year, jnp.eye(groups), jnp.eye(sexes), by_age) if periods * groups > 1 else None,
        ),
        term("county", Leroux(graph, "county.area_rho"), T, G, S, A),  # γ2
        term(  # γ4
            "county_by_age",
            Leroux(graph, "county_by_age.area_rho"),
            smooth(by_year, "county_by_age.period_rho"),
            (jnp.eye(groups), across_groups) if groups > 1 else G,
            across_sexes("county_by_age"),
            smooth(by_age, "county_by_age.age_rho"),
            sd=1.0 if groups > 1 else None,
        ),
    ]
    if groups > 1:  # γ1
        terms += [
            term(f"{name}_by_group", by_group[i : i + 1], T, each(groups), S, A)
            for i, name in enumerate(GROUP_COVARIATES)
        ]
    if rich and axes.bands[0] == Band(0, 1) and grid.cells["observed"].isel(age=0).any():
        # Infant deaths do not follow those of children, with whom they share a knot.
        infants: Axis = (jnp.eye(ages)[:, :1], Independent(1))
        terms.append(term("infants", Independent(len(graph.degrees)), T, G, S, infants))
    if rich:
        terms.append(term("slopes_by_age", slopes, T, G, each(sexes), (by_age, Independent(len(knots)))))
    if rich and periods * groups > 1:
        # So that a small group borrows the shape of the age curve from the others.
        terms.append(
            term("common_schedule", constant, T, G, each(sexes), smooth(jnp.eye(ages), "common_schedule.age_rho"))
        )
    if rich and periods > 1 and groups > 1:
        # And its trend, which would otherwise be shrunk toward none.
        over_time = smooth(jnp.eye(periods), "common_trend.period_rho")
        terms.append(term("common_trend", constant, over_time, G, S, smooth(by_age, "common_trend.age_rho")))
    if rich and periods > YEAR_KNOTS:
        # A bad year in one place, which no spline can follow.
        terms.append(term("county_by_year", Leroux(graph, "county_by_year.area_rho"), each(periods), G, S, A))
    return terms


def county_model(grid: Grid, preset: Preset = "default", national: Mapping[str, Any] | None = None) -> LatentModel:
    """`national` has the `hyperparameters` and `slopes` of the same model's national fit, to centre priors on."""
    terms = _terms(grid, preset, _SLOPE_SD_AROUND_NATION if national else 1.0)
    design = Design(tuple(terms), jnp.asarray(covariates(grid.places, grid.axes)))
    hyperpriors = {name: prior for term in terms for name, prior in term.hyperpriors().items()}
    start = {name: jnp.full(prior.shape(), _start(name, terms)) for name, prior in hyperpriors.items()}
    rows = grid.rows
    means = {"intercept": jnp.log((rows["least"].sum() + 1) / rows["person_years"].sum()).reshape(1, 1, 1, 1, 1)}
    if national:
        start = {name: jnp.asarray(national["hyperparameters"][name]) for name in hyperpriors}
        hyperpriors = {name: dist.Normal(centre, _HYPER_SD_AROUND_NATION) for name, centre in start.items()}
        means |= {name: jnp.asarray(slopes) for name, slopes in national["slopes"].items()}
    shown = rows["least"] == rows["most"]
    observations = {"shown": DeathRanges.from_frame(rows[shown]), "hidden": DeathRanges.from_frame(rows[~shown])}
    population_sd = grid.cells["population_sd"].to_numpy()
    return LatentModel(
        design,
        means,
        hyperpriors,
        start,
        dict(observations),
        jnp.asarray(population_sd) if population_sd.any() else None,
    )


def _start(name: str, terms: list[Term]) -> float:
    # Whichever term holds the age curve varies far more than the rest.
    curve = "common_schedule" if any(term.name == "common_schedule" for term in terms) else "schedule"
    if name == f"{curve}.log_sd":
        return 0.0
    return next((value for ending, value in _STARTS.items() if name.endswith(ending)), 0.0)
