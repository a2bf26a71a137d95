"""The model and its engine, against dense algebra, SciPy and NUTS."""

import time
from dataclasses import replace
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from numpyro.infer.util import log_density
from scipy import stats

from estimation.core.progress import silent
from estimation.core.threads import in_threads
from estimation.engine import coarse, hyperparameters, latent, marginal
from estimation.engine import hessian as solver
from estimation.engine.axes import Axis, Shape, each, independent, linear_spline, smooth
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hessian import solve
from estimation.engine.laplace import sample_laplace
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import DeathRanges
from estimation.engine.mode import evaluate, find_mode
from estimation.engine.nuts import sample_nuts
from estimation.engine.priors import Correlated, Leroux, Scaled
from estimation.engine.program import numpyro_model
from estimation.engine.terms import local_term, shared_term
from estimation.engine.vectors import Vector, unpack, zeros
from tests.monte_carlo import ERRORS

pytestmark = pytest.mark.slow

AREAS, PERIODS, SEXES, AGES = 30, 3, 2, 4
SHAPE = Shape(AREAS, PERIODS, 1, SEXES, AGES)
# A chain, and one island.
EDGES = np.column_stack([np.arange(AREAS - 2), np.arange(1, AREAS - 1)])


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(1)
    area, _, _, sex, age = np.indices(SHAPE).reshape(5, -1)
    level = (
        np.convolve(rng.normal(0, 0.15, AREAS + 2), np.ones(3), "valid")[area]
        + rng.normal(0, 0.2, (AREAS, 2))[area, sex] * age / 3
    )
    people = np.geomspace(150, 8_000, AREAS)[rng.permutation(AREAS)][area]
    deaths = rng.poisson(people * np.exp(-6 + 0.8 * age + 0.3 * sex + level))
    hidden = deaths < 10
    return pd.DataFrame(
        {
            "cell": np.arange(len(area)),
            "least": np.where(hidden, 0, deaths),
            "most": np.where(hidden, 9, deaths),
            "person_years": people,
        }
    )


@pytest.fixture(scope="module")
def model(rows):
    by_year, by_age = (linear_spline(np.arange(size), np.array([0, size - 1])) for size in (PERIODS, AGES))
    sexes = Axis(np.eye(SEXES), Scaled(Correlated(SEXES, "correlation"), "ratio", np.eye(SEXES)[:, 1:]))
    coarse = (by_year, np.eye(1), np.eye(SEXES), by_age)
    terms = (
        shared_term("intercept", SHAPE, sd=3.0),
        shared_term("slope", SHAPE, covariates=[1], sd=1.0),
        shared_term(
            "schedule",
            SHAPE,
            period=smooth(np.eye(PERIODS), "period_rho"),
            sex=each(SEXES),
            age=smooth(np.eye(AGES), "age_rho"),
            coarse=coarse,
        ),
        local_term("noise", SHAPE, sd=0.05),
        local_term(
            "local", SHAPE, area=Leroux(Graph.from_edges(AREAS, EDGES), "area_rho"), sex=sexes, age=independent(by_age)
        ),
    )
    covariates = np.stack([np.ones(SHAPE[:3]), np.random.default_rng(2).normal(size=SHAPE[:3])], axis=-1)
    design = Design(terms, jnp.asarray(covariates))
    priors = design.hyperpriors()
    start = {name: jnp.full(prior.shape, -1.0 if "log_sd" in name else 0.5) for name, prior in priors.items()}
    means = {"intercept": jnp.full((1,) * 5, -4.5)}
    return LatentModel(design, means, priors, start, {"deaths": DeathRanges.from_frame(rows)})


@pytest.fixture(scope="module")
def mode(model):
    return find_mode(model, model.start, zeros(model.design))


@pytest.fixture(scope="module")
def laplace(model):
    return sample_laplace(model, 2000, seed=0)


