"""The picked place: its figure, its flags, its life table or its counties, and what can be done with it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from estimation.analysis.comparison import rows_for, states_of, view_of, with_parents
from estimation.analysis.notes import on_infants
from estimation.analysis.queries import Answer, county_life_table, query
from estimation.analysis.ranks import ranked
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import FLAGS, YEAR_FLAGS
from estimation.core.strata import STANDARD_AGES, bands_from
from estimation.geography.areas import names
from explorer.app.chart_pane import ChartPane
from explorer.app.series_pane import SeriesPane
from explorer.app.state import ViewState
from explorer.app.turns import aside
from explorer.app.widgets import button, column, flow, text
from explorer.figures.charts.ages import split_chart
from explorer.figures.charts.description import Chart
from explorer.figures.charts.series import groups_chart, series_chart
from explorer.text import against_state, excess, own_counts, ranks, recovery, wording
from explorer.text.findings import clear_sign
from explorer.text.templates import render

# A region's line needs every year of each of its states to be decoded, so a wider one has it only in Compare.
_MOST_STATES = 6
# A region with more counties has only their names.
_MOST_WITH_FIGURES = 30


def life_table_rows(table: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    if table is None:
        return None
    return table.fillna(0).assign(band=list(map(str, bands_from(STANDARD_AGES)))).to_dict("records")


def _levels(answer: Answer, row: str) -> list[tuple[str, float]]:
    """Label the levels that one row's difference is made of."""
    view = answer.view
    groups = [str(view.group), view.versus] if view.is_gap else [str(view.group)]
    periods = [view.period, view.since] if view.is_change else [view.period]
    labels = [f"{wording.SHORT_GROUP_NAMES[group]}, {wording.years(period)}" for group in groups for period in periods]
    return [(label, side["estimate"][row]) for label, side in zip(labels, answer.sides, strict=True)]


def _verdict(view: View, row: pd.Series) -> str:
    """Say whether a difference is clear. Its caution speaks for one that may be biased."""
    if against_state.applies(view, row) or wording.caution(row["flags"]):
        return against_state.sentence(view, row)
    return "Clearly different from zero." if clear_sign(row) else "Too close to zero to call."


def _narrowed(by_age: Chart) -> Chart:
    """Fit a chart by age to the card, where the label of 80 would touch that of 85+."""
    ticks = {age: label for age, label in (by_age.x.ticks or {}).items() if age != 80}
    return replace(by_age, x=replace(by_age.x, ticks=ticks), height=210)


