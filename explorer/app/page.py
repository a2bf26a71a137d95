"""The app's page: a header, the choices that every tab shares, and the open tab."""

from typing import Any

import panel as pn
from bokeh.io.state import curstate

from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.app.address import TABS, query_of, state_from
from explorer.app.admission import admit_visitor
from explorer.app.controls import ControlBar
from explorer.app.departures import free_on_departure
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.tabs.compare import CompareTab
from explorer.app.tabs.explore import ExploreTab
from explorer.app.tabs.own_data import OwnDataTab
from explorer.app.tabs.refit import RefitTab
from explorer.app.tabs.trends import TrendsTab
from explorer.app.tabs.validation import ValidationTab
from explorer.app.widgets import WIDE, column, notices, switch, text
from explorer.render.screen_map import Outlines

TITLE = "Life Atlas"
_CENTRED = {"max-width": "1640px", "width": "100%", "margin": "0 auto"}
_TAB_CLASSES = dict(zip(TABS, [ExploreTab, CompareTab, TrendsTab, RefitTab, OwnDataTab, ValidationTab], strict=True))


def build_page() -> pn.Column:
    """Called anew for each visitor."""
    if not admit_visitor():
        return column()
    free_on_departure()
    pn.extension("tabulator", "filedropper")
    query = {key: [x.decode(errors="replace") for x in values] for key, values in pn.state.session_args.items()}
    return page_for(state_from(Store(), query))


def _release_maps() -> None:
    """HoloViews ties a map that is made in a callback to Bokeh's default document, which would keep it for good."""
    curstate().document.session_destroyed_callbacks = set()


def page_for(state: ViewState) -> pn.Column:
    outlines, tabs, body = Outlines(state.pick), dict[str, Tab](), column()
    navigation = switch(
        {label: tab for tab, label in TABS.items()},
        lambda tab: setattr(state, "tab", tab),
        css_classes=["navigation"],
        align="center",
    )
    notice = text(css_classes=["view-notice"])
    # Replaced and not pushed, or dragging a slider would fill the browser's history.
    address = pn.widgets.TextInput(value=query_of(state), visible=False)
    address.jscallback(value="history.replaceState(null, '', location.pathname + cb_obj.value)")
    controls = ControlBar(state)

    def show(*events: Any) -> None:
        if state.recover():
            return
        if state.tab not in tabs:
            tabs[state.tab] = _TAB_CLASSES[state.tab](state, outlines)
        problem = ""
        for name, tab in tabs.items():
            try:
                tab.follow({event.name for event in events}, is_open=name == state.tab)
            except InputError as error:  # As when one part of a file is damaged.
                tab.follow(set(), is_open=False)
                problem = str(error.within(str(state.store.folder)))
        if tabs[state.tab].layout not in body:
            body.append(tabs[state.tab].layout)
        navigation.show(state.tab)
        notice.object, address.value = notices(state.notice, problem), query_of(state)
        row = state.row_of(state.area)
        outlines.mark([] if row is None else [str(state.area) if state.view.regions else row])
        _release_maps()

    show()
    state.param.watch(
        show,
        [
            "answer",
            "notice",
            "tab",
            "kind",
            "area",
            "compared",
            "compared_regions",
            "before",
            "topic",
            "part",
            "stored",
        ],
    )
    name = text(
        f"<header><h1>{TITLE}</h1><span>How long people live in each US county, and how sure we can be</span></header>"
    )
    header = column(pn.Row(name, navigation.widget, styles=_CENTRED, **WIDE), styles={"background": "#16324f"})
    content = column(controls.layout, notice, body, address, styles=_CENTRED | {"padding-bottom": "30px"})
    return column(header, content)