@jax.jit
def dense_hessian(model, hyper, x):
    flat, unflatten = ravel_pytree(x)
    return -jax.hessian(
        lambda flat: log_density(numpyro_model, (model,), {}, hyper | unpack(model.design, unflatten(flat)))[0]
    )(flat)


def leroux_precision(size, edges, rho):
    adjacency = np.zeros((size, size))
    adjacency[tuple(edges.T)] = 1
    adjacency += adjacency.T
    return rho * (np.diag(adjacency.sum(axis=1)) - adjacency) + (1 - rho) * np.eye(size)


def test_numpyro_the_engine_and_dense_algebra_agree_on_the_log_density(model, mode, rows):
    x, rho = unpack(model.design, mode.point.x), 1 / (1 + np.exp(-0.5))

    def chain(size):
        return np.linalg.inv(leroux_precision(size, np.column_stack([range(size - 1), range(1, size)]), rho))

    between_sexes = np.array([[1, np.tanh(0.5) * np.exp(0.5)], [np.tanh(0.5) * np.exp(0.5), np.exp(1)]])
    covariances = {
        "intercept": [9],
        "slope": [1],
        "schedule": [np.exp(-2), chain(PERIODS), np.eye(SEXES), chain(AGES)],
        "noise": [0.05**2 * np.eye(AREAS)],
        "local": [np.exp(-2), np.linalg.inv(leroux_precision(AREAS, EDGES, rho)), between_sexes, np.eye(2)],
    }
    priors = {
        name: stats.multivariate_normal(np.zeros(x[name].size), reduce(np.kron, factors))
        for name, factors in covariances.items()
    }
    hats = np.column_stack([1 - np.arange(AGES) / 3, np.arange(AGES) / 3])
    log_rates = (
        -4.5
        + x["intercept"]
        + x["slope"] * model.design.covariates[..., 1, None, None]
        + x["schedule"]
        + x["noise"]
        + x["local"] @ hats.T
    )
    means = np.exp(np.ravel(log_rates)) * rows["person_years"]
    data = np.log(stats.poisson.cdf(rows["most"], means) - stats.poisson.cdf(rows["least"] - 1, means)).sum()
    coefficients = sum(prior.logpdf(np.ravel(x[name])) for name, prior in priors.items())
    hyperpriors = 4 * stats.norm.logpdf(0.5, 0, 1.5) + stats.norm.logpdf(0.5)
    hyperpriors += 2 * (stats.expon.logpdf(np.exp(-1), scale=-5 / np.log(0.05)) - 1)

    assert log_density(numpyro_model, (model,), {}, model.start | x)[0] == pytest.approx(
        data + coefficients + hyperpriors
    )
    assert mode.point.height == pytest.approx(
        data + coefficients - sum(prior.logpdf(prior.mean) for prior in priors.values())
    )


def test_conjugate_gradients_match_a_dense_solve(model, mode):
    hessian, rng = np.asarray(dense_hessian(model, model.start, mode.point.x)), np.random.default_rng(0)
    sides = np.linalg.cholesky(hessian) @ rng.normal(size=(len(hessian), 3))
    batch = jax.vmap(ravel_pytree(mode.point.x)[1], -1, -1)(sides).astype("float32")
    solved, iterations = solve(
        mode.point.hessian, mode.preconditioner, batch, jax.tree.map(jnp.zeros_like, batch), 2e-3
    )
    error = np.concatenate([solved.local.reshape(-1, 3), solved.shared]) - np.linalg.solve(hessian, sides)
    assert np.sqrt(np.einsum("ir,ij,jr->r", error, hessian, error) / len(hessian)).max() < 0.01
    assert iterations < 30
    gradient = ravel_pytree(mode.point.gradient)[0]
    assert gradient @ np.linalg.solve(hessian, gradient) < 1e-3


@pytest.fixture
def turns(monkeypatch):
    monkeypatch.setattr(solver, "_turns", solver._Turns())
    return solver._turns


