"""Labels on charts: their words, and that none touches another."""

import numpy as np
import pandas as pd
import pytest

from explorer.figures.charts.comparison import brief_name, style_of
from explorer.figures.charts.description import Axis, Chart, Layer, ending_in
from explorer.render.charts.labels import margin_labels, point_labels
from explorer.render.charts.marks import marks_of
from explorer.render.crowding import spread, uncrowded
from explorer.text.wording import Words


def test_crowded_heights_part_evenly_and_keep_their_order():
    assert spread(np.array([5.2, 1, 5.0]), gap=1, top=10) == pytest.approx([5.6, 1, 4.6])
    assert spread(np.array([9.9, 10]), gap=1, top=10) == pytest.approx([9, 10])


def test_a_label_gives_way_to_an_earlier_one():
    assert uncrowded([0, 8, 16, 0], [0, 0, 0, 5], [10] * 4, height=5).tolist() == [True, False, True, True]


def test_a_line_is_labeled_once_and_level_with_its_last_value():
    line = ending_in(pd.DataFrame({"x": [1, 2, 3], "y": [70, 75, np.nan]}), "Ohio 75.0")
    layers = [Layer("line", line), Layer("points", line)]
    labels = margin_labels(Chart(Words("", "", "", []), Axis(), Axis(), layers))
    assert labels["text"].tolist() == ["Ohio 75.0"]
    assert labels["y"].tolist() == pytest.approx([75])


def test_a_name_never_lies_on_another_point():
    points = pd.DataFrame({"x": [0, 0, 9], "y": [5, 5.4, 0], "caption": ["Under", "Over", "Alone"]})
    chart = Chart(Words("", "", "", []), Axis(), Axis(bounds=(0, 10)), [Layer("points", points)])
    sides = np.sign(point_labels(chart).set_index("text")["rise"])
    assert sides.to_dict() == {"Under": -1, "Over": 1, "Alone": 1}


def test_the_diagonal_joins_equal_values_within_both_axes():
    chart = Chart(Words("", "", "", []), Axis(bounds=(-1, 3)), Axis(bounds=(-2, 9)), [], diagonal=True)
    (line,) = marks_of(chart)
    assert line.rows.to_dict("list") == {"x": [-1, 3], "y": [-1, 3]}


def test_counties_of_one_name_keep_their_states():
    areas = ["21067", "39047", "39145"]
    assert [brief_name(area, areas) for area in areas] == ["Fayette, KY", "Fayette, OH", "Scioto"]


def test_no_two_states_share_a_style():
    states = ["01", "02", "04", "05", "06", "08", "09", "10", "12", "13"]
    chosen = ["01001", "A region"]
    assert len({style_of(state, chosen, [*chosen, *states])["color"] for state in states}) == len(states)
