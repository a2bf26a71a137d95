import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from estimation import InputError, Store, View, query
from explorer.figures.maps.description import maps_by_group, one_map
from explorer.figures.scales import scale_for
from explorer.render.files import figure_file
from explorer.text.findings import finding


def map_of(**view):
    return one_map(Store(), query(Store(), View(**view)))


def test_masked_areas_take_no_color_and_do_not_move_the_scale():
    values = pd.Series([70, 72, 74, np.nan, np.nan])
    scale = scale_for(values, "level")
    assert scale == scale_for(values[:3], "level")
    low, middle, high, *masked = scale.classes(values)
    assert 0 == low < middle < high == len(scale.colors) - 1
    assert masked == [-1, -1]


@pytest.mark.parametrize("values", [[-3.2, 0.4], [0.0], [5.0, 6.0]])
def test_a_difference_is_centered_on_zero(values):
    scale = scale_for(pd.Series(values), "difference")
    assert 0 in scale.edges
    assert scale.edges == sorted(set(scale.edges)) == [-edge for edge in reversed(scale.edges)]
    assert scale.classes(pd.Series([-0.01, 0.01])).tolist() == [len(scale.colors) // 2 - 1, len(scale.colors) // 2]


@pytest.mark.parametrize("kind", ["level", "width"])
def test_a_scale_keeps_its_order_in_grayscale(kind):
    grays = [np.dot(to_rgb(color), [0.3, 0.59, 0.11]) for color in scale_for(pd.Series([60, 90]), kind).colors]
    assert (np.diff(grays) < -0.04).all()


def test_only_clear_differences_are_outlined_and_counted():
    maps = map_of(measure="gap", state="OH")
    areas = maps.panels[""]
    assert areas["clear"].equals(((areas["lower"] > 0) | (areas["upper"] < 0)) & ~areas["dotted"])
    sound = areas[~areas["dotted"]]
    assert f"clearly lower in {(sound['upper'] < 0).sum()} of {sound['value'].count()} counties" in maps.words.finding


def test_a_finding_claims_no_difference_that_its_interval_does_not():
    answer = query(Store(), View(measure="gap-change", state="WI"))
    assert answer.table["lower"][0] < 0 < answer.table["upper"][0]
    assert finding(Store(), answer) == "Black life expectancy did not clearly gain or lose on White in Wisconsin."


def test_groups_share_one_scale():
    maps = maps_by_group(Store(), query(Store(), View(group="black", state="AZ")))
    assert len(maps.panels) == 6
    for areas in maps.panels.values():
        assert (areas["shade"] == maps.scale.classes(areas["value"])).all()


def test_a_printed_map_has_its_colors_and_its_cautions():
    maps = map_of(group="aian", state="SD", max_width=3)
    text = figure_file(maps, "svg", labels=True).decode()
    phrases = [
        "1999–2016",
        "South Dakota",
        "too few",
        "wider than 3 years",
        "WONDER",
        "bridged",
        "Pennington",
        "<dc:description>",
    ]
    assert [phrase for phrase in phrases if phrase not in text] == []
    image = Image.open(io.BytesIO(figure_file(maps, "png")))
    assert (image.width, round(image.info["dpi"][0]), image.info["Description"]) == (2250, 300, maps.words.alt_text)
    pixels = np.asarray(image.convert("RGB"))[300:1600]
    for shade in set(maps.panels[""]["shade"]) - {-1}:
        assert (pixels == list(bytes.fromhex(maps.scale.colors[shade][1:]))).all(axis=-1).sum() > 2000


@pytest.mark.parametrize(
    "arguments",
    [
        "map --measure gap --state OH --size column",
        "map --measure change --state CO --size slide",
        "map --measure gap-change",
        "map --state DE --min-population 1e9",
        "map --state AK --regions urban-rural --labels",
        "groups --state NV --measure gap",
        "width --state HI",
        "arrows --state TX",
        "arrows --state DE --min-population 1e9",
        "changes",
    ],
)
def test_every_kind_prints_and_so_does_a_wholly_masked_one(cli, tmp_path, arguments):
    assert cli("figure", *arguments.split(), "-o", tmp_path / "figure.pdf").code == 0
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_what_cannot_be_a_map_is_refused():
    with pytest.raises(InputError, match="not a map"):
        map_of(level="nation")
    with pytest.raises(InputError, match=r"\.jpg"):
        figure_file(map_of(state="DE"), "jpg")
