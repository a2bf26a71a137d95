import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from estimation import InputError, Store, View, query
from explorer.figures.maps.description import maps_by_group, one_map
from explorer.render.files import figure_file
from explorer.render.framing import counties_near
from explorer.text.findings import finding
from tests.small_atlas import BY_GROUP, MERGED, YEARLY

pytestmark = pytest.mark.usefixtures("small_atlas")


def map_of(**view):
    return one_map(Store(), query(Store(), View(**view)))


def test_only_clear_differences_are_outlined_and_counted():
    maps = map_of(measure="change", state="MD")
    areas = maps.panels[""]
    assert areas["clear"].equals(((areas["lower"] > 0) | (areas["upper"] < 0)) & ~areas["dotted"])
    sound = areas[~areas["dotted"]].drop(MERGED[1])  # Merged counties count once.
    assert (sound["lower"] < 0).sum() > (sound["upper"] < 0).sum() == 1
    assert f"clearly rose in {(sound['lower'] > 0).sum()} of {sound['value'].count()} counties" in maps.words.finding
    assert "clearly fell in 1." in maps.words.finding


def test_a_finding_claims_no_difference_that_its_interval_does_not():
    answer = query(Store(), View(measure="gap-change", state="IL"))
    assert answer.table["lower"][0] < 0 < answer.table["upper"][0]
    assert finding(Store(), answer) == "Black life expectancy did not clearly gain or lose on White in Illinois."


def test_groups_share_one_scale():
    maps = maps_by_group(Store(), query(Store(), View(group="black", state="MD")))
    assert len(maps.panels) == 6
    for areas in maps.panels.values():
        assert (areas["shade"] == maps.scale.classes(areas["value"])).all()


def test_a_printed_map_has_its_colors_and_its_cautions():
    maps = map_of(group="api", state="MD", max_width=3)
    text = figure_file(maps, "svg", labels=True).decode()
    phrases = [
        "1997–2016",
        "Maryland",
        "too few",
        "wider than 3 years",
        Store().run(BY_GROUP.run).info.citations["source"],
        "bridged",
        "Frederick",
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
        "map --measure gap --state MD --size column",
        "map --measure change --state MD --size slide",
        "map --measure gap-change",
        "map --state DE --min-population 1e9",
        "map --state MD --regions urban-rural --labels",
        "groups --state DE --measure gap",
        "width --state DC",
        "arrows --state MD",
        "arrows --state DE --min-population 1e9",
        "changes",
    ],
)
def test_every_kind_prints_and_so_does_a_wholly_masked_one(cli, tmp_path, arguments):
    assert cli("figure", *arguments.split(), "-o", tmp_path / "figure.pdf").code == 0
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_printed_nation_has_its_states_codes():
    text = figure_file(map_of(run=YEARLY.run, level="state"), "svg").decode()
    assert ">FL<" in text and ">IL<" in text


def test_what_cannot_be_a_map_is_refused():
    with pytest.raises(InputError, match="not a map"):
        map_of(level="nation")
    with pytest.raises(InputError, match=r"\.jpg"):
        figure_file(map_of(state="DE"), "jpg")


def test_a_printed_map_zooms_to_a_region_among_its_neighbors():
    maps = map_of(regions={"Shore": ["10001", "24011"]})
    text = figure_file(maps, "svg").decode()
    assert [name in text for name in ("Caroline", "Sussex", "Cape", "Garrett")] == [True, True, True, False]
    pixels = np.asarray(Image.open(io.BytesIO(figure_file(maps, "png"))).convert("RGB"))
    color = list(bytes.fromhex(maps.scale.colors[maps.panels[""]["shade"].iloc[0]][1:]))
    assert (pixels == color).all(axis=-1).mean() > 0.04
    assert map_of(regions={"Shore": ["10001", "24011"]}, rest_of_state=True).focus == ()


def test_an_insets_neighbors_on_paper_are_not_drawn_around_it():
    assert set(counties_near(pd.Index(["15001", "15007"])).str[:2]) == {"15"}


def test_the_groups_of_a_lone_region_are_its_own_and_not_the_nations():
    answer = query(Store(), View(group="black", regions={"Shore": ["10001", "24011"]}))
    words = maps_by_group(Store(), answer).words
    assert words.subtitle.startswith("Shore (Delaware, Maryland)")
    assert words.finding.startswith("In Shore") and f"Black {answer.table['estimate'][0]:.1f}" in words.finding
