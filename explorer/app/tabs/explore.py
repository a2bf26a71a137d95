"""The first tab: a figure of the view with its finding, its table, and the picked area."""

from dataclasses import replace
from typing import ClassVar

import panel as pn

from estimation.analysis.queries import query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.app.chart_pane import ChartPane
from explorer.app.map_pane import MapsPane
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.tabs.explore_details import Details
from explorer.app.turns import aside, give_way, is_connected, once_drawn, warm_up
from explorer.app.widgets import column, flow, switch, text
from explorer.app.year_bar import YearBar
from explorer.figures.charts.description import Chart
from explorer.figures.kinds import KINDS, Figure
from explorer.figures.maps.description import Maps
from explorer.render.screen_map import make_spare_frame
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


def _read_every_group() -> None:
    """The atlas's groups take a second to read at first, which a new server spends while its visitor reads."""
    store = Store()
    KINDS["groups"](store, query(store, View()))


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
        self._figure: Figure | None = None
        self._details: Details | None = None
        self._framed: tuple[str, ...] | None = None
        figure = column(self._maps.layout, self._chart.layout)
        toolbar = flow(self._kind.widget, YearBar(state, plays=True).layout, align_items="center")
        self._main = column(self._heading, toolbar, figure, self._about, flex="999 1 560px")
        self._side = column(flex="1 0 clamp(330px, 25vw, 400px)")
        # Under both columns, or a narrow window would push the cautions out of sight.
        self._under = column(max_width=1240)
        self.layout = column(flow(self._main, self._side, align_items="flex-start"), self._under)
        once_drawn(self._add_details)

    def _add_details(self) -> None:
        """They take longer to make and to draw than the figure, so a new page shows that first."""
        self._details = details = Details(self.state)
        try:
            if self._figure:
                details.show(self._figure)
        except InputError as error:  # As when one part of a file is damaged.
            self.state.notice = str(error.within(str(self.state.store.folder)))
        with pn.io.hold():
            self._main.append(details.save.layout)
            self._side[:] = details.side
            self._under.append(details.table.layout)
        if is_connected():
            once_drawn(make_spare_frame)
            warm_up(_read_every_group)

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
        self._figure = figure
        with pn.io.hold():
            self._kind.show(state.kind, kinds)
            self._heading.object = render("heading", words=figure.words, warnings=state.answer.warnings)
            self._about.object = render("about", words=figure.words, about=state.answer.runs[0].info)
            self._maps.show(None if isinstance(figure, Chart) else self._for_editing(figure))
        self._chart.show(figure if isinstance(figure, Chart) else None)
        if self._details:
            give_way()
            self._details.show(figure)

    def show_area(self) -> None:
        if self._details:
            self._details.show_area()

    def clear(self) -> None:
        self._figure = None
        self._heading.object = ""
        self._maps.show(None)
        self._chart.show(None)
        if self._details:
            self._details.clear()
