"""The county model, against dense algebra that is written from its equations and shares none of its matrices."""

from functools import reduce
from itertools import product
from typing import NamedTuple

import jax
import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import expit

from estimation import read_dataset
from estimation.core.fits import LatentFit
from estimation.engine.hessian import BATCH, solve
from estimation.engine.hyperparameters import held_at
from estimation.engine.laplace import draw
from estimation.engine.mode import first_guess
from estimation.engine.vectors import prior_times, unpack, zeros
from estimation.models.county import county_model
from estimation.preparation.grid import prepare
from estimation.preparation.reference import covariates
from tests.samples import csv, rows, suppressed

pytestmark = pytest.mark.slow

PEOPLE = {"10001": 90_000, "10003": 300_000, "10005": 20_000}
# Kent lies between the other two. Three counties alone are an island, so each has half a neighbor at zero.
MAP = np.array([[2.5, -1, -1], [-1, 1.5, 0], [-1, 0, 1.5]])
AREAS, YEARS, GROUPS, AGES = 3, 5, 3, 19
DRAWS = 512


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Enough years, groups and sexes for every term, and both shown and hidden counts."""
    rng = np.random.default_rng(0)
    strata = product(PEOPLE, range(2010, 2010 + YEARS), ["White", "Black", "Asian or Pacific Islander"], "fm")
    tables = [rows(area, PEOPLE[area], str(year), race=race, sex=sex) for area, year, race, sex in strata]
    path = tmp_path_factory.mktemp("counts") / "deaths.csv"
    path.write_text(csv(*(suppressed(table.assign(deaths=rng.poisson(table["deaths"]))) for table in tables)))
    return prepare(read_dataset([path], accept_shortfall=True)).main


def hats(levels, knots):
    return np.column_stack([np.interp(range(levels), knots, unit) for unit in np.eye(len(knots))])


def leroux(laplacian, logit_rho):
    rho = expit(logit_rho)
    return np.linalg.inv(rho * laplacian + (1 - rho) * np.eye(len(laplacian)))


def chain(levels, logit_rho):
    differences = np.diff(np.eye(levels), axis=0)
    return leroux(differences.T @ differences, logit_rho)


def correlations(levels, values):
    triangle = np.eye(levels)
    triangle[np.tril_indices(levels, -1)] = np.sinh(values)
    return scaled(triangle @ triangle.T, -np.log((triangle**2).sum(axis=1)) / 2)


def scaled(covariance, log_sd):
    return covariance * np.outer(np.exp(log_sd), np.exp(log_sd))


def dense_terms(preset, hyper, grid):
    """Each term's columns of the design matrix, and its prior covariance."""
    sexes = len(grid.axes.sexes)
    sizes = {"area": AREAS, "year": YEARS, "group": GROUPS, "sex": sexes, "age": AGES}
    by_cell = covariates(grid.places, grid.axes)[..., 1:].reshape(-1, 5).repeat(sexes * AGES, axis=0)

    def term(sd, slopes=(), **axes):
        """An axis is a basis and a covariance. The term is constant along those that are left out."""
        bases, covariances = zip(
            *(axes.get(name, (np.ones((size, 1)), np.eye(1))) for name, size in sizes.items()), strict=True
        )
        columns = reduce(np.kron, bases)
        if slopes:
            columns = np.hstack([by_cell[:, [position]] * columns for position in slopes])
        return columns, sd**2 * reduce(np.kron, covariances, np.eye(max(len(slopes), 1)))

    def sd(name):
        return np.exp(hyper[f"{name}.log_sd"])

    def free(covariance):
        return np.eye(len(covariance)), covariance

    def each(axis):
        return free(np.eye(sizes[axis]))

    def spatial(name):
        return free(leroux(MAP, hyper[f"{name}.area_rho"]))

    def linked(axis, name):
        return free(chain(sizes[axis], hyper[name]))

    age_spline = hats(AGES, [0, 6, 10, 14, 18])
    three_ages = hats(AGES, [0, 9, 18])
    across_knots = chain(5, hyper["county_by_age.age_rho"])
    across_groups = correlations(GROUPS, hyper["county_by_age.group_correlation"])
    county_by_age = {
        "area": spatial("county_by_age"),
        "year": (hats(YEARS, np.linspace(0, YEARS - 1, 4)), chain(4, hyper["county_by_age.period_rho"])),
        "group": free(scaled(across_groups, hyper["county_by_age.group_log_sd"])),
    }
    terms = {
        "intercept": term(3),
        "slopes": term(1, range(5)),
        "schedule": term(
            sd("schedule"),
            year=linked("year", "schedule.period_rho"),
            group=each("group"),
            sex=each("sex"),
            age=linked("age", "schedule.age_rho"),
        ),
    }
    if preset == "published":
        terms["county"] = term(sd("county"), area=spatial("county"))
        terms["county_by_age"] = term(1, **county_by_age, age=(age_spline, across_knots))
        for position, name in enumerate(["bachelors_by_group", "poverty_by_group", "foreign_born_by_group"]):
            terms[name] = term(sd(name), [position], group=each("group"))
        return terms

    across_sexes = correlations(2, hyper["county_by_age.sex_correlation"])
    residual_log_sd = np.interp(range(AGES), [0, 9, 18], np.insert(hyper["age_residual.age_log_ratio"], 1, 0))
    one_groups_drift = np.exp(2 * hyper["county_trend.group_log_ratio"][0])
    return terms | {
        "county": term(sd("county"), area=each("area")),
        "county_by_age": term(
            1,
            **county_by_age,
            sex=free(scaled(across_sexes, np.insert(hyper["county_by_age.sex_log_ratio"], 0, 0))),
            age=(age_spline, scaled(across_knots, np.insert(hyper["county_by_age.age_log_ratio"], 2, 0))),
        ),
        "age_residual": term(sd("age_residual"), area=each("area"), age=free(scaled(np.eye(AGES), residual_log_sd))),
        "slopes_by_age": term(sd("slopes_by_age"), range(5), sex=each("sex"), age=(age_spline, np.eye(5))),
        "county_by_group": term(1, area=each("area"), group=free(np.diag(sd("county_by_group") ** 2))),
        "slopes_by_group": term(sd("slopes_by_group"), range(5), group=each("group"), age=(three_ages, np.eye(3))),
        "common_schedule": term(sd("common_schedule"), sex=each("sex"), age=linked("age", "common_schedule.age_rho")),
        "common_trend": term(
            sd("common_trend"),
            year=linked("year", "common_trend.period_rho"),
            age=(age_spline, chain(5, hyper["common_trend.age_rho"])),
        ),
        "county_by_year": term(sd("county_by_year"), area=spatial("county_by_year"), year=each("year")),
        "county_trend": term(
            sd("county_trend"),
            area=spatial("county_trend"),
            year=(np.linspace(-0.2, 0.2, YEARS)[:, None], np.eye(1)),
            group=(np.insert(np.eye(GROUPS), 0, 1, axis=1), np.diag([1, *[one_groups_drift] * GROUPS])),
        ),
    }


