"""The first tab: a figure of the view with its finding, its table, and the picked area."""

from dataclasses import replace
from typing import ClassVar

from explorer.app.area_card import AreaCard
from explorer.app.chart_pane import ChartPane
from explorer.app.controls import MoreSettings
from explorer.app.export_button import ExportButton
from explorer.app.map_pane import MapsPane
from explorer.app.region_builder import RegionBuilder, RegionEditor
from explorer.app.report_button import ReportButton
from explorer.app.state import ViewState
from explorer.app.table import ViewTable
from explorer.app.tabs.base import Tab
from explorer.app.turns import aside
from explorer.app.widgets import SaveMenu, column, flow, switch, text
from explorer.app.year_bar import YearBar
from explorer.figures.charts.description import Chart
from explorer.figures.kinds import KINDS, Figure
from explorer.figures.maps.description import Maps
from explorer.figures.maps.frames import frames_of
from explorer.render.screen_outlines import Outlines
from explorer.text.recovery import LAST_YEAR_BEFORE
from explorer.text.templates import render

_KIND_NAMES = {
    "Map": "map",
    f"Back to {LAST_YEAR_BEFORE}?": "recovery",
    "All groups": "groups",
    "Arrows of change": "arrows",
    "Two groups' changes": "changes",
    "Uncertainty": "width",
}


class ExploreTab(Tab):
    watches: ClassVar[set[str]] = {"answer", "kind"}

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._kind = switch(
            _KIND_NAMES, state.show_as, margin=(6, 10), css_classes=["kinds"], styles={"max-width": "calc(100% - 20px)"}
        )
        self._heading = text()
        self._about = text()
        self._maps = MapsPane(outlines, "map")
        self._chart = ChartPane(state, "chart", headed=False, flex="")
        self._table = ViewTable(state)
        self._card = AreaCard(state)
        self._save = SaveMenu(lambda: frames_of(state.store, state.answer, KINDS[state.kind]))
        self._figures: list[Figure] = []
        self._framed: tuple[str, ...] | None = None
        figure = column(self._maps.layout, self._chart.layout)
        toolbar = flow(self._kind.widget, YearBar(state, plays=True).layout, align_items="center")
        main = column(self._heading, toolbar, figure, self._about, self._save.layout, flex="999 1 560px")
        side = [
            RegionEditor(state).layout,
            self._card.layout,
            RegionBuilder(state).layout,
            MoreSettings(state).layout,
            ReportButton(state).layout,
            ExportButton(state).layout,
        ]
        self.layout = column(
            flow(main, column(*side, flex="1 0 clamp(330px, 25vw, 400px)"), align_items="flex-start"),
            # Under both columns, or a narrow window would push the cautions out of sight.
            column(self._table.layout, max_width=1240),
        )

    def follow(self, changed: set[str], is_open: bool) -> None:
        """The map is framed anew when editing starts or ends, or a county is found by name, but not at each click."""
        if self._framed != self._framing():
            changed = changed | {"kind"}
        super().follow(changed, is_open)

    def _framing(self) -> tuple[str, ...] | None:
        return self.state.framed if self.state.own.editing else None

    def _for_editing(self, maps: Maps) -> Maps:
        """While a region is edited, draw the counties around it or its state too, so that they can be clicked."""
        state = self.state
        if not state.own.editing:
            return maps
        return replace(maps, focus=state.framed or (tuple(state.answer.members) if state.view.state else ()))

    def show(self) -> None:
        state = self.state
        self._framed = self._framing()
        figure = aside(KINDS[state.kind], state.store, state.answer)
        offers_recovery = state.can_show_recovery or state.kind == "recovery"
        kinds = {name: kind for name, kind in _KIND_NAMES.items() if kind != "recovery" or offers_recovery}
        if state.view.cause:  # Causes are of all groups together, and the other figures are of life expectancy.
            kinds = {name: kind for name, kind in kinds.items() if kind in ("map", "width")}
        self._kind.show(state.kind, kinds)
        self._maps.show(None if isinstance(figure, Chart) else self._for_editing(figure))
        self._chart.show(figure if isinstance(figure, Chart) else None)
        self._heading.object = render("heading", words=figure.words, warnings=state.answer.warnings)
        self._about.object = render("about", words=figure.words, about=state.answer.runs[0].info)
        self._figures = [replace(figure, table=self._table.show(figure.table))]
        self._show_card()

    def show_area(self) -> None:
        self._show_card()
        self._table.mark()

    def _show_card(self) -> None:
        self._card.show()
        self._save.offer([*self._figures, *self._card.charts])

    def clear(self) -> None:
        self._heading.object = ""
        self._maps.show(None)
        self._chart.show(None)
        self._table.clear()
        self._card.clear()
