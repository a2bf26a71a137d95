"""A small chart to set among a document's text, which gives its title and notes. Lengths are in points.

It is drawn by ReportLab from the same marks as any chart. HoloViews takes seconds to load and far longer for each
chart, and a state's report has up to a thousand of these.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from reportlab.graphics import shapes
from reportlab.lib.colors import HexColor, white

from explorer.figures.charts.description import AXIS_PIXELS, Chart, Layer
from explorer.figures.scales import GRAY, INK
from explorer.render.charts.labels import margin_labels
from explorer.render.charts.marks import BAND_ALPHA, Marks, marks_of
from explorer.render.fonts import PLAIN, width_of
from explorer.render.lettering import printable

_TYPE = 6.8
_LINE = 1.5 * _TYPE
_POINTS_PER_PIXEL = 0.62
_KEY_WIDTH = 13
# Lines are named at their ends, unless that takes more than this share of the width.
_WIDEST_MARGIN = 0.3
_GRID = HexColor("#e3e7eb")
_DASHES = [3.5, 2]
# The corners of each marker that is no circle, as the angle of the first and their distances from its center.
_CORNERS = {
    "square": (45, [1.25] * 4),
    "diamond": (0, [1.25] * 4),
    "triangle": (90, [1.3] * 3),
    "inverted_triangle": (270, [1.3] * 3),
    "star": (90, [1.2, 0.5] * 5),
}


@dataclass(frozen=True)
class _Span:
    """One axis: the `values` at its two ends, and the `places` of those ends on the drawing."""

    values: tuple[float, float]
    places: tuple[float, float]

    def __call__(self, values: Any) -> Any:
        return np.interp(values, self.values, self.places)


def inset_chart(chart: Chart, width: float, height: float) -> shapes.Drawing:
    """Draw a chart whose axes are linear, with its legend beneath."""
    drawing = shapes.Drawing(width, height)
    legend = _legend_lines(chart.keys, width)
    y_ticks = _ticks(chart, "y", most=int(height / 20))
    left = max((width_of(label, _TYPE) for label in y_ticks.values()), default=0) + 4
    bottom = _LINE * (len(legend) + 1 + bool(chart.x.label)) + 3
    ends = margin_labels(chart, round((height - bottom) / _POINTS_PER_PIXEL) + AXIS_PIXELS // 2)
    margin = max((width_of(label, _TYPE) + 3 for label in ends["text"]), default=0)
    if margin > _WIDEST_MARGIN * width:
        ends = ends[:0]
        margin = 0
    x = _Span(chart.bounds("x"), (left, width - max(8, margin)))
    y = _Span(chart.bounds("y"), (bottom, height - 4))

    for value, label in y_ticks.items():
        drawing.add(shapes.Line(left, y(value), x.places[1], y(value), strokeColor=_GRID, strokeWidth=0.4))
        drawing.add(_text(left - 3, y(value) - 0.35 * _TYPE, label, "end"))
    for value, label in _ticks(chart, "x", most=int(np.clip((width - left) / 27, 2, 8))).items():
        drawing.add(shapes.Line(x(value), bottom - 2, x(value), bottom, strokeColor=HexColor(GRAY), strokeWidth=0.5))
        drawing.add(_text(x(value), bottom - _LINE, label, "middle"))
    drawing.add(shapes.Line(left, bottom, x.places[1], bottom, strokeColor=HexColor(GRAY), strokeWidth=0.5))
    if chart.x.label:
        drawing.add(_text(sum(x.places) / 2, bottom - 2 * _LINE, chart.x.label, "middle"))

    parts = [shape for marks in marks_of(chart) for shape in _shapes(marks, x, y)]
    parts += [_text(x.places[1] + 3, y(end.y) - 0.35 * _TYPE, end.text, color=end.color) for end in ends.itertuples()]
    for index, line in enumerate(reversed(legend)):
        for start, layer in line:
            parts += _key(layer, start, 2 + index * _LINE)
    for shape in parts:
        drawing.add(shape)
    return drawing


def _text(x: float, y: float, text: str, anchor: str = "start", color: str = INK) -> shapes.String:
    return shapes.String(
        x, y, printable(text), fontName=PLAIN, fontSize=_TYPE, fillColor=HexColor(color), textAnchor=anchor
    )


def _ticks(chart: Chart, name: Literal["x", "y"], most: int) -> dict[float, str]:
    low, high = chart.bounds(name)
    ticks = (chart.x if name == "x" else chart.y).ticks
    if ticks is None:
        values = MaxNLocator(most, steps=[1, 2, 5, 10], integer=high - low > 3).tick_values(low, high).round(6) + 0.0
        ticks = {value: f"{value:,g}".replace("-", "−") for value in values}
    return {value: label for value, label in ticks.items() if low <= value <= high}


def _shapes(marks: Marks, x: _Span, y: _Span) -> Iterator[shapes.Shape]:
    pen = marks.pen
    spans = {"x": x, "x2": x, "y": y, "y2": y}
    placed = {name: span(marks.rows[name].to_numpy(float)) for name, span in spans.items() if name in marks.rows}
    rows = marks.rows.assign(**placed)
    stroke = {"strokeWidth": pen.width * _POINTS_PER_PIXEL, "strokeDashArray": _DASHES if pen.dashed else None}
    match pen.shape:
        case "line":
            for part in _unbroken(rows):
                yield shapes.PolyLine(
                    part.ravel().tolist(), strokeColor=HexColor(pen.color), strokeLineJoin=1, **stroke
                )
        case "band":
            for part in _unbroken(rows):
                around = np.concatenate([part[:, [0, 1]], part[::-1, [0, 2]]]).ravel().tolist()
                yield shapes.Polygon(around, fillColor=HexColor(pen.color), fillOpacity=pen.alpha, strokeColor=None)
        case "segments":
            for row in rows.itertuples():
                yield shapes.Line(row.x, row.y, row.x2, row.y2, strokeColor=HexColor(pen.color or row.color), **stroke)
        case "bars":
            for row in rows.itertuples():
                corners = [row.x, row.y, row.x2, row.y, row.x2, row.y2, row.x, row.y2]
                yield shapes.Polygon(corners, fillColor=HexColor(row.color), strokeColor=None)
        case "points":
            for row in rows.itertuples():
                yield _marker(pen.marker, row.x, row.y, row.size * _POINTS_PER_PIXEL / 2, row.color, row.edge)


def _unbroken(rows: pd.DataFrame) -> Iterator[np.ndarray]:
    """Split a line's points where one is missing."""
    for is_whole, points in itertools.groupby(rows.to_numpy(float), lambda point: np.isfinite(point).all()):
        if is_whole and len(part := np.array(list(points))) > 1:
            yield part