class Case(NamedTuple):
    """A model, and its dense design matrix, prior precision and prior mean log rate, for the real areas alone."""

    model: object
    hyper: dict
    counts: object
    names: list
    design: np.ndarray
    prior: np.ndarray
    level: float

    def flat(self, vector):
        """Put a vector or a batch in the dense order, without the areas of padding."""
        parts = unpack(self.model.design, jax.device_get(vector))
        for term in self.model.design.local:
            parts[term.name] = parts[term.name][:AREAS]
        return np.concatenate([parts[name].reshape(-1, *vector.shared.shape[1:]) for name in self.names])

    def derivatives(self, x):
        """The log posterior's gradient and Hessian, and each row's third derivative.

        A range's derivatives are the cumulants of the Poisson counts within it, less the whole Poisson's.
        """
        design = self.design[self.counts["cell"]]
        means = self.counts["person_years"].to_numpy() * np.exp(self.level + design @ x)
        deaths = self.counts["least"].to_numpy() + np.arange(10)[:, None]
        chances = stats.poisson.pmf(deaths, means) * (deaths <= self.counts["most"].to_numpy())
        expected = np.average(deaths, axis=0, weights=chances)
        variance = np.average((deaths - expected) ** 2, axis=0, weights=chances)
        third = np.average((deaths - expected) ** 3, axis=0, weights=chances)
        gradient = design.T @ (expected - means) - self.prior @ x
        return gradient, self.prior + design.T * (means - variance) @ design, third - means


