"""The engine refuses a model that it would fit wrongly, and fits unusual terms rightly."""

from dataclasses import replace
from functools import reduce

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

from estimation.engine.axes import Axis, Shape, each, independent, linear_spline, smooth
from estimation.engine.design import Design
from estimation.engine.errors import ModelError
from estimation.engine.graphs import Graph
from estimation.engine.hyperparameters import held_at, smoothed
from estimation.engine.hyperpriors import normal
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import BinomialRanges, DeathRanges, Shares
from estimation.engine.posterior import Draws
from estimation.engine.priors import Correlated, Independent, Leroux, Scaled
from estimation.engine.search import begin
from estimation.engine.spool import Spool
from estimation.engine.terms import local_term, shared_term
from estimation.engine.vectors import zeros

SHAPE = Shape(areas=4, periods=3, groups=2, sexes=2, ages=3)
COVARIATES = np.ones((4, 3, 2, 4))
CHAIN = Graph.chain(4)
INTERCEPT = shared_term("intercept", SHAPE, sd=3.0)
AREA = local_term("area", SHAPE, area=Leroux(CHAIN, "area.rho"))
ENDS = linear_spline(np.arange(3), np.array([0, 2]))
COARSE = (ENDS, np.eye(2), np.eye(2), ENDS)


def local(**settings):
    return local_term("new", SHAPE, **settings)


def shared(**settings):
    return shared_term("new", SHAPE, **settings)


def every_cell(name="new", **changes):
    settings = {"period": each(3), "group": each(2), "sex": each(2), "age": each(3), "coarse": COARSE}
    return shared_term(name, SHAPE, **settings | changes)


REFUSED_TERMS = {
    "scaled areas": (local(area=Scaled(Independent(4), "new.sd"), sd=1.0), "across areas is Scaled"),
    "scaled Leroux": (local(area=Scaled(Leroux(CHAIN, "rho"), "new.sd"), sd=1.0), "across areas is Scaled"),
    "correlated areas": (local(area=Correlated(4, "new.correlation")), "across areas is Correlated"),
    "another graph": (local(area=Leroux(Graph.from_edges(4, np.array([[0, 3]])), "rho")), "graph of areas differs"),
    "other anchors": (local(area=Leroux(replace(CHAIN, anchors=np.ones(4)), "rho")), "graph of areas differs"),
    "too few areas": (local(area=Independent(1)), "for 1 areas, but there are 4"),
    "slopes by period": (shared(covariates=[1], period=each(3)), "cannot change over time"),
    "slopes in a line": (shared(covariates=[1], period=independent(ENDS[:, :1])), "cannot change over time"),
    "covariates apart": (shared(covariates=[1, 3]), "consecutive"),
    "covariates reversed": (shared(covariates=[2, 1]), "consecutive"),
    "slope of the constant": (shared(covariates=[0, 1]), "covariates 1 to 3"),
    "no such covariate": (shared(covariates=[3, 4]), "covariates 1 to 3"),
    "a short basis": (local(age=each(1)), "basis for the ages"),
    "a prior of another size": (local(sex=Axis(np.eye(2), Independent(1))), "basis for the sexes"),
    "a basis with a gap": (local(age=independent(np.full((3, 1), np.nan))), "not finite"),
    "three bases": (replace(local(), bases=AREA.bases[:3]), "four bases"),
    "a short relative basis": (local(age=Axis(np.eye(3), Scaled(Independent(3), "r", np.ones((1, 1))))), "3 levels"),
    "an sd of zero": (local(sd=0.0), "one positive number"),
    "an sd for each age": (local(age=each(3), sd=[1, 2, 3]), "one positive number"),
    "two scales": (local(age=Axis(np.eye(3), Scaled(Independent(3), "by_age"))), "each set its scale"),
    "a term's name again": (shared_term("area", SHAPE, sd=1.0), "'area' names 2"),
    "a hyperparameter's name again": (local(age=smooth(np.eye(3), "area.rho")), "'area.rho' names 2"),
    "coarse and local": (replace(local(), coarse=COARSE), "every cell"),
    "coarse on a spline": (every_cell(age=independent(ENDS)), "every cell"),
    "coarse and too short": (every_cell(coarse=COARSE[:3]), "four bases"),
    "coarse and singular": (every_cell(coarse=(np.ones((3, 2)), *COARSE[1:])), "depend on one another"),
    "coarse with linked sexes": (every_cell(sex=smooth(np.eye(2), "rho")), "must be independent"),
    "coarse over groups": (every_cell(coarse=(ENDS, np.ones((2, 1)), np.eye(2), ENDS)), "kept whole"),
}


