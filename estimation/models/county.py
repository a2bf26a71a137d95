"""The small-area model of Dwyer-Lindgren et al. (2022, appendix 2.3), as terms.

One description serves counties or states, one period or many, all groups together or each. The paper's
names are in the comments. The `published` preset has its terms alone, for one sex at a time.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from estimation.core.fits import LatentFit
from estimation.core.options import COVARIATES, GROUP_COVARIATES, Preset
from estimation.core.strata import STANDARD_AGES, Band
from estimation.engine.compiling import usual_size
from estimation.engine.design import Design
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import DeathRanges, Shares
from estimation.engine.priors import Correlated, Factor, Graph, Independent, Leroux, Scaled, normal
from estimation.engine.terms import Term
from estimation.models.starts import starting_values
from estimation.preparation.axes import Axes
from estimation.preparation.grid import Grid
from estimation.preparation.reference import covariates

Axis = tuple[np.ndarray, Factor]

AGE_KNOTS = (0, 25, 45, 65, 85)
YEAR_KNOTS = 4
_MOST_AREAS_PADDED, _USUAL_NEIGHBOURS = 512, 10
# How far a state's hyperparameters, and its covariates' slopes, may lie from the nation's.
_HYPER_SD_AROUND_NATION, _SLOPE_SD_AROUND_NATION = 0.5, 0.02


def linear_spline(positions: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(position, knot) hat functions."""
    return np.column_stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))])


def _age_position(band: Band) -> float:
    """As in the paper, the 19 standard ages are evenly spaced; a wider band sits in the middle of its own."""
    return float(np.mean([index for index, age in enumerate(STANDARD_AGES) if band.start <= age < band.end]))


def same(levels: int) -> Axis:
    return np.ones((levels, 1)), Independent(1)


def each(levels: int) -> Axis:
    return np.eye(levels), Independent(levels)


def smooth(basis: np.ndarray, name: str) -> Axis:
    size = basis.shape[1]
    return basis, Leroux(Graph.chain(size), name) if size > 1 else Independent(1)


def term(name: str, first: Factor | range, *axes: Axis, sd: float | None = None, coarse: Any = None) -> Term:
    """`first` is the prior across areas, or the positions of the covariates that a shared term multiplies."""
    bases, factors = zip(*axes, strict=True)
    fixed = None if sd is None else np.asarray(sd, float)
    steady = bool((bases[0] == 1).all())
    if isinstance(first, range):
        return Term(bases, (Independent(len(first)), *factors), name, fixed, tuple(first), coarse, steady)
    return Term(bases, (first, *factors), name, fixed, steady=steady)


