"""What the page does with what is typed, compared, removed or wrongly uploaded, without a browser."""

import io
import re

import pandas as pd
import panel as pn
import pytest

from estimation import Store, View
from estimation.analysis.comparison import people_of_its_sex, rows_for
from explorer.app.address import query_of, state_from
from explorer.app.chart_pane import ChartPane
from explorer.app.limit_box import LimitBox
from explorer.app.page import page_for
from explorer.app.state import ViewState
from explorer.figures.charts.description import Axis, Chart, Layer
from explorer.text.wording import Words
from tests.explorer.visiting import click, words_in
from tests.small_atlas import BY_GROUP, FALLEN, ORDINARY, RISEN, TINY, YEARLY


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        *[(typed, "10,000") for typed in ("10,000", " 10 000 ", "10000.")],
        ("7.25", "7.25"),
        ("90%", "90"),
        *[(typed, "5") for typed in ("", "0", "-3", "7,5", "many", "nan", "1e999")],
    ],
)
def test_a_box_shows_only_the_limit_that_is_in_force(typed, shown):
    limits = []
    box = LimitBox("Limit", lambda limit: (limits.append(limit), box.show(limit)), 1, 20, 1)
    box.show(5)
    (field,) = box.widget.select(pn.widgets.TextInput)
    field.value = typed
    assert field.value == shown
    assert limits == ([] if shown == "5" else [float(shown.replace(",", ""))])
    assert ("It is still 5." in words_in(box.widget)) == (shown == "5")


@pytest.mark.parametrize(
    "choice",
    [{}, {"run": BY_GROUP.run, "measure": "gap"}, {"measure": "change"}, {"regions": {"Two": [RISEN, FALLEN]}}],
)
def test_the_sexes_add_up_to_the_population(small_atlas, choice):
    places = [RISEN, TINY, "24", *choice.get("regions", [])]
    male, female = (people_of_its_sex(Store(), View(sex=sex, **choice), places) for sex in ("male", "female"))
    both = rows_for(Store(), View(**choice), places)["population"]
    assert (male + female)[places].tolist() == pytest.approx(both[places].tolist(), rel=0.01)


def test_saved_differences_are_those_on_show_and_leave_out_a_masked_place(small_atlas):
    state = ViewState(Store(), tab="compare", compared=(RISEN, FALLEN, TINY))
    page = page_for(state)
    (save,) = [button for button in page.select(pn.widgets.FileDownload) if "differences" in button.label]
    saved = pd.read_csv(io.BytesIO(save.callback().getvalue()))
    rows = rows_for(Store(), View(), [RISEN, FALLEN, TINY, "24"]).set_index("name")
    wanted = rows["estimate"][saved["first"]].to_numpy() - rows["estimate"][saved["second"]].to_numpy()
    assert len(saved) == 3
    assert saved["estimate"].tolist() == pytest.approx(wanted, abs=0.001)
    assert saved["clear"].tolist() == re.findall(r"<li><b>(Yes|Cannot tell):", words_in(page))


def test_a_crowded_chart_lists_its_numbers_on_request(small_atlas):
    points = pd.DataFrame({"x": range(500), "y": 1, "tip": [f"Place {number}: 1" for number in range(500)]})
    pane = ChartPane(ViewState(Store()), "crowd")
    pane.show(Chart(Words("", "", "", []), Axis(), Axis(), [Layer("points", points)]))
    assert "Place 0" not in words_in(pane.layout)
    click(pane.layout, "The numbers in this chart")
    assert words_in(pane.layout).count("<li>Place ") == 500


def test_going_back_keeps_regions_that_were_built_since(small_atlas):
    state = ViewState(Store(), View(run=YEARLY.run, regions={"Mine": [RISEN, ORDINARY]}))
    state.return_to(state_from(Store(), {"state": ["DE"], "my-region": [f"Mine:{RISEN}"]}, state.own))
    assert (state.view.state, state.view.regions) == ("10", None)
    assert f"my-region=Mine:{ORDINARY},{RISEN}" in query_of(state)


def test_a_viewer_who_chooses_before_noticing_a_removal_is_told_of_it(small_atlas, old_store):
    viewer = ViewState(old_store, View(run="spatial"))
    ViewState(old_store).remove_run("spatial")
    viewer.choose(sex="male")
    assert viewer.notice.startswith("“spatial” has been removed")
