"""The app's page: a header, the choices that every tab shares, and the open tab."""

from functools import partial
from pkgutil import resolve_name
from typing import Any

import panel as pn

from estimation.analysis.queries import query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.app.address import TABS, state_from
from explorer.app.browser import BrowserLink
from explorer.app.controls import ControlBar
from explorer.app.departures import release_plots
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.turns import act, aside
from explorer.app.widgets import WIDE, column, notices, switch, text
from explorer.figures.maps.description import FEW_AREAS, one_map
from explorer.render.screen_outlines import Outlines, all_shapes

_TAGLINE = "How long people live in each US county, and how sure we can be"
_WATCHED = ["answer", "notice", "tab", "kind", "area", "compared", "own", "framed", "before", "topic", "part", "stored"]
_WATCHED += ["years", "indicator", "own_peers"]
_CENTERED = {"max-width": "1640px", "width": "100%", "margin": "0 auto"}
# Each tab's module and class. A server loads a module only when its tab is first opened.
_TAB_CLASSES = {
    "explore": "explore:ExploreTab",
    "place": "place:PlaceTab",
    "compare": "compare:CompareTab",
    "trends": "trends:TrendsTab",
    "refit": "refit:RefitTab",
    "data": "own_data:OwnDataTab",
    "validation": "validation:ValidationTab",
    "about": "about:AboutTab",
}


def read_ahead() -> None:
    """Read the files behind the usual first map, which takes little of Python's time from loading libraries."""
    store = Store()
    all_shapes()
    one_map(store, query(store, View()))


def page_at(link: dict[str, list[str]]) -> pn.Column:
    """Build the page that a URL's query asks for."""
    return page_for(state_from(Store(), link))


def page_for(state: ViewState) -> pn.Column:
    return _Page(state).layout


class _Page:
    """Follows one visitor's state. A tab is built when it is first opened."""

    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._outlines = Outlines(lambda area: act(partial(state.pick_row, area)))
        self._tabs: dict[str, Tab] = {}
        self._body = column()
        self._notice = text(css_classes=["view-notice"])
        self._navigation = switch(
            {label: tab for tab, label in TABS.items()},
            self._open,
            css_classes=["navigation"],
            align="center",
            styles={"max-width": "calc(100% - 20px)"},
        )
        controls = ControlBar(state)
        self._show()
        state.param.watch(self._show, _WATCHED)

        title = text(f"<header><h1>Life Atlas</h1><span>{_TAGLINE}</span></header>", styles={"flex": "1 1 110px"})
        bar = pn.Row(title, self._navigation.widget, styles=_CENTERED | {"flex-wrap": "wrap"}, **WIDE)
        content = [controls.layout, self._notice, self._body, BrowserLink(state).layout]
        self.layout = column(
            column(bar, styles={"background": "#16324f"}),
            column(*content, styles=_CENTERED | {"padding-bottom": "30px"}),
        )

    def _show(self, *events: Any) -> None:
        state = self._state
        if state.recover():
            return
        problem = self._show_tabs({event.name for event in events})
        self._navigation.show(state.tab)
        self._notice.object = notices(state.notice, problem)
        self._mark()
        release_plots()

    def _mark(self) -> None:
        state = self._state
        if state.own.editing:
            self._outlines.mark(state.own.members, is_editing=True)
        else:
            areas = state.areas_of(state.row_of(state.area))
            self._outlines.mark(areas if len(areas) < FEW_AREAS else [])

    def _open(self, tab: str) -> None:
        """A click on another tab's map must not change a region, so its editing ends."""
        self._state.param.update(tab=tab, own=self._state.own.edit(None))

    def _show_tabs(self, changed: set[str]) -> str:
        """Tell every tab what has changed, and return what went wrong, if anything did."""
        state = self._state
        if state.tab not in self._tabs:
            tab_class = aside(resolve_name, f"explorer.app.tabs.{_TAB_CLASSES[state.tab]}")
            self._tabs[state.tab] = tab_class(state, self._outlines)
        problem = ""
        for name, tab in self._tabs.items():
            try:
                tab.follow(changed, is_open=name == state.tab)
            except InputError as error:  # As when one part of a file is damaged.
                tab.follow(set(), is_open=False)
                problem = str(error.within(str(state.store.folder)))
        if self._tabs[state.tab].layout not in self._body:
            self._body.append(self._tabs[state.tab].layout)
        return problem
