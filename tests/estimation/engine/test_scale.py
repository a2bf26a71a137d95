"""What a large fit adds: splines in time, areas in chunks, and draws in a file. All against dense algebra."""

import pickle
from functools import reduce

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

from estimation.core.intervals import credible_interval
from estimation.engine import coarse, spool, sweeps
from estimation.engine.axes import Shape, each, independent, linear_spline, smooth
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hyperparameters import held_at
from estimation.engine.laplace import draw
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import DeathRanges
from estimation.engine.mode import first_guess
from estimation.engine.priors import Leroux
from estimation.engine.terms import local_term, shared_term
from estimation.engine.vectors import unpack
from tests.monte_carlo import ERRORS, error_of_limit, relative_error_of_sd

pytestmark = pytest.mark.slow

SHAPE = Shape(areas=12, periods=5, groups=2, sexes=1, ages=3)
AREAS, PERIODS, GROUPS, _, AGES = SHAPE


def test_draws_have_the_dense_posteriors_covariance(monkeypatch):
    monkeypatch.setitem(sweeps._VALUES_AT_ONCE, "cpu", 3000)
    monkeypatch.setattr(coarse, "_AREAS_TO_A_PATTERN", 4)
    monkeypatch.setattr(spool, "_MOST_BYTES_IN_MEMORY", 1000)
    rng = np.random.default_rng(0)
    by_year, by_age = (linear_spline(np.arange(size), np.array([0, size - 1])) for size in (PERIODS, AGES))
    graph = Graph.chain(AREAS)
    smooth_part = (by_year, np.eye(GROUPS), np.eye(1), by_age)
    line = independent(np.linspace(-1, 1, PERIODS)[:, None])
    spline = smooth(by_year, "trend.period_rho")
    terms = (
        shared_term("ages", SHAPE, age=each(AGES), sd=2.0),
        shared_term("slopes", SHAPE, covariates=[1, 2], group=each(GROUPS), sd=0.5),
        local_term("county", SHAPE, age=each(AGES), sd=0.1),
        shared_term(
            "schedule", SHAPE, period=each(PERIODS), group=each(GROUPS), age=each(AGES), sd=0.2, coarse=smooth_part
        ),
        local_term("trend", SHAPE, area=Leroux(graph, "trend.area_rho"), period=spline, group=each(GROUPS), sd=0.2),
        local_term("drift", SHAPE, area=Leroux(graph, "drift.area_rho"), period=line, sd=0.1),
        local_term("year", SHAPE, period=each(PERIODS), sd=0.05),
    )
    covariates = np.concatenate([np.ones((*SHAPE[:3], 1)), rng.normal(size=(*SHAPE[:3], 2))], axis=-1)
    people = np.geomspace(30, 3000, AREAS).repeat(np.prod(SHAPE[1:]))
    deaths = rng.poisson(people / 3)
    rows = pd.DataFrame({"cell": range(len(people)), "least": deaths, "most": deaths, "person_years": people})
    layout = Design(terms, covariates)
    hyper = dict.fromkeys(layout.hyperpriors(), np.asarray(2.0))
    model = jax.device_put(LatentModel(layout, {}, layout.hyperpriors(), hyper, {"": DeathRanges.from_frame(rows)}))
    optimum = held_at(model, hyper, first_guess(model))
    posterior = pickle.loads(pickle.dumps(draw(model, optimum, 6000, rng)))

    def columns(term):
        within = reduce(np.kron, term.bases)
        if term.is_local:
            return np.kron(np.eye(AREAS), within)
        by_cell = covariates.reshape(-1, 3).repeat(AGES, axis=0)
        return np.hstack([by_cell[:, [index]] * np.tile(within, (AREAS, 1)) for index in term.covariates])

    def precision(term):
        return reduce(np.kron, [np.asarray(factor.precision(hyper)) for factor in term.factors]) / term.sd**2

    design, prior = np.hstack(list(map(columns, terms))), block_diag(*map(precision, terms))
    x = np.concatenate([unpack(model.design, optimum.mode.point.x)[term.name].ravel() for term in terms])
    expected = people * np.exp(design @ x)
    inverse, gradient = np.linalg.inv(prior + design.T * expected @ design), design.T @ (deaths - expected) - prior @ x
    assert gradient @ inverse @ gradient < 1e-3
    assert posterior.diagnostics.iterations_per_solve < 20

    backwards = np.arange(AREAS)[::-1]
    drawn = np.stack([posterior.log_rates(backwards, period)[:, backwards] for period in range(PERIODS)], axis=2)
    drawn, exact = drawn.reshape(6000, -1), design @ inverse @ design.T
    sd = np.sqrt(np.diag(exact))
    # Mirroring leaves 3,000 independent draws, and means with almost no error. Skew really moves those by 0.07.
    assert np.abs((drawn.mean(axis=0) - design @ x) / sd).max() < 0.1
    # The largest of 65,000 errors passes 6.2 standard errors once in 27,000.
    correlations = exact / np.outer(sd, sd)
    errors = (np.cov(drawn.T) - exact) / np.outer(sd, sd) / np.sqrt((1 + correlations**2) / 3000)
    assert np.abs(errors).max() < 6.2
    assert drawn.mean(axis=1).std() == pytest.approx(np.sqrt(exact.mean()), rel=ERRORS * relative_error_of_sd(3000))

    # Mirrored draws give limits as close as independent ones would, and the first draws are independent.
    usual = draw(model, optimum, 1000, rng)
    usual = np.stack([usual.log_rates(np.arange(AREAS), period) for period in range(PERIODS)], axis=2).reshape(1000, -1)
    standard = (usual - drawn.mean(axis=0)) / sd
    errors = np.abs(credible_interval(standard.T, np.zeros(len(sd)))) - norm.ppf(0.975)
    assert np.sqrt((errors**2).mean()) < (1 + ERRORS * 0.025) * error_of_limit(1000)  # It varies by 2.5% over seeds.
    # Over seeds, the largest mean is 0.006 ± 0.002, and the largest correlation 0.39 ± 0.01.
    assert np.abs(standard.mean(axis=0)).max() < 0.02
    assert np.abs(np.corrcoef(standard[:400]) - np.eye(400)).max() < 0.9