def test_solves_never_overlap_again_once_that_has_spoiled_one(turns, monkeypatch):
    running, most = [], []

    def spoiled_by_company(hessian, preconditioner, batch, guess, tolerance, most_iterations):
        running.append(batch)
        time.sleep(0.02)
        company = len(running)
        most.append(company)
        time.sleep(0.02)
        running.pop()
        return ("wrong", most_iterations) if company > 1 else ("right", 1)

    def six_solves():
        most.clear()
        return list(in_threads(lambda _: solve(None, None, Vector(None, np.zeros(1)), None, 0.1), range(6)))

    monkeypatch.setattr(solver, "_conjugate_gradients", spoiled_by_company)
    assert six_solves() == [("right", 1)] * 6 and max(most) == 2
    assert six_solves() == [("right", 1)] * 6 and most == [1] * 12


@pytest.mark.parametrize("is_alone", [False, True])
def test_a_solve_that_stopped_at_a_wrong_answer_is_put_right(mode, turns, monkeypatch, is_alone):
    batch = mode.point.x.astype("float32").as_batch()
    arguments = mode.point.hessian, mode.preconditioner, batch, jax.tree.map(np.zeros_like, batch), 1e-3
    right, iterations = solve(*arguments)
    assert turns.may_overlap
    if is_alone:
        turns.stop_overlapping()
    wrong = [(right._replace(local=0.8 * right.local), iterations)]
    iterate = solver._conjugate_gradients
    monkeypatch.setattr(solver, "_conjugate_gradients", lambda *given: wrong.pop() if wrong else iterate(*given))
    confirmed, _ = solve(*arguments)
    assert np.abs(confirmed.local - right.local).max() < 0.02 * np.abs(right.local).max()
    assert not turns.may_overlap


def test_hyperparameters_maximize_the_dense_laplace_marginal(model):
    optimum = hyperparameters.optimize(model, np.random.default_rng(0), silent)
    (flat, unflatten), sd = ravel_pytree(optimum.hyper), ravel_pytree(optimum.sd)[0]

    def dense_marginal(flat):
        hyper = jax.device_get(unflatten(flat))
        x = find_mode(model, hyper, optimum.mode.point.x).point.x
        joint = log_density(numpyro_model, (model,), {}, hyper | unpack(model.design, x))[0]
        return joint - np.linalg.slogdet(dense_hessian(model, hyper, x))[1] / 2

    assert optimum.converged
    # NumPy makes the probes, and the search shrinks rounding errors, so processors agree. The closest is 0.05 below.
    top = dense_marginal(flat)
    for step in np.diag(sd):
        assert max(dense_marginal(flat + step), dense_marginal(flat - step)) < top


def test_a_search_from_its_own_end_stays_there_even_in_a_large_model(model, monkeypatch):
    optimum = hyperparameters.optimize(model, np.random.default_rng(0), silent)
    monkeypatch.setattr(hyperparameters, "strictness", lambda _: 2.0)
    for _ in range(2):  # The first may go on, since a new search has a stricter rule.
        restarted = jax.device_put(replace(model, start=dict(optimum.hyper)))
        optimum = hyperparameters.optimize(restarted, np.random.default_rng(0), silent, optimum.mode.point.x)
    assert (optimum.steps, optimum.converged) == (1, True)


def test_a_rough_mode_gives_the_slope_of_the_true_one(model, mode):
    design, white = model.design, marginal.probe_noise(model, np.random.default_rng(0))
    guess = zeros(design, marginal.Solves.of(design, model.start).total, dtype="float32")
    short = mode._replace(point=evaluate(model, model.start, mode.point.x.plus(mode.point.x, -0.01)))
    blind = short._replace(point=short.point._replace(gradient=zeros(design)))
    true, rough, uncorrected = (
        marginal.marginal_slope(design, model.start, at, white, guess, 1).gradient for at in (mode, short, blind)
    )
    assert np.abs(rough - true).max() < np.abs(uncorrected - true).max() / 3


