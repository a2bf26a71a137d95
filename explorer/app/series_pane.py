"""Places' lines through time, with the years on show tinted, as a part of the page."""

import panel as pn

from estimation.analysis.view import View
from estimation.core.strata import Period
from explorer.app.widgets import WIDE, column, text
from explorer.figures.charts.description import Chart
from explorer.render.charts.screen_lines import ScreenLines
from explorer.text.templates import render


class SeriesPane:
    """With `headed`, the chart's title stands above it. Its finding tells how to read it, and is a note below."""

    def __init__(self, name: str, height: int, headed: bool) -> None:
        self._headed = headed
        self._screen = ScreenLines(name, height)
        self._words = text()
        self._note = text(css_classes=["series-note"])
        plot = pn.pane.Bokeh(self._screen.figure, margin=(5, 0), **WIDE)
        self.layout = column(self._words, plot, self._note, visible=False, max_width=1240)

    def show(self, chart: Chart | None) -> None:
        with pn.io.hold():
            if chart:
                self._screen.show(chart)
            else:
                self._screen.clear()
        self._words.object = render("chart", chart=chart, headed=self._headed, with_finding=False) if chart else ""
        self._note.object = render("readings", readings=chart.readings, notes=[chart.words.finding]) if chart else ""
        self.layout.visible = chart is not None

    def tint_years(self, view: View) -> None:
        periods = [Period.parse(label) for label in (view.period, view.since) if label]
        self._screen.tint([(period.first - 0.5, period.last + 0.5) for period in periods])