def _terms(axes: Axes, preset: Preset, slope_sd: float, graph: Graph) -> list[Term]:
    periods, groups, sexes, ages = axes.shape
    rich, unlinked = preset == "default", Independent(len(graph.degrees))
    middles = np.array([period.middle for period in axes.periods])
    by_year = linear_spline(middles, np.linspace(middles[0], middles[-1], min(periods, YEAR_KNOTS)))
    positions = np.array([_age_position(band) for band in axes.bands])
    knots = np.unique(np.clip([STANDARD_AGES.index(age) for age in AGE_KNOTS], positions[0], positions[-1]))
    by_age = linear_spline(positions, knots)
    young_middle_old = linear_spline(positions, np.linspace(positions[0], positions[-1], 3))
    T, G, S, A = map(same, axes.shape)
    constant, slopes, by_group = range(1), range(1, 1 + len(COVARIATES)), range(1, 1 + len(GROUP_COVARIATES))

    across_sexes = Scaled(
        Correlated(sexes, "county_by_age.sex_correlation"), "county_by_age.sex_log_ratio", np.eye(sexes)[:, 1:]
    )
    across_groups = Scaled(Correlated(groups, "county_by_age.group_correlation"), "county_by_age.group_log_sd")
    across_knots = smooth(by_age, "county_by_age.age_rho")[1]
    if rich:
        # Places differ three times as much in the deaths of young adults as in those of the old.
        but_the_middle = np.delete(np.eye(len(knots)), len(knots) // 2, axis=1)
        across_knots = Scaled(across_knots, "county_by_age.age_log_ratio", but_the_middle)
    terms = [
        term("intercept", constant, T, G, S, A, sd=3.0),  # β0
        term("slopes", slopes, T, G, S, A, sd=slope_sd),  # β1, β2
        term(  # γ3
            "schedule",
            constant,
            smooth(np.eye(periods), "schedule.period_rho"),
            each(groups),
            each(sexes),
            smooth(np.eye(ages), "schedule.age_rho"),
            coarse=(by_year, np.eye(groups), np.eye(sexes), by_age) if periods * groups > 1 else None,
        ),
        # Its ρ is near zero in every fit, and slow to settle there.
        term("county", unlinked if rich else Leroux(graph, "county.area_rho"), T, G, S, A),  # γ2
        term(  # γ4
            "county_by_age",
            Leroux(graph, "county_by_age.area_rho"),
            smooth(by_year, "county_by_age.period_rho"),
            (np.eye(groups), across_groups) if groups > 1 else G,
            (np.eye(sexes), across_sexes) if sexes > 1 else S,
            (by_age, across_knots),
            sd=1.0 if groups > 1 else None,
        ),
    ]
    if groups > 1 and not rich:  # γ1
        terms += [
            term(f"{name}_by_group", by_group[i : i + 1], T, each(groups), S, A)
            for i, name in enumerate(GROUP_COVARIATES)
        ]
    if rich:
        # What the knots miss, as where infant deaths do not follow those of children.
        by_end = Scaled(Independent(ages), "age_residual.age_log_ratio", young_middle_old[:, ::2])
        terms.append(term("age_residual", unlinked, T, G, S, (np.eye(ages), by_end)))
        terms.append(term("slopes_by_age", slopes, T, G, each(sexes), (by_age, Independent(len(knots)))))
    if rich and groups > 1:
        own_sd = Scaled(Independent(groups), "county_by_group.log_sd")
        terms.append(term("county_by_group", unlinked, T, (np.eye(groups), own_sd), S, A, sd=1.0))
        # γ1 for every covariate, and by age: a dense county does not mean the same for the young of every group.
        terms.append(term("slopes_by_group", slopes, T, each(groups), S, (young_middle_old, Independent(3))))
    if rich and periods * groups > 1:
        # So that a small group borrows the shape of the age curve from the others.
        by_sex_and_age = each(sexes), smooth(np.eye(ages), "common_schedule.age_rho")
        terms.append(term("common_schedule", constant, T, G, *by_sex_and_age))
    if rich and periods > 1 and groups > 1:
        # And its trend, which would otherwise be shrunk toward none.
        over_time = smooth(np.eye(periods), "common_trend.period_rho")
        terms.append(term("common_trend", constant, over_time, G, S, smooth(by_age, "common_trend.age_rho")))
    if rich and periods > YEAR_KNOTS:
        # A bad year in one place, which no spline can follow.
        terms.append(term("county_by_year", Leroux(graph, "county_by_year.area_rho"), each(periods), G, S, A))
        # A drift that lasts. The knots' random walk expects it to turn back, and so is too sure of a long change.
        decades = (middles - middles.mean())[:, None] / 10, Independent(1)
        own_sd = Scaled(Independent(groups + 1), "county_trend.group_log_ratio", np.c_[np.arange(groups + 1) > 0] * 1.0)
        all_and_each = (np.c_[np.ones(groups), np.eye(groups)], own_sd) if groups > 1 else G
        terms.append(term("county_trend", Leroux(graph, "county_trend.area_rho"), decades, all_and_each, S, A))
    # The preconditioner joins neighbouring terms that are constant in time.
    return sorted(terms, key=lambda term: not term.steady)


def county_model(
    grid: Grid,
    preset: Preset = "default",
    national: LatentFit | None = None,
    used: Sequence[str] = COVARIATES,
    padded: bool = True,
) -> LatentModel:
    """`national` has the `hyperparameters` and `slopes` of the same model's national fit, to centre priors on.

    Covariates that are not `used` are set to zero. Padding adds areas with no rows or neighbours, which change
    nothing, so that states of about the same size share compiled code.
    """
    codes, rows = grid.places.codes, grid.rows
    areas = _padded_size(len(codes)) if padded else len(codes)
    graph = Graph.from_edges(areas, grid.places.units.edges(codes), anchor_islands=True, slots=_USUAL_NEIGHBOURS)

    def for_all_areas(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, areas - len(codes))] + [(0, 0)] * (values.ndim - 1))

    # The nation's slopes hold only beside the covariates that they were fitted with.
    slopes = national.slopes if national and set(used) == set(COVARIATES) else {}
    terms = _terms(grid.axes, preset, _SLOPE_SD_AROUND_NATION if slopes else 1.0, graph)
    values = covariates(grid.places, grid.axes) * [True, *(name in used for name in COVARIATES)]
    hyperpriors = {name: prior for term in terms for name, prior in term.hyperpriors().items()}
    start = starting_values(hyperpriors, grid.axes.groups, {term.name: term.shape[1] for term in terms})
    if national:
        known = {name: np.asarray(x) for name, x in national.hyperparameters.items() if name in start}
        start |= known
        hyperpriors |= {name: normal(centre, _HYPER_SD_AROUND_NATION) for name, centre in known.items()}
    means = {term.name: np.asarray(slopes.get(term.name, np.zeros(term.shape))) for term in terms if not term.is_local}
    means["intercept"] += np.log((rows["least"].sum() + 1) / rows["person_years"].sum())
    population_sd = for_all_areas(grid.cells["population_sd"].to_numpy())
    design = Design(tuple(terms), for_all_areas(values))
    holder = "common_schedule" if "common_schedule" in means else "schedule"
    guess = {holder: _crude_log_rates(grid) - means["intercept"]}
    model = LatentModel(design, means, hyperpriors, start, observations(rows, padded), population_sd, guess)
    return jax.device_put(model)


def _padded_size(areas: int) -> int:
    """Past the size of any state, it need only divide into the engine's chunks."""
    return usual_size(areas) if areas <= _MOST_AREAS_PADDED else 32 * math.ceil(areas / 32)


def _crude_log_rates(grid: Grid) -> np.ndarray:
    """(sex, age). A hidden count is taken at its least."""
    deaths, people = (grid.summed(grid.rows[column]).sum(axis=(0, 1, 2)) for column in ("least", "person_years"))
    return np.log((deaths + 0.5) / (people + 500))


def observations(rows: pd.DataFrame, padded: bool = True) -> dict[str, DeathRanges | Shares]:
    """Shown rows are kept apart, since they need no sum over a range."""
    shown = rows["least"] == rows["most"]
    return {name: DeathRanges.from_frame(rows[own], padded) for name, own in [("shown", shown), ("hidden", ~shown)]}