@pytest.fixture(scope="module", params=["default", "published"])
def case(request, grid):
    preset = request.param
    part = grid.for_sex("female") if preset == "published" else grid
    model = county_model(part, preset)
    rng = np.random.default_rng(1)
    # No two are alike, so one that is used in another's place shows.
    hyper = {name: np.asarray(x + rng.uniform(-0.3, 0.3, x.shape)) for name, x in jax.device_get(model.start).items()}
    terms = dense_terms(preset, hyper, part)
    assert {term.name for term in model.design.terms} == set(terms)
    design = np.hstack([columns for columns, _ in terms.values()])
    prior = block_diag(*(np.linalg.inv(covariance) for _, covariance in terms.values()))
    level = np.log((part.rows["least"].sum() + 1) / part.rows["person_years"].sum())
    return Case(model, hyper, part.rows, list(terms), design, prior, level)


@pytest.fixture(scope="module")
def optimum(case):
    return held_at(case.model, case.hyper, first_guess(case.model))


def noise_like(vector):
    rng = np.random.default_rng(2)
    return jax.tree.map(lambda part: rng.normal(size=part.shape).astype(part.dtype), vector)


def test_log_rates_are_the_sum_of_the_terms(case):
    x = noise_like(zeros(case.model.design))
    log_rates = jax.jit(lambda model, x: model.log_rates(unpack(model.design, x)))(case.model, x)
    assert np.asarray(log_rates)[:AREAS].ravel() == pytest.approx(case.level + case.design @ case.flat(x), abs=1e-9)


def test_the_prior_precision_is_that_of_the_terms(case):
    x = noise_like(zeros(case.model.design))
    pulled = jax.jit(prior_times)(case.model.design, case.hyper, x)
    assert case.flat(pulled) == pytest.approx(case.prior @ case.flat(x), rel=1e-6)


def test_the_mode_is_the_top_of_the_posterior(case, optimum):
    gradient, hessian, _ = case.derivatives(case.flat(optimum.mode.point.x))
    assert optimum.converged
    assert gradient @ np.linalg.solve(hessian, gradient) < 1e-3


def test_a_solve_is_the_dense_one(case, optimum):
    _, hessian, _ = case.derivatives(case.flat(optimum.mode.point.x))
    nothing = zeros(case.model.design, BATCH, dtype="float32")
    sides = noise_like(nothing)
    sides.local[AREAS:] = 0
    solved, iterations = solve(optimum.mode.point.hessian, optimum.mode.preconditioner, sides, nothing, 1e-3)
    exact = np.linalg.solve(hessian, case.flat(sides))
    errors = case.flat(solved) - exact
    assert np.sqrt((errors * (hessian @ errors)).sum(axis=0) / (exact * (hessian @ exact)).sum(axis=0)).max() < 0.005
    assert iterations < 40


def test_draws_have_the_posteriors_mean_and_covariance(case, optimum):
    x = case.flat(optimum.mode.point.x)
    _, hessian, third = case.derivatives(x)
    posterior = draw(case.model, optimum, DRAWS, np.random.default_rng(3))
    drawn = np.stack([posterior.log_rates(np.arange(AREAS), year) for year in range(YEARS)], axis=2).reshape(DRAWS, -1)
    exact = case.design @ np.linalg.solve(hessian, case.design.T)
    sd = np.sqrt(np.diag(exact))
    # Skew moves the means up to a third of a standard deviation from the mode. The draws' variances set that move.
    cell = case.counts["cell"]
    mean = x + np.linalg.solve(hessian, case.design[cell].T @ (third * sd[cell] ** 2 / 2))
    assert np.abs((drawn.mean(axis=0) - case.level - case.design @ mean) / sd).max() < 0.05
    # In standard errors of a covariance. The largest of 1.5 million passes 7 about once in a thousand.
    errors = (np.cov(drawn.T) - exact) / np.sqrt((np.outer(sd, sd) ** 2 + exact**2) / DRAWS)
    assert np.abs(errors).max() < 7
    assert (drawn.std(axis=0) / sd).mean() == pytest.approx(1, abs=0.02)


def test_a_national_fit_centers_the_priors_but_its_slopes_need_the_same_covariates(grid):
    national = LatentFit({"county.log_sd": -2.0}, {"slopes": np.full((5, 1, 1, 1, 1), 0.1).tolist()}, None)
    model = county_model(grid, national=national)
    fewer = county_model(grid, national=national, used=["poverty"])
    assert model.start["county.log_sd"] == model.hyperpriors["county.log_sd"].mean == -2
    assert np.ravel(model.means["slopes"]).tolist() == [0.1] * 5
    assert not np.any(fewer.means["slopes"])
    assert np.asarray(fewer.design.covariates).any(axis=(0, 1, 2)).tolist() == [True, False, True, False, False, False]