class AreaCard:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._summary = text()
        self._details = text()
        self._verdict = text()
        self._line = SeriesPane("series", height=210, headed=False)
        self._line_is_of: tuple[View, str, bool] | None = None
        self._series: Chart | None = None
        self._ages_pane = ChartPane(state, "ages", headed=False, flex="", ringed=False)
        self._ages_heading = text()
        self._ages: Chart | None = None
        self._edit = button("Edit this region", lambda: state.edit_region(state.area), margin=4)
        self._zoom = button(
            "Zoom",
            lambda: state.choose(state=None if state.view.state else self._states()[0], level="county"),
            margin=4,
        )
        self._compare = button("Compare", self._add_to_comparison, margin=4)
        self._open = button("Open its page", lambda: state.open_place(str(state.row_of(state.area))), True, margin=4)
        self._refit = button("Refit its state", lambda: setattr(state, "tab", "refit"), margin=4)
        self._actions = flow(self._open, self._compare, self._edit, self._zoom, self._refit, margin=(0, 6))
        look = {"border": "1px solid #d5dae0", "border-radius": "6px", "padding": "10px 2px"}
        parts = [self._summary, self._verdict, self._actions, self._line.layout, self._details]
        parts += [self._ages_heading, self._ages_pane.layout]
        self.layout = column(*parts, margin=(5, 10), styles=look, css_classes=["area"])

    @property
    def charts(self) -> list[Chart]:
        return [chart for chart in (self._series, self._ages) if chart]

    def _add_to_comparison(self) -> None:
        state = self._state
        state.compare(str(state.row_of(state.area)))
        state.tab = "compare"

    def show(self) -> None:
        state = self._state
        view = state.view
        picked = state.row_of(state.area)
        self.layout.visible = not state.own.editing
        self._actions.visible = picked is not None
        if picked is None:
            self.clear()
            self._summary.object = render(
                "no_area", kind=view.area_kind, has_years=len(state.answer.runs[0].info.periods) > 1
            )
            return
        self._show_series(picked)
        self._verdict.object = aside(self._recovery, picked)
        row = state.answer.table.set_index("area").loc[picked]
        self._summary.object = render(
            "area",
            row=row.to_dict(),
            view=view,
            verdict="" if row["mask"] else aside(self._in_words, picked, row),
            levels=_levels(state.answer, picked) if view.is_difference else [],
            reason=wording.why_hidden(view, row["mask"], row["flags"]),
            flags=[FLAGS[flag] for flag in row["flags"].split(";") if flag and flag not in YEAR_FLAGS],
            own_counts="" if view.is_change else own_counts.in_one_period(row.get("own_counts"), str(view.period)),
        )
        has_table = view.is_life_expectancy and not (view.is_difference or view.regions or row["mask"])
        table = life_table_rows(aside(county_life_table, state.store, view, picked)) if has_table else None
        on_years = render("footnotes", notes=[] if row["mask"] else wording.notes_on_years(state.answer))
        self._details.object = on_years + (render("life_table", table=table, view=view) if has_table else "")
        if view.regions:
            self._details.object += aside(self._counties_of, picked)
        self._show_ages(
            aside(split_chart, state.store, state.answer, picked) if view.regions and view.is_life_expectancy else None
        )
        self._show_actions(picked)

    def _in_words(self, picked: str, row: pd.Series) -> str:
        """Give the lives at stake, whether a difference is clear, or where the place ranks, unless projected."""
        state = self._state
        view = state.view
        if view.quantity.is_excess:
            return excess.sentence(view, row, wording.place_in_sentence(picked), state.answer.pooled_areas[picked])
        if view.is_difference:
            return _verdict(view, row)
        if not (view.regions or view.quantity.is_count or on_infants(state.answer.coded_notes)):
            with suppress(InputError):  # The run may have no draws at this age.
                among = replace(view, state=picked[:2] if view.level == "county" else None)
                return ranks.rank_sentence(ranked(state.store, among), picked)
        return ""

    def _states(self) -> list[str]:
        return sorted({area[:2] for area in self._state.areas_of(self._state.area)})

    def _show_actions(self, picked: str) -> None:
        state = self._state
        states = self._states()
        self._edit.visible = picked in state.own.built
        self._zoom.label = "All states" if state.view.state else f"Zoom to {names()[states[0]]}"
        # One state would cut a region in two, and the map has zoomed to a visitor's own already.
        self._zoom.visible = bool(state.view.state) or (len(states) == 1 and not self._edit.visible)
        self._refit.label = "Refit its state" if len(states) == 1 else "Refit its states"

    def _counties_of(self, region: str) -> str:
        state = self._state
        counties = sorted(state.areas_of(region), key=names().__getitem__)
        rows = rows_for(state.store, state.view, counties) if len(counties) <= _MOST_WITH_FIGURES else None
        return render(
            "region_counties",
            view=state.view,
            counties=[names()[county] for county in counties],
            rows=None if rows is None else list(rows.itertuples()),
            marks=[] if rows is None else wording.mark_notes(rows),
        )

    def _show_ages(self, chart: Chart | None) -> None:
        self._ages = chart
        self._ages_pane.show(chart and _narrowed(chart))
        self._ages_heading.object = ""
        if chart:
            self._ages_heading.object = render("subheading", title=chart.words.title) + render(
                "footnotes", notes=[chart.words.finding]
            )

    def _show_series(self, picked: str) -> None:
        """The line has every year, so a move of the slider only moves its tint."""
        state = self._state
        wanted = (state.view.without_change().without(["period"]), picked, state.kind == "groups")
        if wanted != self._line_is_of:
            self._series = aside(self._series_of, picked)
            self._line.show(self._series)
            self._line_is_of = wanted
        self._line.tint_years(state.view)

    def _series_of(self, picked: str) -> Chart | None:
        answer = self._state.answer
        if len(answer.runs[0].info.periods) == 1 or len(states_of(picked, answer.members)) > _MOST_STATES:
            return None
        if self._state.kind == "groups":
            return groups_chart(self._state.store, answer, picked)
        return series_chart(self._state.store, answer, with_parents([picked], answer.members), [picked])

    def _recovery(self, picked: str) -> str:
        """Say whether the place is back to 2019: in the latest year, unless the map asks that of other years."""
        state = self._state
        if not recovery.spans_the_pandemic(state.answer.runs[0]) or state.view.is_gap or state.view.cause:
            return ""
        latest = state.answer.runs[0].info.periods[-1]
        view = state.view if state.kind == "recovery" else recovery.as_recovery(state.view.without(["period"]))
        # Whether it differs from its state is judged among the places on show, so the card must not ask again.
        is_on_show = state.view.is_change and (state.view.since, state.view.period) == (
            view.since,
            view.period or latest,
        )
        change = state.answer if is_on_show else query(state.store, view_of(view, picked))
        if picked not in change.shown.index or on_infants(change.coded_notes):  # A projection shows no progress.
            return ""
        verdict = recovery.verdict(change.view, change.shown.loc[picked])
        return render("recovery", since=change.view.since, verdict=verdict)

    def clear(self) -> None:
        self._summary.object = self._details.object = self._verdict.object = ""
        self._line.show(None)
        self._show_ages(None)
        self._series = self._line_is_of = None