def _marker(kind: str, x: float, y: float, radius: float, fill: str, edge: str) -> shapes.Shape:
    look = {"fillColor": HexColor(fill), "strokeColor": HexColor(edge), "strokeWidth": 0.7}
    if kind not in _CORNERS:
        return shapes.Circle(x, y, radius, **look)
    first, distances = _CORNERS[kind]
    angles = np.radians(first + np.linspace(0, 360, len(distances), endpoint=False))
    corners = [x, y] + radius * np.array(distances)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapes.Polygon(corners.ravel().tolist(), **look)


def _legend_lines(keys: list[Layer], width: float) -> list[list[tuple[float, Layer]]]:
    """Set the keys in lines, each with the place at which it starts."""
    lines: list[list[tuple[float, Layer]]] = []
    start = width
    for layer in keys:
        length = _KEY_WIDTH + 3 + width_of(layer.label, _TYPE)
        if start + length > width:
            lines.append([])
            start = 0
        lines[-1].append((start, layer))
        start += length + 9
    return lines


def _key(layer: Layer, start: float, baseline: float) -> list[shapes.Shape]:
    middle = baseline + 0.35 * _TYPE
    color = HexColor(layer.color)
    if layer.kind == "points":
        fill = white.hexval() if layer.hollow else layer.color
        sample = _marker(layer.marker, start + _KEY_WIDTH - 3, middle, 2.4, fill, layer.color)
    elif layer.kind in ("band", "bars"):
        opacity = BAND_ALPHA if layer.kind == "band" else 1
        sample = shapes.Rect(start, middle - 3, _KEY_WIDTH, 6, fillColor=color, fillOpacity=opacity, strokeColor=None)
    else:
        dashes = _DASHES if layer.dashed else None
        ends = start, middle, start + _KEY_WIDTH, middle
        sample = shapes.Line(*ends, strokeColor=color, strokeWidth=1.3, strokeDashArray=dashes)
    return [sample, _text(start + _KEY_WIDTH + 3, baseline, layer.label)]
