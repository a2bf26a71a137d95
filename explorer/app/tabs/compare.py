"""Up to six counties, states or regions, beside their states and the nation."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from estimation.analysis.comparison import (
    across,
    cited_for_every_group,
    differences,
    people_of_its_sex,
    rows_for,
    states_of,
    with_parents,
)
from estimation.analysis.notes import MOSTLY_SHARED, on_infants
from estimation.analysis.queries import Answer, county_life_table, query
from estimation.analysis.refusals import Refusal
from estimation.analysis.resolve import resolve
from estimation.analysis.standings import SAME
from estimation.analysis.view import View
from estimation.core.flags import FLAGS, own_flags
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import NATION, names
from estimation.inputs.layouts.regions import as_regions
from explorer.app.area_card import life_table_rows
from explorer.app.chart_pane import ChartPane, show_charts
from explorer.app.search import PlaceSearch
from explorer.app.series_pane import SeriesPane
from explorer.app.state import MOST_COMPARED, ViewState
from explorer.app.tabs.base import Tab
from explorer.app.turns import aside
from explorer.app.widgets import SaveMenu, button, column, download, flow, text
from explorer.figures.charts import comparison
from explorer.figures.charts.ages import split_chart
from explorer.figures.charts.description import Axis, Chart
from explorer.figures.charts.series import groups_chart, series_chart
from explorer.render.files import figure_file, file_name
from explorer.render.screen_outlines import Outlines
from explorer.text import wording
from explorer.text.findings import clear_sign
from explorer.text.templates import render

_CHARTS = ("by_group", "by_sex", "by_age", "split")


def _why_untested(answer: Answer) -> str:
    if answer.view.quantity.is_count:
        return "A number of deaths grows with a place's size, so places are not tested on it. Choose a rate."
    return "These rates are projected, so places are not tested on them." if on_infants(answer.coded_notes) else ""


def _in_sentences(pairs: pd.DataFrame) -> list[tuple]:
    named = {end: pairs[end].map(wording.place_in_sentence) for end in ("first", "second")}
    # Not dictionaries: a template would take `clear` for their method, which is always true.
    return list(pairs.assign(**named).itertuples())


def _as_figure(answer: Answer, pairs: pd.DataFrame) -> Chart:
    """Give tested pairs the words with which a saved table stands on its own."""
    view = answer.view
    table = pairs.assign(
        first=pairs["first"].map(wording.place_name),
        second=pairs["second"].map(wording.place_name),
        clear=pairs["clear"].map({True: "Yes", False: "Cannot tell"}),
        period=view.period,
        group=view.group,
        sex=view.sex,
    )
    note = (
        f"The estimate is the first place's figure minus the second's, in {view.quantity.unit}, with its 95% interval. "
        "The column clear says whether they really differ. Places whose estimates are masked are left out."
    )
    title = wording.title(answer, f"Differences between places: {wording.measure_name(view)}")
    subtitle = f"{wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}"
    words = wording.Words(title, subtitle, "", [note, *wording.footnotes(answer, hidden="")])
    return Chart(words, Axis(), Axis(), [], table)


class _Comparison(NamedTuple):
    """All that the tab shows. The texts are HTML."""

    summary: str
    differences: Chart | None
    line: Chart | None
    group_lines: Chart | None
    groups: str
    charts: list[Chart | None]
    life_tables: str
    notes: str


class CompareTab(Tab):
    watches: ClassVar[set[str]] = {"answer", "stored", "compared", "area"}

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._search = PlaceSearch(f"Add a county, state or region (up to {MOST_COMPARED})", self._add, width=280)
        self._chips = flow(styles={"flex": "1 1 400px"}, align="end")
        self._summary = text()
        self._groups = text()
        self._tables = text()
        self._notes = text()
        self._charts = [ChartPane(state, name, flex="1 1 560px", ringed=False) for name in _CHARTS]
        self._line = SeriesPane("over_time", height=340, headed=True)
        self._group_lines = SeriesPane("groups_over_time", height=340, headed=True)
        self._save = SaveMenu()
        self._differences: Chart | None = None
        self._save_differences = download("Save the differences (CSV)", self._differences_file)
        charts = flow(*(pane.layout for pane in self._charts), align_items="flex-start")
        top = flow(self._search.widget, self._chips, margin=(0, 0, 10, 0))
        over_time = [self._line.layout, self._group_lines.layout]
        summary = [top, self._summary, self._save_differences]
        self.layout = column(*summary, *over_time, self._groups, charts, self._save.layout, self._tables, self._notes)

    def _add(self, place: str) -> None:
        self._search.show(regions=self.state.regions_to_find)
        self.state.compare(place)

    def _differences_file(self) -> tuple[str, bytes]:
        assert self._differences
        return file_name(self._differences, "csv"), figure_file(self._differences, "csv")

    def _chip(self, area: str) -> Any:
        def remove() -> None:
            state = self.state
            state.param.update(
                compared=tuple(code for code in state.compared if code != area),
                area=None if area in (state.area, state.row_of(state.area)) else state.area,
                notice="",
            )

        return button(f"Remove {wording.place_name(area)}", remove, margin=(5, 4), css_classes=["chip"])

    def show(self) -> None:
        state = self.state
        asked = state.places_compared
        self._search.show(regions=state.regions_to_find)
        self._chips[:] = [self._chip(area) for area in asked]
        found = aside(self._comparison, asked)
        if found is None:
            self.clear()
            self._summary.object = render("no_comparison", lacking=asked)
            return
        self._differences = found.differences
        self._save_differences.visible = found.differences is not None
        self._summary.object = found.summary
        show_charts(self._charts, found.charts)
        for pane, chart in [(self._line, found.line), (self._group_lines, found.group_lines)]:
            pane.show(chart)
            pane.tint_years(state.view)
        self._save.offer([chart for chart in [found.line, found.group_lines, *found.charts] if chart])
        self._groups.object = found.groups
        self._tables.object = found.life_tables
        self._notes.object = found.notes

    def _comparison(self, asked: list[str]) -> _Comparison | None:
        """Give None if the data have none of these places."""
        store = self.state.store
        view = self._view_with(asked)
        answer = query(store, view)
        chosen = [place for place in asked if place in names() or place in answer.members.index]
        if not chosen:
            return None
        areas = with_parents(chosen, answer.members)
        of_life = answer if view.is_life_expectancy else query(store, view.as_life_expectancy())
        level = query(store, of_life.view.as_level())
        rows = rows_for(store, view, chosen if view.quantity.is_excess else areas)
        if view.sex != "both":
            rows = rows.assign(population=people_of_its_sex(store, view, list(rows.index)))
        untested = _why_untested(answer)
        pairs = None if untested else self._pairs(answer, chosen, rows)
        summary = render(
            "comparison",
            title=wording.title(answer),
            view=view,
            warnings=answer.warnings,
            rows=list(rows.itertuples()),
            lacking=[wording.place_name(area) for area in asked if area not in rows.index],
            untested=untested,
            pairs=None if pairs is None else _in_sentences(pairs),
            shared=[note.text for note in answer.coded_notes if note.code == MOSTLY_SHARED],
            flags={flag: FLAGS[flag] for flag in own_flags(";".join(rows["flags"]))},
        )
        has_groups = level.runs[0].info.is_by_group
        picked = str(self.state.area) if self.state.area in chosen else chosen[0]
        charts = [
            comparison.by_field(store, level, areas, "group") if has_groups else None,
            comparison.by_field(store, level, areas, "sex") if len(level.runs[0].info.sexes) > 1 else None,
            comparison.rates_by_age(store, level, areas, chosen),
            split_chart(store, of_life, picked),
        ]
        levels = rows_for(store, of_life.view, areas)
        tables = {
            names()[area]: life_table_rows(county_life_table(store, level.view, area))
            for area in levels.index[levels["mask"] == ""]
            if area in names()
        }
        return _Comparison(
            summary=summary,
            differences=None if pairs is None or pairs.empty else _as_figure(answer, pairs),
            line=series_chart(store, answer, areas, chosen),
            group_lines=groups_chart(store, level, picked) if picked in rows.index else None,
            groups=self._group_table(level, areas) if has_groups else "",
            charts=charts,
            life_tables=render(
                "life_tables", tables=tables, view=level.view, title=wording.title(level, "Life tables")
            ),
            notes=render("footnotes", notes=wording.footnotes(answer, hidden="")),
        )

    def _view_with(self, places: list[str]) -> View:
        """Give the view on show, changed so that it pools the regions among these places, as far as its data can."""
        state = self.state
        regions = [place for place in places if place not in names()]
        if not regions:
            return replace(state.view, regions=None)
        if state.view.regions and all(map(state.row_of, regions)):
            return state.view
        wanted = state.own.built | {name: tuple(state.areas_of(name)) for name in regions}
        covered = {
            name: counties
            for name, counties in wanted.items()
            if all(set(counties).issubset(run.codes("county")) and not run.info.is_direct for run in state.answer.runs)
        }
        if not covered:
            return replace(state.view, regions=None)
        return replace(state.view, regions=as_regions(covered), level="county", state=None, rest_of_state=False)

    def _pairs(self, answer: Answer, chosen: list[str], rows: pd.DataFrame) -> pd.DataFrame | None:
        """Compare each two of the chosen areas, and each with its states. None if the run has no draws at this age."""
        try:
            resolve(self.state.store, answer.view, with_draws=True)
        except Refusal:
            return None
        states = {area: states_of(area, answer.members) for area in chosen}
        parents = {area: codes[0] if len(codes) == 1 and codes != [area] else NATION for area, codes in states.items()}
        pairs = differences(self.state.store, answer.view, list(rows.index))
        among = pairs["first"].isin(chosen) & pairs["second"].isin(chosen)
        with_parent = (pairs["first"].map(parents) == pairs["second"]) | (
            pairs["second"].map(parents) == pairs["first"]
        )
        ends = zip(pairs["first"], pairs["second"], strict=True)
        # A change by group is tested only against the parent, which for a region in several states is the nation.
        with_own_state = pd.Series(
            [one in states.get(other, ()) or other in states.get(one, ()) for one, other in ends], pairs.index, bool
        )
        with_own_state &= not answer.view.is_set_against_state
        pairs["clear"] = clear_sign(pairs) != 0
        if answer.view.is_set_against_state and "standing" in rows:  # A place may have been chosen for standing out.
            like_parent = rows.index[rows["standing"] == SAME]
            pairs["clear"] &= ~(with_parent & (pairs["first"].isin(like_parent) | pairs["second"].isin(like_parent)))
        return pd.concat([pairs[among], pairs[(with_parent | with_own_state) & ~among]], ignore_index=True)

    def _group_table(self, level: Answer, areas: list[str]) -> str:
        store = self.state.store
        view = level.view
        groups = level.runs[0].info.groups
        levels = across(store, view, areas, "group", groups)
        other = view.group if view.group not in ("all", view.versus) else "black"
        gaps = rows_for(store, replace(view, measure="gap", group=other), areas) if view.versus in groups else None
        cells = {
            name: [wording.cell(row) for _, row in rows.iterrows()] for name, rows in levels.groupby("name", sort=False)
        }
        headers = [GROUP_NAMES[group] for group in groups]
        if gaps is not None and len(gaps):
            headers.append(
                f"Gap: {wording.SHORT_GROUP_NAMES[str(other)]} minus {wording.SHORT_GROUP_NAMES[view.versus]}"
            )
            for _, row in gaps.iterrows():
                cells[row["name"]].append(wording.cell(row, signed=True))
        title = wording.title(level, f"{wording.measure_name(view)} by race and ethnicity")
        source = wording.source_sentence(level, by_race=True)
        return render(
            "by_group",
            title=title,
            headers=headers,
            cells=cells,
            marks=[*wording.mark_notes(levels), *wording.notes_on_years(cited_for_every_group(level))],
            source=source,
        )

    def clear(self) -> None:
        show_charts(self._charts, [])
        self._line.show(None)
        self._group_lines.show(None)
        for part in (self._summary, self._groups, self._tables, self._notes):
            part.object = ""
        self._save.offer([])
        self._differences = None
        self._save_differences.visible = False