@pytest.mark.parametrize(("term", "reason"), REFUSED_TERMS.values(), ids=REFUSED_TERMS)
def test_a_term_that_the_engine_cannot_fit_is_refused(term, reason):
    with pytest.raises(ModelError, match=reason):
        Design((INTERCEPT, AREA, term), COVARIATES)


def with_empty_area(area):
    return np.where(np.arange(4)[:, None, None, None] == area, 0, COVARIATES)


@pytest.mark.parametrize(
    ("terms", "covariates", "reason"),
    [
        ((), COVARIATES, "at least one local term and one shared"),
        ((INTERCEPT,), COVARIATES, "at least one local term and one shared"),
        ((AREA,), COVARIATES, "at least one local term and one shared"),
        ((AREA, every_cell(), every_cell("other")), COVARIATES, "only one term may have"),
        ((INTERCEPT, AREA), COVARIATES[..., 0], "must have the axes"),
        ((INTERCEPT, AREA), COVARIATES[:, :1], "basis for the periods"),
        ((INTERCEPT, AREA), 2 * COVARIATES, "first covariate must be 1"),
        ((INTERCEPT, AREA), with_empty_area(0), "padding, which come last"),
    ],
)
def test_a_design_that_the_engine_cannot_fit_is_refused(terms, covariates, reason):
    with pytest.raises(ModelError, match=reason):
        Design(terms, covariates)


@pytest.mark.parametrize("edge", [[1, 1], [0, 4], [-1, 0]])
def test_an_edge_must_join_two_nodes(edge):
    with pytest.raises(ModelError, match="two different nodes"):
        Graph.from_edges(4, np.array([edge]))


def deaths(cell=0, least=1, most=9, kind=DeathRanges):
    return kind.from_frame(pd.DataFrame({"cell": [cell], "least": least, "most": most, "person_years": 100.0}))


DESIGN = Design((INTERCEPT, AREA), with_empty_area(3))
START = {"area.log_sd": np.asarray(-1.0), "area.rho": np.asarray(0.0)}
MODEL = LatentModel(DESIGN, {}, DESIGN.hyperpriors(), START, {"deaths": deaths()})
REFUSED_CHANGES = {
    "a local mean": ({"means": {"area": np.ones(AREA.shape)}}, "not a shared term"),
    "a misspelled mean": ({"means": {"intercep": np.ones(())}}, "not a shared term"),
    "a long mean": ({"means": {"intercept": np.ones(3)}}, "does not fit its shape"),
    "a local guess": ({"guess": {"area": np.ones(AREA.shape)}}, "not a shared term"),
    "a missing prior": ({"hyperpriors": {"area.rho": normal(0, 1)}}, "'area.log_sd' needs a prior"),
    "a bounded prior": ({"hyperpriors": DESIGN.hyperpriors() | {"area.rho": dist.HalfNormal(1.0)}}, "real numbers"),
    "a stray start": ({"start": START | {"other": np.zeros(())}}, "no term's hyperparameter"),
    "a long start": ({"start": START | {"area.rho": np.zeros(4)}}, "'area.rho' needs a value"),
    "an infinite start": ({"start": START | {"area.rho": np.asarray(np.inf)}}, "not finite"),
    "a cell past the end": ({"observations": {"deaths": deaths(cell=144)}}, "outside the cells"),
    "a negative cell": ({"observations": {"deaths": deaths(cell=-1)}}, "outside the cells"),
    "a cell of padding": ({"observations": {"deaths": deaths(cell=108)}}, "areas of padding"),
    "a range reversed": ({"observations": {"deaths": deaths(least=9, most=1)}}, "must hold from 1"),
    "a range too wide": ({"observations": {"deaths": replace(deaths(), width=3)}}, "must hold from 1"),
    "a short column": ({"observations": {"shares": Shares(np.arange(2), np.ones(1), np.ones(2))}}, "one length"),
    "errors by age alone": ({"population_sd": np.ones(3)}, "shape of the cells"),
    "errors in trials": (
        {"population_sd": np.ones(SHAPE), "observations": {"deaths": deaths(kind=BinomialRanges)}},
        "Poisson deaths alone",
    ),
}


