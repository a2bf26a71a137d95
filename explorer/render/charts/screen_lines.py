"""A chart of lines through time on screen, which is filled again and never drawn anew.

Drawing a chart with HoloViews and swapping it into the page takes half a second, and each click on the map needs one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import BoxAnnotation, ColumnDataSource, FixedTicker, HoverTool, Range1d
from bokeh.plotting import figure

from explorer.figures.charts.description import Chart
from explorer.figures.scales import PICKED
from explorer.render.charts.interactive import TOOLTIP, ScreenLabels, style_for_screen
from explorer.render.charts.marks import Marks, marks_of

_COLUMNS = {
    "band": ["xs", "ys", "color", "alpha"],
    "segments": ["x", "y", "x2", "y2", "color"],
    "line": ["xs", "ys", "color", "dash"],
    "points": ["x", "y", "color", "edge", "size", "marker", "width", "tip"],
}
_MOST_TINTS = 2


class ScreenLines:
    """Shows a chart's bands, segments, lines and points, on linear axes. `figure` is the Bokeh figure."""

    def __init__(self, name: str, height: int) -> None:
        self._sources = {shape: ColumnDataSource(name=f"{name}_{shape}") for shape in _COLUMNS}
        self.figure: Any = figure(x_range=Range1d(), y_range=Range1d(), tools="", toolbar_location=None)
        style_for_screen(self.figure, name, height)
        self._labels = ScreenLabels(self.figure)
        self.clear()
        self.figure.xaxis.ticker = self._ticker = FixedTicker()
        draw = self.figure
        draw.patches("xs", "ys", source=self._sources["band"], fill_color="color", fill_alpha="alpha", line_color=None)
        draw.segment("x", "y", "x2", "y2", source=self._sources["segments"], line_color="color", line_width=2)
        draw.multi_line("xs", "ys", source=self._sources["line"], line_color="color", line_dash="dash", line_width=2)
        look = {"fill_color": "color", "line_color": "edge", "size": "size", "marker": "marker", "line_width": "width"}
        points = draw.scatter("x", "y", source=self._sources["points"], **look)
        draw.add_tools(HoverTool(renderers=[points], tooltips=TOOLTIP, point_policy="follow_mouse", limit=3))
        tint = {"fill_color": PICKED, "fill_alpha": 0.14, "line_alpha": 0, "level": "underlay", "visible": False}
        self._tints = [BoxAnnotation(left=0, right=0, **tint) for _ in range(_MOST_TINTS)]
        for box in self._tints:
            draw.add_layout(box)

    def show(self, chart: Chart) -> None:
        self._fill(marks_of(chart))
        self._labels.show(chart)
        self.figure.x_range.start, self.figure.x_range.end = chart.bounds("x")
        self.figure.y_range.start, self.figure.y_range.end = chart.bounds("y")
        ticks = chart.x.ticks or {}
        self._ticker.ticks = sorted(ticks)
        # Bokeh looks a label up by its tick as JavaScript prints it.
        labels = {int(tick) if tick % 1 == 0 else tick: label for tick, label in ticks.items()}
        if labels != self.figure.xaxis[0].major_label_overrides:
            self.figure.xaxis.major_label_overrides = labels
        if chart.y.label != self.figure.yaxis[0].axis_label:
            self.figure.yaxis.axis_label = chart.y.label

    def clear(self) -> None:
        self._fill([])
        self._labels.clear()

    def tint(self, stretches: Sequence[tuple[float, float]]) -> None:
        """Tint up to two stretches of the x axis."""
        for box, (left, right) in zip(self._tints, stretches, strict=False):
            box.update(left=left, right=right, visible=True)
        for box in self._tints[len(stretches) :]:
            box.visible = False

    def _fill(self, all_marks: list[Marks]) -> None:
        for shape, columns in _COLUMNS.items():
            rows = [row for marks in all_marks if marks.pen.shape == shape for row in _rows(marks)]
            self._sources[shape].data = {name: [row[name] for row in rows] for name in columns}


def _rows(marks: Marks) -> list[dict[str, Any]]:
    pen = marks.pen
    if pen.shape in ("points", "segments"):
        return [
            {"color": pen.color, "marker": pen.marker, "width": pen.width} | row
            for row in marks.rows.to_dict("records")
        ]
    look = {"color": pen.color, "alpha": pen.alpha, "dash": "dashed" if pen.dashed else "solid"}
    return [look | _outline(piece) for piece in _unbroken(marks.rows)]


def _unbroken(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut a line or a band wherever it has no value."""
    is_gap = rows["y"].isna()
    return [piece for _, piece in rows[~is_gap].groupby(is_gap.cumsum())]


def _outline(piece: pd.DataFrame) -> dict[str, np.ndarray]:
    x = piece["x"].to_numpy(float)
    y = piece["y"].to_numpy(float)
    if "y2" not in piece:
        return {"xs": x, "ys": y}
    return {"xs": np.append(x, x[::-1]), "ys": np.append(y, piece["y2"].to_numpy(float)[::-1])}
