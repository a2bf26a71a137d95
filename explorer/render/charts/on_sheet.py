"""A chart for print: its place on the sheet, and its legend."""

from typing import Any

import holoviews.plotting.mpl.plot
import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from explorer.figures.charts.description import Chart, Layer
from explorer.figures.scales import GRAY, INK
from explorer.render.charts.elements import GRID_COLOR, MATPLOTLIB_MARKERS, Medium, draw
from explorer.render.charts.labels import margin_labels, point_labels
from explorer.render.charts.marks import BAND_ALPHA, marks_of
from explorer.render.paper import FORMATS, POINTS_PER_INCH, Legend, Sheet, Size, inches

_PIXELS_PER_EM = 15
_TALLEST_INCHES = 7.6
_IN_FRONT = 99
_WIDEST_NUMBER = "−00.0"

# HoloViews empties Matplotlib's global settings and fills them again around each element, and has no option against it.
# Another thread that reads one meanwhile, as any map's scale does, would fail. Matplotlib's own way leaves no such gap.
holoviews.plotting.mpl.plot._rc_context = matplotlib.rc_context


def draw_chart(chart: Chart, size: Size = "page") -> Figure:
    paper = FORMATS[size]
    legend = Legend(chart.scale, [_legend_key(layer) for layer in chart.keys])
    sheet = Sheet(size, chart.words, legend, min(chart.height / _PIXELS_PER_EM * paper.em, _TALLEST_INCHES))
    body = sheet.body

    # The names along the y axis shrink until they all fit, and the axes are indented by the longest.
    y_labels = _y_labels(chart)
    row_points = POINTS_PER_INCH * (body.height - 3.2 * paper.em) / max(len(y_labels), 1)
    y_points = min(paper.label_points, 0.95 * row_points)
    indent = max((inches(label, y_points) for label in y_labels), default=0)
    indent += (2.2 if chart.y.label else 0.6) * paper.em
    in_margin = margin_labels(chart)
    label_points = min(0.85 * paper.label_points, y_points)
    margin = max((inches(text, label_points) + 0.5 * paper.em for text in in_margin["text"]), default=0)
    axes = sheet.axes(
        left=body.left + indent,
        top=body.top + paper.em / 2,
        width=body.width - indent - max(2 * paper.em, margin),
        height=body.height - 3.5 * paper.em,
    )

    seen = [marks for marks in marks_of(chart) if marks.pen.shape != "target"]
    medium = Medium("matplotlib", scale=paper.points / _PIXELS_PER_EM)
    fontsize = {"labels": paper.label_points, "xticks": paper.label_points, "yticks": y_points}
    # Given a figure, HoloViews asks pyplot for none, and pyplot would keep it.
    draw(chart, seen, medium, fig=sheet.figure, axis=axes, aspect="auto", fontsize=fontsize)
    _finish(axes)
    for axis, described in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        if described.ticks is None:
            axis.set_major_formatter(lambda value, _: f"{round(value, 6) + 0.0:,.10g}".replace("-", "−"))
    for label in in_margin.itertuples():
        _write(axes, label, (3, 0), size=label_points)
    for label in point_labels(chart).itertuples():
        _write(axes, label, (0, label.rise * medium.scale), size=label_points, ha="center")
    return sheet.figure


def _write(axes: Axes, label: Any, offset: tuple[float, float], **look: Any) -> None:
    look |= {"color": label.color, "va": "center", "zorder": _IN_FRONT, "annotation_clip": False}
    axes.annotate(label.text, (label.x, label.y), offset, textcoords="offset points", **look)


def _y_labels(chart: Chart) -> list[str]:
    if not chart.y.ticks:
        return [_WIDEST_NUMBER]
    bottom, top = chart.bounds("y")
    return [label for position, label in chart.y.ticks.items() if bottom <= position <= top]


def _finish(axes: Axes) -> None:
    """Set what HoloViews has no option for."""
    axes.minorticks_off()
    axes.grid(color=GRID_COLOR, linewidth=0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_zorder(-1)  # HoloViews stacks its elements from zero.
    axes.tick_params(length=2, width=0.5, colors=INK, pad=2)
    axes.spines[["left", "bottom"]].set(color=GRAY, linewidth=0.5)


def _legend_key(layer: Layer) -> Artist:
    if layer.kind in ("bars", "band"):
        return Patch(label=layer.label, color=layer.color, alpha=BAND_ALPHA if layer.kind == "band" else 1)
    key = Line2D([], [], label=layer.label, color=layer.color, markersize=7 if layer.marker == "star" else 4)
    if layer.kind == "points":
        key.set_linestyle("")
    elif layer.dashed:
        key.set_linestyle("--")
    if layer.kind == "arrows":
        key.set_marker(MATPLOTLIB_MARKERS["right"])
    elif layer.hollow or (layer.kind != "segments" and not layer.dashed):
        key.set_marker(MATPLOTLIB_MARKERS[layer.marker])
    if layer.hollow:
        key.set_markerfacecolor("white")
    return key
