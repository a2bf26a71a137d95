"""The search for hyperparameters, on quadratics whose tops are known."""

import numpy as np
import pytest

from estimation.engine.axes import Shape
from estimation.engine.graphs import Graph
from estimation.engine.priors import Leroux
from estimation.engine.search import LOWEST_LOG_SD, advance, assess, begin
from estimation.engine.terms import local_term

SHAPE = Shape(areas=3, periods=1, groups=1, sexes=1, ages=1)
TERMS = [local_term("linked", SHAPE, area=Leroux(Graph.chain(3), "linked.area_rho")), local_term("plain", SHAPE)]
START = {"linked.area_rho": np.asarray(0.0), "linked.log_sd": np.asarray(-3.0), "plain.log_sd": np.asarray(-3.0)}
CURVATURE = 1e5 * np.array([[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]])


def path_to(top, claimed=CURVATURE):
    search = begin(TERMS, START)
    path = [search.position]
    while not (found := assess(search, CURVATURE @ (top - search.position), claimed, np.zeros(3))).settled:
        assert search.visited <= 19
        search = advance(search, found)
        path.append(search.position)
    return np.array(path)


def test_steps_to_a_distant_top_are_bounded():
    path = path_to(np.array([9, -8, -1]))
    assert path[-1] == pytest.approx([9, -8, -1], abs=0.01)
    assert (np.abs(np.diff(path, axis=0)) <= [2, 1, 1]).all()


def test_an_unlinked_term_stops_at_its_floor_and_the_rest_at_their_best_beside_it():
    assert path_to(np.array([1, -8, -8]))[-1] == pytest.approx(
        [1 - (LOWEST_LOG_SD + 8) / 2, -8, LOWEST_LOG_SD], abs=0.01
    )


def test_it_settles_though_the_curvature_is_underestimated():
    assert path_to(np.array([0.3, -3.2, -2.9]), CURVATURE / 3)[-1] == pytest.approx([0.3, -3.2, -2.9], abs=0.01)
