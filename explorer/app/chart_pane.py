"""A chart with its words and legend, as a part of the page."""

from collections.abc import Sequence
from itertools import zip_longest

import panel as pn

from estimation.geography.areas import level_of, names
from explorer.app.state import ViewState
from explorer.app.turns import act
from explorer.app.widgets import WIDE, button, column, text
from explorer.figures.charts.description import Chart
from explorer.render.charts.interactive import InteractiveChart
from explorer.text.templates import render

# A longer list of a chart's numbers is sent only when it is asked for.
_MOST_READINGS = 400


class ChartPane:
    """A click picks an area, and the picked area may be `ringed`. With `headed`, it has its own title.

    `name` is that of its Bokeh figure, and `flex` is how it shares the width of a row. A `captioned` chart
    stands within a text: it has a short title, and a click picks nothing.
    """

    def __init__(
        self,
        state: ViewState,
        name: str,
        headed: bool = True,
        flex: str = "1 1 470px",
        ringed: bool = True,
        captioned: bool = False,
    ) -> None:
        self._state = state
        self._name = name
        self._headed = headed
        self._ringed = ringed
        self._captioned = captioned
        self._words = text()
        self._readings = text()
        self._plot = pn.pane.Bokeh(**WIDE)
        self._screen: InteractiveChart | None = None
        self._chart: Chart | None = None
        self._notes: Sequence[str] = ()
        self._list_all = button(
            "The numbers in this chart", self._show_all_readings, visible=False, css_classes=["chip"]
        )
        self.layout = column(self._words, self._plot, self._readings, self._list_all, flex=flex, visible=False)
        state.param.watch(lambda _: self._mark(), "area")

    def show(self, chart: Chart | None, notes: Sequence[str] = ()) -> None:
        """`notes` stand under the chart."""
        self._screen = InteractiveChart(chart, self._name, lambda row: act(lambda: self._pick(row))) if chart else None
        self._words.object = (
            render("chart", chart=chart, headed=self._headed, captioned=self._captioned) if chart else ""
        )
        self._chart = chart
        self._notes = notes
        readings = chart.readings if chart else []
        self._list_all.visible = is_long = len(readings) > _MOST_READINGS
        self._readings.object = render("readings", readings=[] if is_long else readings, notes=notes) if chart else ""
        self._mark()
        self._plot.object = self._screen.figure if self._screen else None
        self.layout.visible = chart is not None

    def _show_all_readings(self) -> None:
        if self._chart:
            self._readings.object = render(
                "readings", readings=sorted(self._chart.readings), notes=self._notes, open=True
            )
            self._list_all.visible = False

    def _pick(self, row: str) -> None:
        if self._captioned:
            return
        if self._ringed:
            self._state.pick_row(row)
        # A state beside its counties is there for reference, and is no row of the view.
        elif row not in names() or level_of(row) == self._state.view.level:
            self._state.pick(row)

    def _mark(self) -> None:
        if self._screen and self._ringed:
            self._screen.mark({self._state.area or "", self._state.row_of(self._state.area) or ""})


def show_charts(panes: list[ChartPane], charts: Sequence[Chart | None]) -> None:
    """Show a chart in each pane, and empty the panes that are left over."""
    for pane, chart in zip_longest(panes, charts):
        pane.show(chart)
