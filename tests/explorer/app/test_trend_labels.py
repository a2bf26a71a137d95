"""The Trends and Validation tabs say what their figures are of, and count no estimate that may be biased."""

import pytest

from estimation import Store, View, query
from estimation.core.flags import is_doubtful
from estimation.trends.drivers import Question, drivers_table
from explorer.app.page import page_for
from explorer.app.state import ViewState
from explorer.figures.charts.drivers import drivers_chart, drivers_map
from explorer.figures.charts.migration import migration_chart
from explorer.figures.charts.validation import validation_charts
from explorer.figures.charts.validation.study import Study
from tests.explorer.visiting import words_in
from tests.small_atlas import PRISON, YEARLY

pytestmark = pytest.mark.usefixtures("small_atlas")


def text_of(view, **choices):
    return words_in(page_for(ViewState(Store(), view, **choices)))


def validation(**view):
    answer = query(Store(), View(**view))
    charts = validation_charts(Study(Store(), Store().validations()[answer.view.run], answer))
    return {chart.words.title: chart for chart in charts}


def test_each_validation_chart_names_the_place_that_it_shows():
    charts = validation(state="MD", sex="female")
    direct, effects = charts["The model against direct values"], charts["What the adjustments do"]
    assert set(direct.table["area"].str[:2]) == set(effects.table["area"].str[:2]) == {"24"}
    assert set(direct.table["sex"]) == {"female"}
    assert direct.words.subtitle == "Maryland, 2019–2023 · All races and ethnicities · Female"
    assert effects.words.subtitle == "Maryland, 2019–2023 · All races and ethnicities · Both sexes"
    assert charts["Bias"].words.subtitle.startswith("Delaware, District of Columbia, Maryland")
    assert "follows your choices (Maryland; Female)" in text_of(View(state="MD", sex="female"), tab="validation")


def test_validation_charts_are_too_coarse_to_be_solved_for_counts():
    charts = validation(state="DE")
    direct = charts["The model against direct values"].table["direct"]
    totals = charts["State totals against simulated ones"].table["observed"]
    assert direct.equals(direct.round(2))
    assert totals.equals(totals.round(4))


@pytest.mark.parametrize("topic", ["drivers", "migration"])
def test_the_page_says_when_it_cannot_follow_the_bar(topic):
    said = text_of(View(state="DE", sex="female"), tab="trends", topic=topic)
    assert "It is for: Both sexes (not Female)." in said
    said = text_of(View(run=YEARLY.run, group="black"), tab="trends", topic=topic)
    assert "1997–2010 to 2019–2023 (not 2006 to 2009)" in said
    assert "your choices" not in text_of(View(state="DE"), tab="trends", topic=topic)


def test_the_nations_drivers_are_never_labeled_as_a_states(cli):
    assert "cannot be for one" in cli("explain", "drivers", "--by", "metro", "--state", "MD").err


def test_drivers_and_migration_mark_doubtful_counties_and_do_not_count_them():
    question = Question.of(Store(), View(state="MD"))
    answer, stored = question.answer, question.stored(Store())
    table, sound = drivers_table(question, stored), answer.shown[~is_doubtful(answer.shown)]
    assert PRISON in answer.shown.index.difference(sound.index)
    assert f"of {len(sound)} counties" in drivers_map(answer, table, "change").words.finding
    prison = drivers_chart(answer, table[table["area"] == PRISON], "state")
    assert list(prison.y.ticks.values()) == ["Somerset County, MD*"]
    moves = migration_chart(answer, stored.table("migration"), 6)
    start = moves.table.groupby("area")["start"].first()
    assert f"from {start[sound.index].std():.2f} years" in moves.words.finding
    assert "Use with care" in [layer.label for layer in moves.keys]
