"""The page's building blocks, styled alike."""

import asyncio
import io
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import param

from estimation.core.errors import InputError
from estimation.core.resources import ROOT
from explorer.app.turns import act, aside
from explorer.figures.kinds import Figure
from explorer.figures.maps.description import Maps
from explorer.figures.maps.frames import Frame
from explorer.render.files import WEB_PAGE, WITH_OUTLINES, figure_file, file_name, has_outlines
from explorer.text.templates import render

STYLES = (ROOT / "assets" / "app.css").read_text(encoding="utf-8")
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_FORMATS = {
    "PNG": "png",
    "SVG": "svg",
    "PDF": "pdf",
    "Web page": WEB_PAGE,
    "CSV data": "csv",
    "Excel data": "xlsx",
    "GeoPackage": "gpkg",
    "GeoJSON": "geojson",
}
_SIZES = {"Page": "page", "Column": "column", "Slide": "slide"}


def text(html: str = "", **options: Any) -> pn.pane.HTML:
    defaults = {"stylesheets": [STYLES], "disable_math": True, "margin": (0, 10), **WIDE}
    return pn.pane.HTML(html, **(defaults | options))


def notices(*lines: str) -> str:
    return render("notices", lines=[line for line in lines if line])


def button(label: str, on_click: Callable[[], None], main: bool = False, **options: Any) -> pn.widgets.Button:
    made = pn.widgets.Button(label=label, color="primary" if main else "default", stylesheets=[STYLES], **options)
    made.on_click(lambda _: act(on_click))
    return made


def flow(*items: Any, align_items: str = "flex-end", wrap: bool = True, **options: Any) -> pn.Row:
    """Make a row that wraps. Plots that are added to a FlexBox get no size."""
    styles = {"flex-wrap": "wrap" if wrap else "nowrap", "align-items": align_items, "min-width": "0"}
    return pn.Row(*items, styles=styles | options.pop("styles", {}), **WIDE, **options)


def column(*items: Any, flex: str = "", **options: Any) -> pn.Column:
    """Make a column. `flex` is how it shares a flow's width, as in CSS."""
    styles = {"min-width": "0"}
    if flex:
        styles["flex"] = flex
    return pn.Column(*items, styles=styles | options.pop("styles", {}), **WIDE, **options)


def folded(title: str, *items: Any, **options: Any) -> pn.Card:
    defaults = {
        "collapsed": True,
        "margin": (5, 10),
        "stylesheets": [STYLES],
        "styles": {"box-shadow": "none", "border": "1px solid #d5dae0"},
        "header_background": "#f4f6f8",
        **WIDE,
    }
    return pn.Card(*items, title=title, **(defaults | options))


class Bound:
    """A widget that shows what the state holds, and calls `on_change` only when the visitor changes it."""

    def __init__(self, widget: Any, on_change: Callable[[Any], None]) -> None:
        self.widget = widget
        self._on_change = on_change
        self._showing = False
        widget.param.watch(self._changed, "value")

    def _changed(self, event: Any) -> None:
        if not self._showing:
            act(partial(self._on_change, event.new))

    def show(self, value: Any, options: Mapping[str, Any] | None = None, **others: Any) -> None:
        if options is not None and dict(options) != self.widget.options:
            others["options"] = dict(options)
        self._showing = True
        try:
            self.widget.param.update(**others, value=value)
        finally:
            self._showing = False


def select(label: str, on_change: Callable[[Any], None], **options: Any) -> Bound:
    return Bound(pn.widgets.Select(label=label, **options), on_change)


def switch(options: Mapping[str, str], on_change: Callable[[Any], None], **more: Any) -> Bound:
    return Bound(pn.widgets.RadioButtonGroup(options=dict(options), stylesheets=[STYLES], **more), on_change)


class _Download(pn.widgets.FileDownload):
    """Saves nothing if its callback gives None. Panel's own can only be stopped by an error, which it logs."""

    @param.depends("_clicks", watch=True)
    def _transfer(self) -> None:
        act(super()._transfer)

    def _sync_data(self, fileobj: Any) -> None:
        if fileobj is not None:
            super()._sync_data(fileobj)


def download(
    label: str, make: Callable[[], tuple[str, bytes]], refusal: pn.pane.HTML | None = None
) -> pn.widgets.FileDownload:
    """Make a button that saves a file, whose name and content `make` gives. If it refuses, `refusal` says why."""

    def content() -> io.BytesIO | None:
        try:
            made.filename, data = aside(make)
        except InputError as error:
            if refusal is None:
                raise
            refusal.object = notices(str(error))
            return None
        if refusal is not None:
            refusal.object = ""
        return io.BytesIO(data)

    made = _Download(callback=content, filename="file", label=label, stylesheets=[STYLES], align="end")
    return made


class SaveMenu:
    """Saves one of the `figures` that it has been told are on show. `years` gives a map's web page its slider."""

    def __init__(self, years: Callable[[], list[Frame]] = list) -> None:
        self._years = years
        self._figures: dict[str, Figure] = {}
        self._which = pn.widgets.Select(label="Figure", min_width=260, max_width=460, visible=False, **WIDE)
        self._format = pn.widgets.Select(label="Save as", options=_FORMATS, width=120)
        self._size = pn.widgets.Select(label="Size", options=_SIZES, width=95)
        self._labels = pn.widgets.Checkbox(label="Name the places", align="end", margin=(5, 10, 11, 10))
        self._which.param.watch(lambda _: self._offer_formats(), "value")
        self._refusal = text(styles={"flex-basis": "100%"})
        self._save = _Download(callback=self._content, filename="file", label="Save", stylesheets=[STYLES], align="end")
        self.layout = flow(self._which, self._format, self._size, self._save, self._labels, self._refusal)

    def offer(self, figures: list[Figure]) -> None:
        self._figures = {f"{index + 1}. {figure.words.title}": figure for index, figure in enumerate(figures)}
        chosen = self._which.value if self._which.value in self._figures else next(iter(self._figures), None)
        self._which.param.update(options=list(self._figures), value=chosen, visible=len(figures) > 1)
        self.layout.visible = bool(figures)
        self._refusal.object = ""
        self._offer_formats()

    def _offer_formats(self) -> None:
        if figure := self._figures.get(self._which.value):
            self._labels.visible = isinstance(figure, Maps) and figure.has_room_for_names
            unsuited = () if has_outlines(figure) else WITH_OUTLINES
            self._format.options = {label: ending for label, ending in _FORMATS.items() if ending not in unsuited}

    async def _content(self) -> io.BytesIO | None:
        figure = self._figures[self._which.value]
        ending = self._format.value
        years = []
        try:
            if ending == WEB_PAGE and isinstance(figure, Maps):
                self._refusal.object = notices("Making the web page. For the whole nation, this can take a minute.")
                years = await asyncio.to_thread(self._years)  # Or every other visitor would wait too.
                figure = next((frame.maps for frame in years if frame.is_chosen), figure)
            content = await asyncio.to_thread(figure_file, figure, ending, self._size.value, self._labels.value, years)
        except InputError as error:
            self._refusal.object = notices(str(error))
            return None
        self._refusal.object = ""
        self._save.filename = file_name(figure, ending)
        return io.BytesIO(content)