@pytest.mark.parametrize(("changes", "reason"), REFUSED_CHANGES.values(), ids=REFUSED_CHANGES)
def test_a_model_that_does_not_fit_its_design_is_refused(changes, reason):
    with pytest.raises(ModelError, match=reason):
        replace(MODEL, **changes)


def test_held_hyperparameters_are_checked_too():
    with pytest.raises(ModelError, match="needs a value"):
        held_at(MODEL, START | {"area.log_sd": np.zeros(1)}, zeros(DESIGN))


def test_a_model_whose_scales_are_all_fixed_is_neither_searched_nor_smoothed():
    design = Design((INTERCEPT, local(sd=0.1)), COVARIATES)
    with pytest.raises(ModelError, match="no hyperparameters"):
        begin(design.terms, {})
    with pytest.raises(ModelError, match="cannot be smoothed"):
        smoothed(LatentModel(design, {}, {}, {}, {}), None, smoothing=2)


@pytest.mark.parametrize(("area", "period"), [(0, 3), (0, -1), (4, 0), (-1, 0)])
def test_there_are_no_draws_outside_the_cells(area, period):
    draws = Draws(DESIGN, np.zeros((1, 2)), np.zeros((4, 1)), Spool.of(np.zeros((1, 4, 1, 2))))
    with pytest.raises(IndexError, match="4 areas and 3 periods"):
        draws.log_rates(np.array([area]), period)


def test_jax_may_rebuild_a_model_from_placeholders_and_a_copy_is_still_checked():
    assert jax.eval_shape(lambda model: model, MODEL).design.covariates.shape == COVARIATES.shape
    on_device = jax.device_put(MODEL)
    assert [term.is_steady for term in on_device.design.terms] == [True, True]
    with pytest.raises(ModelError, match="not a shared term"):
        replace(on_device, means={"area": np.ones(AREA.shape)})


LINE = independent(np.array([[-1.0], [0.5], [2.0]]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        [local(age=LINE)],
        [local(period=each(3), age=LINE)],
        [AREA, local(period=LINE, age=LINE)],
        [AREA, local(period=independent(np.ones((3, 2))))],
        [local(period=independent(ENDS), area=Leroux(Graph.chain(4), "rho")), AREA],
    ],
    ids=["a line in age", "a line in age each period", "a line in both", "two levels in time", "steady last"],
)
def test_unusual_local_terms_give_their_kronecker_products(terms):
    rng = np.random.default_rng(0)
    coefficients = {term.name: rng.normal(size=term.shape) for term in terms}
    expected = sum(reduce(np.kron, term.bases, np.eye(4)) @ coefficients[term.name].ravel() for term in terms)
    design = Design((*terms, INTERCEPT), COVARIATES)
    log_rates = jax.jit(Design.log_rates)(design, coefficients | {"intercept": np.zeros(INTERCEPT.shape)})
    assert np.ravel(log_rates) == pytest.approx(expected)
