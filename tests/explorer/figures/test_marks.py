"""A figure that may be biased carries its mark wherever it goes, and no sentence or outline counts it."""

import re
from urllib.parse import parse_qs

import pytest

from estimation import Store, View, query
from explorer.app.address import query_of, state_from
from explorer.app.area_card import AreaCard
from explorer.app.tabs.compare import CompareTab
from explorer.figures.charts import comparison
from explorer.figures.charts.ages import split_chart
from explorer.figures.maps.description import one_map
from explorer.render.files import figure_file
from explorer.render.screen_outlines import Outlines
from explorer.reports import county
from explorer.reports import state as state_report
from explorer.reports.document import Table
from explorer.reports.facts import Facts
from explorer.reports.summary import state_findings
from explorer.text import findings

NOBLE, SCIOTO = "39121", "39145"
BIASED = "group-quarters|sex-ratio|no-rows|old-age|misreported-race"


def compare_tab(state):
    tab = CompareTab(state, Outlines(state.pick))
    tab.show()
    return tab


def test_the_gap_map_neither_counts_nor_outlines_estimates_that_may_be_biased():
    answer = query(Store(), View(measure="gap", group="black"))
    maps, shown = one_map(Store(), answer), answer.shown[~answer.units[answer.shown.index].duplicated()]
    higher, biased = shown["lower"] > 0, shown["flags"].str.contains(BIASED)
    assert (higher & biased).any()
    assert f"clearly higher in {(higher & ~biased).sum()}." in maps.words.finding
    assert f"leaves out {biased.sum()} that may be biased" in maps.words.finding
    assert not (maps.panels[""]["clear"] & maps.panels[""]["dotted"]).any()


@pytest.mark.parametrize("measure", ["level", "change"])
def test_a_sentence_on_one_doubtful_figure_gives_the_doubt(measure):
    answer = query(Store(), View(measure=measure, regions={"Noble": [NOBLE]}))
    assert "(use with care: prisons" in findings.finding(Store(), answer)


def test_a_report_withholds_or_marks_its_headline():
    def headline(**more):
        return next(state_findings(Facts.of(Store(), View(state="RI", group="aian", **more))))

    asked = headline(show_implausible=True)
    assert "(probably wrong: race often misreported)" in asked
    assert re.search(r"\d\d\.\d", asked)[0] not in headline()
    assert headline().startswith("There is no reliable estimate for Rhode Island as a whole. Withheld")


def test_the_one_county_left_to_show_is_called_that_and_has_no_rank():
    facts = Facts.of(Store(), View(state="RI", group="aian"))
    assert findings.finding(Store(), facts.level).endswith("the only county with an estimate shown.")
    counties = next(block for block in state_report._counties(facts) if isinstance(block, Table))
    assert {row[3] for row in counties.rows} == {""}
    asked = Facts.of(Store(), View(state="RI", group="aian", show_implausible=True))
    assert not any("ranked" in line.text for line in county._summary(asked, "44009"))


def test_a_report_with_nothing_to_show_does_not_repeat_itself():
    lines = list(state_findings(Facts.of(Store(), View(state="DC", group="aian"))))
    assert len(set(lines)) == len(lines)
    assert "No county has a reliable estimate of the gap" in lines[2]


def test_a_range_that_leaves_out_some_of_those_shown_is_of_those_counted():
    answer = query(Store(), View(level="state", group="aian", show_implausible=True))
    assert re.search(r"states counted\. That leaves out \d+", findings.finding(Store(), answer))


def test_a_fact_sheet_gives_the_interval_of_a_change_before_its_doubt():
    lines = [line.text for line in county._summary(Facts.of(Store(), View(state="OH")), NOBLE)]
    assert any(re.match(r"Since .* years \(\S+ to \S+; use with care: prisons[^()]*\)\.", line) for line in lines)


def test_saved_comparisons_keep_their_marks():
    areas, level = [NOBLE, "39"], query(Store(), View())
    charts = [
        comparison.by_field(Store(), level, areas, "sex"),
        comparison.over_time(Store(), level, areas, areas[:1]),
        comparison.rates_by_age(Store(), level, areas, areas[:1]),
        split_chart(Store(), level, NOBLE),
    ]
    for chart in charts:
        assert "use with care" in " ".join([chart.words.finding, *chart.words.footnotes]).lower()
        assert "group-quarters" in figure_file(chart, "csv").decode()
    assert [len(layer.rows) for layer in charts[0].keys if layer.marker == "star"] == [3]
    assert "Use with care (prisons" in figure_file(charts[0], "svg").decode()


def test_compare_marks_each_cell_and_does_not_call_a_doubtful_difference():
    tab = compare_tab(state_from(Store(), parse_qs(f"compare={NOBLE}")))
    assert "<b>Yes:" not in tab._summary.object
    assert re.search(r"Noble County, OH</td><td><b>[\d.]+</b> <span class=\"limits\">[^<]*\)\*", tab._groups.object)
    assert "Withheld" in tab._groups.object


def test_predicted_infant_rates_do_not_look_recorded():
    tab = compare_tab(state_from(Store(), parse_qs(f"compare={SCIOTO}")))
    assert tab._tables.object.count("(predicted)") == 1
    level = query(Store(), View())
    for chart in (comparison.rates_by_age(Store(), level, [SCIOTO], [SCIOTO]), split_chart(Store(), level, SCIOTO)):
        assert [len(layer.rows) for layer in chart.keys if layer.label == "Predicted, not recorded"] == [1]


def test_compare_on_a_regions_card_opens_the_region():
    state = state_from(Store(), parse_qs("region=Cincinnati:39061,39025,21117,21037&area=39025"))
    figure = f"{state.answer.shown['estimate']['Cincinnati']:.1f}"
    AreaCard(state)._add_to_comparison()
    for own in (state, state_from(Store(), parse_qs(query_of(state).removeprefix("?")))):
        summary = compare_tab(own)._summary.object
        assert re.search(rf"Cincinnati</td>\s*<td><b>{figure}</b>", summary)
        assert "Kentucky" in summary
        assert "Clermont" not in summary
