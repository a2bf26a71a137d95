"""The sections of a place's page, in their order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter

from estimation.analysis.outcomes import INFANT, LIFE_EXPECTANCY
from explorer.app.chart_pane import ChartPane, show_charts
from explorer.app.place.peer_editor import PeerEditor
from explorer.app.state import ViewState
from explorer.app.turns import aside
from explorer.app.widgets import column, switch, text
from explorer.figures.charts.description import AXIS_PIXELS, Chart
from explorer.profile import measures
from explorer.profile.indicators import indicator
from explorer.profile.profile import Profile
from explorer.profile.section import Section
from explorer.text.templates import render

INDICATORS = {
    "Life expectancy": LIFE_EXPECTANCY,
    "Years of life lost": measures.YEARS_LOST,
    "Age-adjusted death rate": "age-adjusted",
    "Infant mortality": INFANT,
}
_ROW_PIXELS = 28
_MOST_CHARTS = 2


def _fitted(index: int, chart: Chart) -> Chart:
    """Give a chart of named rows the height that they need. The first chart's cautions serve for the second too."""
    if index:
        chart = replace(chart, words=replace(chart.words, cautions=()))
    return replace(chart, height=AXIS_PIXELS + _ROW_PIXELS * len(chart.y.ticks)) if chart.y.ticks else chart


def _on_infants(profile: Profile) -> list[str]:
    return measures.infant_notes(profile.estimates, profile.shown_subject.place)


class SectionPane:
    """Shows the section that `section_of` takes from a profile, or nothing if that gives None.

    `name` is its CSS class, and begins its figures' names. It `follows` these parameters of the state, besides those
    that change the whole page. With `has_infants`, its table holds infant mortality. A `folded` table opens on a click.
    """

    def __init__(
        self,
        state: ViewState,
        name: str,
        section_of: Callable[[Profile], Section | None],
        follows: str = "",
        has_infants: bool = False,
        folded: str = "",
    ) -> None:
        self.follows = follows
        self.charts: list[Chart] = []
        self._section_of = section_of
        self._has_infants = has_infants
        self._folded = folded
        self._words = text()
        self._panes = [
            ChartPane(state, f"{name}_{index}", headed=False, flex="", ringed=False, captioned=True)
            for index in range(_MOST_CHARTS)
        ]
        self._table = text()
        self.layout = column(
            self._words,
            *(pane.layout for pane in self._panes),
            self._table,
            css_classes=[f"place-{name}"],
            styles={"border-top": "1px solid #d5dae0", "padding-top": "18px"},
            margin=(22, 0, 0, 0),
            visible=False,
        )

    def show(self, profile: Profile) -> None:
        section = aside(self._section_of, profile)
        if section is None:
            self.clear()
            return
        warnings = aside(self._warnings, profile, section)
        self.charts = section.charts
        self._words.object = render("place_section", section=section)
        show_charts(self._panes, [_fitted(index, chart) for index, chart in enumerate(section.charts)])
        notes = [note for note in section.notes if note not in warnings]
        self._table.object = render(
            "place_table", table=section.table, warnings=warnings, notes=notes, folded=self._folded
        )
        self.layout.visible = True

    def _warnings(self, profile: Profile, section: Section) -> list[str]:
        has_infants = self._has_infants and not section.table.empty
        return _on_infants(profile) if has_infants else []

    def clear(self) -> None:
        self.layout.visible = False
        self.charts = []
        self._words.object = self._table.object = ""
        show_charts(self._panes, [])


class _IndicatorPane(SectionPane):
    """One of the four indicators, by race and over time, under a switch."""

    def __init__(self, state: ViewState) -> None:
        super().__init__(state, "indicator", self._chosen, follows="indicator")
        self._state = state
        self._outcome = LIFE_EXPECTANCY
        self._offered: Sequence[str] = ()
        self._switch = switch(
            INDICATORS, lambda outcome: setattr(state, "indicator", outcome), css_classes=["wrapping"], margin=(6, 10)
        )
        self._switch.widget.sizing_mode = "stretch_width"
        self.layout[:0] = [text(render("kicker", title="By race and over time")), self._switch.widget]

    def _chosen(self, profile: Profile) -> Section:
        subject = profile.shown_subject
        self._offered = measures.offered(subject.estimates, subject.place, measures.INDICATORS)
        self._outcome = self._state.indicator if self._state.indicator in self._offered else LIFE_EXPECTANCY
        return indicator(subject, self._outcome)

    def show(self, profile: Profile) -> None:
        super().show(profile)
        options = {label: outcome for label, outcome in INDICATORS.items() if outcome in self._offered}
        self._switch.show(self._outcome, options, visible=len(options) > 1)

    def _warnings(self, profile: Profile, section: Section) -> list[str]:
        return _on_infants(profile) if self._outcome == INFANT else []


class _PeersPane(SectionPane):
    def __init__(self, state: ViewState) -> None:
        super().__init__(state, "peers", _peers, follows="own_peers", folded="How they are alike, trait by trait")
        self._editor = PeerEditor(state)
        self.layout.append(self._editor.layout)

    def show(self, profile: Profile) -> None:
        self._editor.show(profile)
        super().show(profile)


def _peers(profile: Profile) -> Section | None:
    return None if profile.place.kind == "state" else profile.peers


def _counties(profile: Profile) -> Section | None:
    return profile.counties if profile.place.kind != "county" and profile.counties.sentences else None


def section_panes(state: ViewState) -> Sequence[SectionPane]:
    """List all that follows the headline. A new section of the profile needs only a line here."""
    return [
        SectionPane(state, "time", attrgetter("over_time")),
        SectionPane(state, "groups", attrgetter("groups"), has_infants=True),
        SectionPane(state, "measures", attrgetter("measures"), follows="own_peers", has_infants=True),
        _IndicatorPane(state),
        SectionPane(state, "excess", attrgetter("excess"), follows="own_peers"),
        SectionPane(state, "causes", attrgetter("causes_with_rates")),
        _PeersPane(state),
        SectionPane(state, "neighbors", attrgetter("neighbors")),
        SectionPane(state, "counties", _counties),
        SectionPane(state, "certainty", attrgetter("certainty")),
    ]
