"""Charts as HoloViews draws them, on screen and in print."""

import gc
import io
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pandas as pd
import pypdf
import pytest
from bokeh.core.json_encoder import serialize_json
from bokeh.document import Document
from bokeh.models import HoverTool, TapTool
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from PIL import Image

from explorer.figures.charts.description import Axis, Chart, Layer, rows_axis, stars
from explorer.figures.scales import INK, scale_for
from explorer.render.charts.interactive import InteractiveChart
from explorer.render.files import figure_file
from explorer.text.wording import Words

RED = "#ff0000"
BLUE = "#0000ff"
KINDS = ["points", "line", "band", "segments", "arrows", "bars"]
NAMES = ["$$x$$", "<b>x</b>", "{label}"]


def rows(**columns):
    return pd.DataFrame({"x": [1, 2, 3], "x2": [1.5, 2.5, 2.5], "y": [0, -1, -2], "y2": [-0.5, -1.5, -1.5]} | columns)


def chart_of(*layers):
    return Chart(Words("Title", "Subtitle", "Finding", ["Note"]), Axis("Years", guide=0), rows_axis(NAMES), [*layers])


def pixels_of(chart, color):
    picture = np.asarray(Image.open(io.BytesIO(figure_file(chart, "png", "column"))).convert("RGB"))
    return (np.abs(picture - 255 * np.array(to_rgb(color))) < 2).all(axis=-1).sum()


def sent_to_browser(chart):
    document = Document()
    document.add_root(InteractiveChart(chart, "chart", print).figure)
    return serialize_json(document.to_json(deferred=False))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_layer_is_drawn_in_its_color(kind):
    chart = chart_of(Layer(kind, rows(), RED))
    assert RED in sent_to_browser(chart)
    assert pixels_of(chart, "#ffd9d9" if kind == "band" else RED) > 100


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["points", "segments", "bars"])
def test_rows_keep_their_own_colors(kind):
    chart = chart_of(Layer(kind, rows(color=[RED, BLUE, BLUE])))
    assert pixels_of(chart, BLUE) > pixels_of(chart, RED) > 30


@pytest.mark.slow
def test_the_app_and_the_command_line_save_the_same_file(monkeypatch):
    chart = chart_of(*(Layer(kind, rows(), RED) for kind in KINDS))
    files = set()
    for backend in ("bokeh", "matplotlib"):
        hv.renderer(backend)
        monkeypatch.setattr(hv.Store, "current_backend", backend)
        files.add(figure_file(chart, "pdf"))
    assert len(files) == 1


@pytest.mark.slow
def test_two_lines_of_one_color_are_not_joined():
    lines = [Layer("line", rows(x=x, y=y), RED, dashed=True) for x, y in [([0, 0.5, 1], 0), ([9, 9.5, 10], -2)]]
    apart = sum(pixels_of(chart_of(line, Layer("points", rows(x=[0, 5, 10], size=0))), RED) for line in lines)
    assert pixels_of(chart_of(*lines), RED) == pytest.approx(apart, rel=0.1)


@pytest.mark.slow
def test_no_later_series_covers_its_stars():
    first = rows(flags="group-quarters", size=14)
    second = first.assign(x=first["x"] + 0.4)
    series = [Layer("points", first, RED), Layer("points", second, BLUE, marker="square")]
    each_starred = chart_of(series[0], stars(first), series[1], stars(second))
    starred_last = chart_of(*series, stars(pd.concat([first, second])))
    assert pixels_of(each_starred, INK) == pixels_of(starred_last, INK)


def test_a_click_picks_the_area_under_the_tip_and_the_picked_one_is_ringed():
    layers = [
        Layer("arrows", rows(area=list(areas), tip=[f"In {area}" for area in areas], x2=heads), color)
        for areas, heads, color in [("abc", [4, 5, 6], RED), ("def", [7, 8, 9], BLUE)]
    ]
    picked = []
    screen = InteractiveChart(chart_of(*layers), "chart", picked.append)
    (target,) = screen.figure.select_one(TapTool).renderers
    assert screen.figure.select_one(HoverTool).renderers == [target]
    target.data_source.selected.indices = [list(target.data_source.data["tip"]).index("In e")]
    assert picked == ["e"]
    screen.mark(["e"])
    assert screen.figure.select_one({"name": "chart_marked"}).data == {"x": [8], "y": [-1.5]}


@pytest.mark.parametrize("kind", KINDS)
def test_the_browser_is_sent_no_column_that_is_not_drawn(kind):
    assert "undrawn" not in sent_to_browser(chart_of(Layer(kind, rows(undrawn="undrawn", tip="A tip"))))


@pytest.mark.slow
def test_names_stay_text():
    chart = chart_of(Layer("points", rows(), label="$y$"))
    svg = ElementTree.fromstring(figure_file(chart, "svg"))
    assert {*NAMES, "$y$", "Years"} <= {node.text for node in svg.iter("{http://www.w3.org/2000/svg}text")}
    pdf = pypdf.PdfReader(io.BytesIO(figure_file(chart, "pdf"))).pages[0].extract_text()
    assert all(name in pdf for name in NAMES)
    assert "$$" not in sent_to_browser(chart)


@pytest.mark.slow
def test_nothing_of_a_chart_is_kept_once_it_is_drawn():
    def options_in_store():
        gc.collect()
        return {key for backend in hv.Store.renderers for key in hv.Store.custom_options(backend=backend)}

    before = options_in_store()
    chart = chart_of(*(Layer(kind, rows(tip="A tip", area="a")) for kind in KINDS))
    figure_file(chart, "svg")
    figure = weakref.ref(InteractiveChart(chart, "chart", print).figure)
    assert options_in_store() <= before
    assert figure() is None
    assert pyplot.get_fignums() == []


@pytest.fixture
def _eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.slow
@pytest.mark.usefixtures("_eager_threads")
def test_visitors_who_draw_at_once_get_the_same_files_and_do_not_disturb_a_map():
    charts = [chart_of(Layer(kind, rows(), RED)) for kind in ("points", "bars")]
    alone = [figure_file(chart, "svg") for chart in charts]
    values = pd.Series([70, 80])
    scale = scale_for(values, "level")
    with ThreadPoolExecutor(4) as pool:
        files = [pool.submit(figure_file, chart, "svg") for chart in charts]
        screens = [pool.submit(sent_to_browser, chart) for chart in charts]
        while not all(file.done() for file in files):
            assert scale_for(values, "level") == scale
    assert [file.result() for file in files] == alone
    assert all(RED in screen.result() for screen in screens)
