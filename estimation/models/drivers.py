"""Models 1 to 4 of Graetz and Elo (equations 2 to 4), as terms: binomial deaths at ages 25-64 in two periods.

The fullest gives the chance m of dying, for county i, period y, age a and sex s, as

    logit m = β0 + β1 X[i,y] + β2 Y * (T[i] + M[i]) + β3 A + β4 S + γ[i] + ε[i,y,a,s],        γ ~ BYM.

X are covariates. Y, T, M, A and S mark the period, state, metro class, age and sex, and * means both the main effects
and their products. Model 1 has no X, T or M; model 2 adds M to it, and model 3 adds T to it.
"""

from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logit

from estimation.engine.axes import Shape, each
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import normal
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import BinomialRanges
from estimation.engine.priors import Leroux
from estimation.engine.terms import Term, local_term, shared_term
from estimation.preparation.driver_cells import METRO_CLASSES, Cells

MODELS = {1: (), 2: ("metro",), 3: ("state",), 4: ("metro", "state", "covariates")}
_PERIODS = 2
# BYM's structured part is the limit of Leroux's prior as ρ goes to 1.
_NEARLY_INTRINSIC = logit(0.999)
_VAGUE_SD = 1.0
_STARTING_LOG_SD = -2.5


class Column(NamedTuple):
    """What a slope multiplies. `part` is the part of a change that it belongs to, such as "state" or a covariate."""

    part: str
    name: str


def columns_of(cells: Cells) -> dict[Column, np.ndarray]:
    """Make the (unit, period) columns of model 4: Y, then M and T alone and times Y, then X.

    Classes and states are centered on the population, so that the nation's trend is the one that they share.
    """
    is_later = np.array([0.0, 1.0])
    shares = cells.people / cells.people.sum()
    columns = {Column("nation", "later"): np.broadcast_to(is_later, (len(shares), _PERIODS))}
    classes = np.array(METRO_CLASSES)[cells.metro]
    states = np.array([code[:2] for code in cells.places.codes])
    for part, labels in [("metro", classes), ("state", states)]:
        if len(set(labels)) == 1:
            continue
        for label in np.unique(labels):
            centered = (labels == label) - shares @ (labels == label)
            columns[Column(part, f"{label}")] = np.outer(centered, np.ones(_PERIODS))
            columns[Column(part, f"{label} × later")] = np.outer(centered, is_later)
    return columns | {Column(name, name): values for name, values in cells.covariates.items()}


def _terms(shape: Shape, graph: Graph, columns: int) -> tuple[Term, ...]:
    period = each(shape.periods)
    sex = each(shape.sexes)
    age = each(shape.ages)
    return (
        # β0, β3 A and β4 S.
        shared_term("intercept", shape, sd=_VAGUE_SD),
        shared_term("age", shape, age=age, sd=3 * _VAGUE_SD),
        shared_term("sex", shape, sex=sex, sd=_VAGUE_SD),
        # β1 X + β2 Y * (T + M).
        shared_term("slopes", shape, covariates=range(1, 1 + columns), sd=_VAGUE_SD),
        # The two parts of γ (equation 4).
        local_term("structured", shape, area=Leroux(graph, "structured.rho")),
        local_term("unstructured", shape),
        # The paper's ε is the last term alone. Without a part common to a county's ages, slopes seem too sure.
        local_term("county_period", shape, period=period),
        local_term("residual", shape, period=period, sex=sex, age=age),
    )


def drivers_model(cells: Cells, number: int) -> LatentModel:
    """Describe one of `MODELS`. Columns that it lacks are set to zero, so that all four share compiled code."""
    areas = len(cells.people)
    sexes, ages = cells.weights.shape
    used = {"nation", *MODELS[number]}
    if "covariates" in used:
        used.update(cells.covariates)
    columns = [values if column.part in used else np.zeros_like(values) for column, values in columns_of(cells).items()]
    graph = Graph.from_edges(areas, cells.places.units.edges(cells.places.codes), anchor_islands=True)
    covariates = np.stack([np.ones((areas, _PERIODS)), *columns], axis=-1)[:, :, None]
    design = Design(_terms(Shape(areas, _PERIODS, 1, sexes, ages), graph, len(columns)), covariates)

    hyperpriors = design.hyperpriors()
    hyperpriors["structured.rho"] = normal(_NEARLY_INTRINSIC, 1e-3)
    start = dict.fromkeys(hyperpriors, np.asarray(_STARTING_LOG_SD))
    start["structured.rho"] = np.asarray(_NEARLY_INTRINSIC)
    crude_chance = (cells.rows["least"].sum() + 1) / (cells.rows["person_years"].sum() + 2)
    means = {"intercept": np.asarray(logit(crude_chance))}
    return jax.device_put(LatentModel(design, means, hyperpriors, start, BinomialRanges.shown_and_hidden(cells.rows)))