def test_rows_in_chunks_add_up_to_the_same(model, mode, monkeypatch):
    log_rates = model.log_rates(unpack(model.design, mode.point.x))
    fourfold = replace(model, observations=jax.tree.map(lambda column: np.tile(column, 4), dict(model.observations)))
    whole = sum(rows.log_probability(log_rates).sum() for rows in model.observations.values())
    monkeypatch.setattr(latent, "_ROWS_AT_ONCE", 4)
    assert fourfold.log_likelihood(log_rates) == pytest.approx(4 * whole)
    for in_chunks, once in zip(fourfold.derivatives(log_rates), mode.point.derivatives, strict=True):
        assert np.asarray(in_chunks) == pytest.approx(4 * np.asarray(once), abs=1e-7)


def test_the_coarse_patterns_hold_each_part_of_a_map_in_two_parts():
    size, apart = 400, 30
    edges = np.array([(node, node + 1) for node in range(size - 2) if node != apart - 1])  # The last is an island.
    patterns = coarse._patterns(Graph.from_edges(size, edges, anchor_islands=True), np.ones((size, 1)))
    nodes = np.arange(size)
    for part in (nodes < apart, (nodes >= apart) & (nodes < size - 1)):
        assert patterns @ (patterns.T @ part) == pytest.approx(part.astype(float), abs=1e-6)


def test_laplace_agrees_with_nuts(model, laplace):
    nuts = sample_nuts(model, 1000, seed=0)
    ours, exact = (
        np.concatenate([p.log_rates(np.arange(AREAS), period) for period in range(PERIODS)], axis=1)
        for p in (laplace, nuts)
    )
    assert laplace.diagnostics.converged
    assert nuts.diagnostics.converged
    # The cells' errors are correlated, so these are measured over seeds. Means are 0.04 ± 0.009 standard deviation
    # apart, most of it the chains' own error, and the approximation is 2% ± 1% narrower.
    assert np.abs((ours.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0)).mean() < 0.04 + ERRORS * 0.009
    assert (ours.std(axis=0) / exact.std(axis=0)).mean() == pytest.approx(0.98, abs=ERRORS * 0.01)


@pytest.mark.parametrize("logit_rho", [0.0, 6.0])
def test_an_island_is_independent_and_less_certain_but_never_wildly(logit_rho):
    prior = Leroux(Graph.from_edges(3, np.array([[0, 1]]), anchor_islands=True), "rho")
    hyper = {"rho": jnp.asarray(logit_rho)}
    covariance, root = np.linalg.inv(prior.precision(hyper)), np.asarray(prior.color(hyper, jnp.eye(3)))
    assert root @ root.T == pytest.approx(covariance)
    assert not covariance[2, :2].any()
    assert covariance[0, 0] < covariance[2, 2] <= 2


def test_more_smoothing_draws_areas_together(model, laplace):
    smoother = sample_laplace(model, 100, seed=0, smoothing=4)
    usual, less = (fit.log_rates(np.arange(AREAS), 0).mean(axis=0).std(axis=0).mean() for fit in (laplace, smoother))
    assert less < 0.8 * usual  # Over seeds, the ratio is 0.60 ± 0.001.
    assert smoother.hyperparameters["local.log_sd"] == pytest.approx(
        laplace.hyperparameters["local.log_sd"] - np.log(4)
    )


def test_uncertain_populations_widen_the_draws(model, laplace):
    unsure = sample_laplace(replace(model, population_sd=jnp.full(SHAPE, 0.3)), 2000, seed=0)
    sure, unsure = (posterior.log_rates(np.arange(AREAS), 0).std(axis=0).mean() for posterior in (laplace, unsure))
    assert unsure > 1.2 * sure  # Over seeds, the ratio is 1.75 ± 0.01.
