"""One map or several, with their legend, as a part of the page."""

from typing import NamedTuple

import panel as pn

from explorer.app.widgets import column, flow, text
from explorer.figures.maps.description import DOT_LABEL, Maps
from explorer.render.screen_map import ASPECT, ScreenMap
from explorer.render.screen_outlines import Outlines
from explorer.text.templates import render

# The map is no taller than the room that the controls, the heading and the legend leave on the first screen.
_PIXELS_ABOVE = 350
_ON_FIRST_SCREEN = {
    "max-width": f"clamp(700px, (100vh - {_PIXELS_ABOVE}px) * {ASPECT}, 1100px)",
    "align-self": "center",
    "width": "100%",
}


class _SmallMap(NamedTuple):
    screen: ScreenMap
    heading: pn.pane.HTML
    cell: pn.Column


class MapsPane:
    """Maps are made when first needed and then kept, since making one is far slower than recoloring it."""

    def __init__(self, outlines: Outlines, name: str) -> None:
        self._outlines = outlines
        self._name = name
        self._single = ScreenMap(outlines, name)
        self._small: list[_SmallMap] = []
        self._in_use: set[ScreenMap] = set()
        # A Bokeh pane that has been hidden and shown again cannot be hidden a second time, but a column can.
        self._single_pane = column(_pane(self._single), styles=_ON_FIRST_SCREEN)
        self._grid = flow(align_items="flex-start")
        self._legend = text()
        self.layout = column(self._legend, self._single_pane, self._grid)

    def show(self, maps: Maps | None) -> None:
        labels = self._labels_by_map(maps)
        with pn.io.hold():
            for screen in self._in_use - set(labels):
                screen.clear()
            if maps:
                for screen, label in labels.items():
                    screen.show(maps, label)
            for small in self._small:
                small.cell.visible = small.screen in labels
                small.heading.object = render("subheading", title=labels.get(small.screen, ""))
            self._single_pane.visible = self._single in labels
            self._legend.object = render("legend", maps=maps, dot_label=DOT_LABEL) if maps else ""
            # New maps join the page together, and already colored, so that the browser paints each once.
            if len(self._grid) < len(self._small):
                self._grid[:] = [small.cell for small in self._small]
        self._in_use = set(labels)

    def _labels_by_map(self, maps: Maps | None) -> dict[ScreenMap, str]:
        """Give each labeled panel a small map, and a panel with no label the large one."""
        if maps is None:
            return {}
        labels = [label for label in maps.panels if label]
        if not labels:
            return {self._single: ""}
        self._small += [self._new_small(index) for index in range(len(self._small), len(labels))]
        return {small.screen: label for small, label in zip(self._small, labels, strict=False)}

    def _new_small(self, index: int) -> _SmallMap:
        screen = ScreenMap(self._outlines, f"{self._name}{index}", small=True)
        heading = text(css_classes=["small-map"])
        # Three to a row, two in a row of under 1,100 pixels, and one on a phone.
        cell = column(
            heading,
            _pane(screen),
            flex="0 0 max(33.3%, min(50%, (1100px - 100%) * 99), min(100%, (500px - 100%) * 99))",
        )
        return _SmallMap(screen, heading, cell)


def _pane(screen: ScreenMap) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(screen.figure, sizing_mode="scale_width")
