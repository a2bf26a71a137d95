"""One map or several, with their legend, as a part of the page."""

import panel as pn

from explorer.app.widgets import column, flow, text
from explorer.figures.maps.description import CLEAR_LABEL, DOT_LABEL, Maps
from explorer.render.screen_map import Outlines, ScreenMap
from explorer.text.templates import render


class MapsPane:
    """Maps are made when first needed and then kept, since making one is far slower than recolouring it."""

    def __init__(self, outlines: Outlines, name: str) -> None:
        self._outlines, self._name = outlines, name
        self._single, self._small = ScreenMap(outlines, name), list[tuple[ScreenMap, pn.pane.HTML]]()
        self._in_use: list[ScreenMap] = []
        self._one, self._grid, self._legend = _pane(self._single), flow(align_items="flex-start"), text()
        self.layout = column(self._legend, self._one, self._grid)

    def show(self, maps: Maps | None) -> None:
        labels = [label for label in maps.panels if label] if maps else []
        if len(self._small) < len(labels):
            self.layout.loading = True
            # All at once, since each addition makes the browser lay out and paint the others again.
            self._grid.extend([self._new_small() for _ in labels[len(self._small) :]])
            self.layout.loading = False
        shown = dict(zip((screen for screen, _ in self._small), labels, strict=False))
        shown = shown or ({self._single: ""} if maps else {})
        for cell, (screen, heading) in zip(self._grid, self._small, strict=True):
            cell.visible, heading.object = screen in shown, render("subheading", title=shown.get(screen, ""))
        self._one.visible = self._single in shown
        self._legend.object = render("legend", maps=maps, dot_label=DOT_LABEL, clear_label=CLEAR_LABEL) if maps else ""
        # In one message of their own: a change of layout in it would make Bokeh paint half-updated shapes.
        with pn.io.hold():
            for screen in set(self._in_use) - set(shown):
                screen.clear()
            for screen, label in shown.items():
                assert maps
                screen.show(maps, label)
        self._in_use = list(shown)

    def _new_small(self) -> pn.Column:
        screen = ScreenMap(self._outlines, f"{self._name}{len(self._small)}", small=True)
        heading = text(css_classes=["small-map"])
        self._small.append((screen, heading))
        return column(heading, _pane(screen), flex="0 0 max(33.3%, min(50%, (1100px - 100%) * 99))")


def _pane(screen: ScreenMap) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(screen.figure, sizing_mode="scale_width", styles={"max-width": "1100px"})
