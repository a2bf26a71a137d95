"""The year slider, a county's line and the map of recovery, on the invented yearly run, without a browser."""

from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.document import Document

from estimation import InputError, Store, View, query
from estimation.store.store import ATLAS_VARIABLE
from explorer.app.address import query_of, state_from
from explorer.app.controls import ControlBar
from explorer.app.page import page_for
from explorer.app.state import ViewState
from explorer.app.year_bar import YearBar
from explorer.figures.charts.series import series_of_areas
from explorer.figures.maps.description import one_map
from explorer.figures.maps.recovery import recovery_map
from explorer.render.charts.screen_lines import ScreenLines
from explorer.text import own_counts
from tests.coded_run import ORDINARY, RUN, TOO_FEW_OLD_DEATHS, Invented
from tests.explorer.visiting import click, words_in


@pytest.fixture
def store(coded_atlas, monkeypatch):
    monkeypatch.setenv(ATLAS_VARIABLE, str(coded_atlas))
    return Store()


def bar_of(state):
    """Rendered, since a list chooses its first entry then if it lacks its value."""
    layout = pn.Column(YearBar(state, plays=True).layout, ControlBar(state).layout)
    layout.get_root(Document())
    return layout


def test_a_link_to_a_retired_run_opens_the_same_years_and_keeps_them(store):
    state = state_from(store, parse_qs("run=atlas-counties-2019-2023&state=DE"))
    bar_of(state)
    assert (state.view.run, state.view.period, state.view.state) == (RUN, "2019-2023", "10")
    assert "replaced" in state.notice
    assert state_from(store, parse_qs(query_of(state)[1:])).view == state.view


def test_the_sides_of_a_change_push_each_other(store):
    state = ViewState(store, View(measure="change", since="2016-2017", period="2019", state="DE"))
    bar = bar_of(state)
    _, later = bar[0].select(pn.widgets.IntSlider)
    earlier, _ = bar[0].select(pn.widgets.IntRangeSlider)
    later.value = 2017
    assert (state.view.since, state.view.period) == ("2015-2016", "2017")
    earlier.value = (2015, 2022)
    assert (state.view.since, state.view.period, state.notice) == ("2015-2022", "2023", "")


def test_play_starts_again_from_the_first_year_and_stops_at_the_last(store, monkeypatch):
    steps = []

    class Timer:
        def __init__(self, step, _):
            steps.append(step)

        def stop(self):
            steps.clear()

    monkeypatch.setattr(type(pn.state), "add_periodic_callback", Timer)
    state = ViewState(store, View(state="DE"))
    click(bar_of(state), "Play")
    seen = [state.view.period]
    while steps:
        steps[0]()
        seen.append(state.view.period)
    assert seen == [str(year) for year in range(2014, 2024)]


@pytest.mark.parametrize("fields", [{}, {"measure": "change", "since": "2014"}])
def test_every_year_and_span_has_the_same_colors(store, fields):
    maps = [one_map(store, query(store, View(period=period, **fields))) for period in ("2015", "2021", "2019-2023")]
    assert maps[0].scale == maps[1].scale == maps[2].scale
    assert maps[1].panels[""]["shade"].mean() < maps[0].panels[""]["shade"].mean() - 0.5


def test_recovery_is_classed_by_the_draws_of_the_change(store):
    state = ViewState(store, View(period="2016", state="MD"), area="24005")
    state.show_as("recovery")
    assert (state.view.since, state.view.period) == ("2019", "2023")
    maps = recovery_map(store, state.answer)
    table = maps.table.set_index("area")
    invented = Invented()
    for area, row in table[table["mask"] == ""].iterrows():
        change = invented.life_expectancy(area, "2023")[1] - invented.life_expectancy(area, "2019")[1]
        share_below = (change < 0).mean()
        if share_below > 0.99:
            assert row["recovery"] == "Clearly still below 2019"
        elif 0.05 < share_below < 0.95:
            assert row["recovery"] == "Cannot tell (may still be below 2019)"
    assert table["recovery"].nunique() >= 3
    assert table["recovery"][TOO_FEW_OLD_DEATHS] == ""
    assert f"</b> {table['recovery']['24005']}." in words_in(page_for(state))
    with pytest.raises(InputError, match="2019 or before"):
        recovery_map(store, query(store, View(measure="change", period="2018", state="DE")))


def test_a_higher_death_rate_is_no_recovery(store):
    view = View(measure="change", since="2019", period="2021", state="DE", outcome="working-age")
    table = recovery_map(store, query(store, view)).table
    assert (table["lower"] > 0).all()
    assert set(table["recovery"]) == {"Clearly still above 2019"}


def test_a_line_and_its_band_break_at_masked_years(store):
    whole = series_of_areas(store, View(sex="male"), [ORDINARY]).table.query("area == @ORDINARY")
    assert whole["estimate"].iloc[6] == pytest.approx(Invented().life_expectancy(ORDINARY, "2020", "male")[0], abs=0.02)
    widths = (whole["upper"] - whole["lower"]).to_numpy()
    limit = float(np.median(widths))
    screen = ScreenLines("series", 200)
    screen.show(series_of_areas(store, View(sex="male", max_width=limit), [ORDINARY]))
    shown = set(np.arange(2014, 2024)[widths <= limit])
    bands = screen.figure.select_one({"name": "series_band"}).data["xs"]
    assert {year for band in bands for year in range(int(min(band)), int(max(band)) + 1)} == shown


def test_own_counts_are_told_by_stretches_of_years():
    rows = pd.DataFrame({"name": "A", "period": ["2007", "2008", "2009", "2010"], "own_counts": [0.3, 0.41, 1, 0.85]})
    assert ": 30–40% in 2007–2008; all in 2009; about 85% in 2010." in own_counts.for_places([rows], named=False)


@pytest.mark.slow
def test_the_command_line_draws_a_series_and_the_recovery(store, cli, tmp_path):
    assert cli("figure", "series", "--area", f"{ORDINARY},MD", "-o", tmp_path / "line.svg").code == 0
    assert "own counts" in (tmp_path / "line.svg").read_text()
    assert cli("figure", "recovery", "--state", "DE", "-o", tmp_path / "back.csv").code == 0
    assert set(pd.read_csv(tmp_path / "back.csv")["since"]) == {2019}
    assert "--area" in cli("figure", "series", "-o", tmp_path / "line.svg").err
