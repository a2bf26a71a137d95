"""A visitor's state, its URL, and what the page sends, without a browser."""

import json
import re
from urllib.parse import parse_qs

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document

from estimation import Store, View
from estimation.analysis import queries, readings
from estimation.store.runs import Run
from estimation.store.tables import Tables
from explorer.app.address import query_of, state_from
from explorer.app.page import page_for
from explorer.app.state import ViewState
from explorer.figures.maps import all_years
from tests.explorer.visiting import words_in
from tests.small_atlas import BY_GROUP, EARLIER, FALLEN, ORDINARY, RISEN, TINY, YEARLY

pytestmark = pytest.mark.usefixtures("small_atlas")


def from_url(query):
    return state_from(Store(), parse_qs(query.removeprefix("?")))


def test_a_choice_that_the_data_lack_moves_the_others_and_says_why():
    state = ViewState(Store(), View(sex="male", state="MD"))
    state.choose(group="aian")
    assert (state.view.period, state.view.sex, state.view.state) == (BY_GROUP.period, "male", "24")
    assert state.notice.startswith("The 2019–2023 data are not split by race and ethnicity.")
    state.choose(run=EARLIER.run)
    assert (state.view.period, state.view.group, state.view.sex) == (EARLIER.period, "all", "male")
    state.show_as("changes")
    assert (state.view.run, state.view.measure, state.kind) == (YEARLY.run, "gap-change", "changes")
    assert state.view.sex == "both"
    state.choose(measure="level")
    assert (state.kind, state.notice) == ("map", "")


def test_a_notice_names_what_the_data_really_lack(old_store):
    state = ViewState(Store(), View(outcome="working-age", state="DE"))
    state.choose(sex="male")
    assert state.notice.startswith("The 2019–2023 data have no death rate at 25–64 for this choice.")
    view = View(run="spatial", measure="change", since_run=EARLIER.run, age=65)
    assert "data have no interval" not in ViewState(old_store, view).notice


def test_groups_side_by_side_are_refused_for_data_that_have_none():
    state = ViewState(Store())
    state.show_as("groups")
    assert state.kind == "map" and "not split by race" in state.notice


def test_picking_a_county_outside_the_view_goes_to_it(old_store):
    state = ViewState(old_store, View(run="spatial"))
    state.pick(ORDINARY)
    assert (state.view.state, state.row_of(state.area)) == ("10", ORDINARY)
    assert "do not cover Delaware" in state.notice


def test_the_url_holds_the_whole_view():
    view = View(
        measure="change",
        since=BY_GROUP.period,
        sex="male",
        state="DE",
        max_width=7.5,
        min_population=0,
        rest_of_state=True,
        regions={"O'Brien & <b>: x": ["10001", "10003"]},
    )
    state = ViewState(Store(), view, tab="compare", kind="arrows", area="01001", compared=("01003", "06"))
    again = from_url(query_of(state))
    assert (again.view, again.notice) == (state.view, "")
    assert (again.tab, again.kind, again.area, again.compared) == ("compare", "arrows", "01001", ("01003", "06"))


@pytest.mark.parametrize(
    "query",
    [
        "age=old",
        "age=7",
        "area=99999",
        "state=ZZ",
        "measure=x",
        "run=x",
        "period=1066",
        "group=x",
        "since=1999",
        "max-width=nan",
        "min-population=-1",
        "regions=data/x.csv",
        "region=x",
        "level=nation",
        "tab=x",
        "show=x",
        "measure=gap&versus=x",
        "measure=gap&group=white",
    ],
)
def test_a_link_that_cannot_be_followed_says_so_and_shows_something(query):
    state = from_url(query)
    assert state.notice
    assert len(state.answer.shown) > 20


def test_two_places_are_said_to_differ_only_if_the_interval_excludes_zero():
    state = ViewState(Store(), tab="compare", compared=(RISEN, FALLEN, ORDINARY, "24009", "24013", "24017"))
    html = words_in(page_for(state))
    verdicts = re.findall(r"<li><b>(Yes|Cannot tell):.*?\((\S+) to", html, re.S)
    lowers = {"Yes": [], "Cannot tell": []}
    for verdict, lower in verdicts:
        lowers[verdict].append(float(lower.replace("−", "-")))
    assert min(lowers["Yes"]) >= 0 >= max(lowers["Cannot tell"])


@pytest.fixture
def sent(monkeypatch):
    """Everything in the document after each step of a tour of the page, less its identifiers."""
    pn.extension("tabulator", "filedropper")
    monkeypatch.setattr("explorer.app.tabs.refit.ready_worker", lambda: None)

    def forget():
        readings._read_once.cache_clear()
        all_years._in_extreme_years.cache_clear()

    def tour(steps, **view):
        forget()
        state = ViewState(Store(), View(state="MD", **view), area=TINY, compared=(TINY, RISEN))
        document = Document()
        texts = []
        document.add_root(page_for(state).get_root(document))
        document.get_model_by_name("areas").data = {}
        for step in steps:
            step(state)
            text = json.dumps(document.to_json(deferred=False), default=str)
            identities = r"\bp\d+\b|[0-9a-f-]{32,36}|[A-Z]\w+\d{5}\b|\[\d{12,}, \[null"
            texts.append(sorted(re.sub(identities, "", text).split('"')))
        return texts

    yield tour
    forget()


def test_a_masked_value_reaches_the_browser_in_no_form(sent, monkeypatch):
    """Whatever is stored for populations under the limit, the page is the same from the moment the limit is set."""
    tour = [
        lambda state: None,
        lambda state: state.choose(min_population=1000),
        *(lambda state, kind=kind: state.show_as(kind) for kind in ("width", "arrows")),
        *(lambda state, tab=tab: setattr(state, "tab", tab) for tab in ("validation", "trends", "explore")),
        lambda state: state.choose(run=BY_GROUP.run, measure="gap"),
        lambda state: state.show_as("groups"),
        lambda state: setattr(state, "tab", "compare"),
    ]
    honest = sent(tour, min_population=0)
    estimates, draws, rates, table = Run.life_expectancy, Run.draws, Run.rates, Tables.table

    def small(run, units, *stratum):
        return (estimates(run, *stratum[:3], 0)["population"].reindex(units) < 1000).to_numpy()

    def other_estimates(run, *stratum):
        rows = estimates(run, *stratum)
        return rows.assign(**{name: rows[name] + 7 * small(run, rows.index, *stratum) for name in queries.VALUES})

    def other_draws(run, *stratum):
        rows = draws(run, *stratum)
        return rows.add(7 * small(run, rows.index, *stratum), axis=0)

    def other_rates(run, units, *stratum):
        rows = rates(run, units, *stratum)
        return rows.assign(mx=rows["mx"] * np.where(small(run, rows["area"], *stratum), 0.5, 1))

    def other_table(validation, name):
        rows = table(validation, name)
        if name != "effects":
            return rows
        run = Store().run(validation.name)
        for (period, group), part in rows.groupby(["period", "group"]):
            rows.loc[part.index, "modelled"] += 7 * small(run, part["area"], period, group, "both")
        return rows

    for owner, name, other in [
        (Run, "life_expectancy", other_estimates),
        (Run, "draws", other_draws),
        (Run, "rates", other_rates),
        (Tables, "table", other_table),
    ]:
        monkeypatch.setattr(owner, name, other)
    same = [first == second for first, second in zip(sent(tour, min_population=0), honest, strict=True)]
    assert same == [False] + [True] * (len(tour) - 1)
