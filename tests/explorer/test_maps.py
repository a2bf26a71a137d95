import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from estimation import InputError, Store, View, query
from explorer.maps.description import describe_map, scale_for
from explorer.maps.printed import map_file
from explorer.state import ViewState


def test_masked_areas_take_no_colour_and_do_not_move_the_scale():
    values = pd.Series([70, 72, 74, np.nan, np.nan])
    scale = scale_for(values, diverging=False)
    assert scale == scale_for(values[:3], diverging=False)
    low, middle, high, *masked = scale.classes(values)
    assert 0 == low < middle < high == len(scale.colours) - 1
    assert masked == [-1, -1]


@pytest.mark.parametrize("values", [[-3.2, 0.4], [0.0], [5.0, 6.0]])
def test_a_difference_is_centred_on_zero(values):
    edges = scale_for(pd.Series(values), diverging=True).edges
    assert 0 in edges
    assert edges == sorted(set(edges)) == [-edge for edge in reversed(edges)]


def test_a_printed_map_has_its_colours_and_its_cautions():
    answer = query(Store(), View(group="aian", state="SD", max_width=3))
    description, text = describe_map(answer), map_file(answer, "svg").decode()
    assert all(
        phrase in text
        for phrase in [
            "1999–2016",
            "South Dakota",
            "Under 1,000 people" if "population" in description.masks else "Too few",
            "wider than 3 years",
            "CDC WONDER",
            "bridged",
        ]
    )
    pixels = np.asarray(Image.open(io.BytesIO(map_file(answer, "png"))).convert("RGB"))[300:1900]
    for shade in set(description.areas["shade"]) - {-1}:
        assert (pixels == list(bytes.fromhex(description.scale.colours[shade][1:]))).all(axis=-1).sum() > 2000


@pytest.mark.parametrize(
    "view",
    [
        ["--measure", "gap", "--state", "OH"],
        ["--measure", "change", "--state", "CO"],
        ["--measure", "gap-change"],
        ["--state", "DE", "--min-population", "1e9"],
    ],
)
def test_every_measure_prints_and_so_does_a_wholly_masked_map(cli, tmp_path, view):
    assert cli("figure", "map", *view, "-o", tmp_path / "map.pdf").code == 0
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


def test_what_cannot_be_a_map_is_refused():
    with pytest.raises(InputError, match="not a map"):
        map_file(query(Store(), View(level="nation")), "png")
    with pytest.raises(InputError, match=r"\.jpg"):
        map_file(query(Store(), View(state="DE")), "jpg")


def test_a_choice_that_the_data_lack_moves_the_others_and_says_so():
    state = ViewState(Store())
    state.param.update(sex="male", group="aian")
    assert (state.answer.view.period, state.answer.view.sex) == ("1999-2016", "male")
    assert "so the map shows 1999–2016" in state.notice
    state.source = "atlas-counties-1999-2010 1999-2010"
    assert (state.answer.view.group, state.answer.view.sex) == ("all", "both")
