"""A chart for print, drawn with Matplotlib and no browser."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from explorer.figures.charts.description import Chart, Layer
from explorer.figures.scales import GREY, INK
from explorer.render.paper import FORMATS, Legend, Sheet, Size, inches

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "d",
    "inverted_triangle": "v",
    "hex": "H",
    "plus": "P",
    "star": "*",
}
_PIXELS_TO_AN_EM, _CROWD, _TALLEST = 15, 300, 7.6


def draw_chart(chart: Chart, size: Size = "page") -> Figure:
    points = FORMATS[size].points
    em, legend = points / 72, Legend(chart.scale, [_key(layer) for layer in chart.keys])
    sheet = Sheet(size, chart.words, legend, min(chart.height / _PIXELS_TO_AN_EM * em, _TALLEST))
    left, top, width, height = sheet.body
    low, high = chart.bounds("y")
    y_labels = [
        label for at, label in (chart.y.ticks or {0: "−00.0"}).items() if low <= at <= high or not chart.y.ticks
    ]
    y_points = min(0.9 * points, 0.95 * 72 * (height - 3.2 * em) / max(len(y_labels), 1))
    indent = max((inches(label, y_points) for label in y_labels), default=0) + (2.2 if chart.y.label else 0.6) * em
    axes = sheet.axes(left + indent, top + em / 2, width - indent - 2 * em, height - 3.5 * em)
    for layer in chart.layers:
        if len(layer.rows):
            _draw(axes, layer, points / 8.5)
    for name, axis, drawn, line in [("x", chart.x, axes.xaxis, axes.axvline), ("y", chart.y, axes.yaxis, axes.axhline)]:
        axes.set(**{f"{name}scale": "log" if axis.log else "linear"})
        if axis.ticks is not None:
            drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))
        drawn.set_label_text(axis.label, size=0.9 * points)
        if axis.guide is not None:
            line(axis.guide, color=INK, linewidth=0.6)
    if chart.diagonal:
        axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.7)
    axes.set(xlim=chart.bounds("x"), ylim=(low, high), axisbelow=True)
    axes.minorticks_off()
    axes.grid(color="#e9ecef", linewidth=0.5)
    axes.tick_params(length=2, width=0.5, colors=INK, labelsize=0.9 * points, pad=2)
    axes.tick_params("y", labelsize=y_points)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=GREY, linewidth=0.5)
    return sheet.figure


def _key(layer: Layer) -> Artist:
    if layer.kind in ("bars", "band"):
        return Patch(label=layer.label, color=layer.colour)
    marker = {"arrows": ">", "segments": ""}.get(layer.kind, "" if layer.dashed else _MARKERS[layer.marker])
    line = "" if layer.kind == "points" else "--" if layer.dashed else "-"
    fill = "white" if layer.hollow else layer.colour
    size = 7 if layer.marker == "star" else 4
    return Line2D(
        [],
        [],
        label=layer.label,
        color=layer.colour,
        linestyle=line,
        marker=marker,
        markersize=size,
        markerfacecolor=fill,
    )


def _draw(axes: Axes, layer: Layer, weight: float) -> None:
    rows, crowded = layer.rows, len(layer.rows) > _CROWD
    colour, alpha = rows.get("colour", layer.colour), 0.5 if crowded else 1
    if layer.kind == "line":
        style = {"linestyle": "--"} if layer.dashed else {"marker": _MARKERS[layer.marker], "markersize": 2 * weight}
        axes.plot(rows["x"], rows["y"], color=layer.colour, linewidth=1.1 * weight, **style)
    elif layer.kind == "band":
        axes.fill_between(rows["x"], rows["y"], rows["y2"], color=layer.colour, alpha=0.15, linewidth=0)
    elif layer.kind == "bars":
        axes.bar(rows["x"], rows["y2"] - rows["y"], rows["x2"] - rows["x"], rows["y"], align="edge", color=colour)
    elif layer.kind == "points":
        area = (0.55 * weight * np.asarray(rows.get("size", 5 if crowded else 8))) ** 2
        fill, edge = ("white", colour) if layer.hollow else (colour, INK if "colour" in rows else colour)
        look = {"facecolors": fill, "edgecolors": edge, "linewidths": 0.8 if layer.hollow else 0.25, "alpha": alpha}
        axes.scatter(rows["x"], rows["y"], area, marker=_MARKERS[layer.marker], zorder=3, **look)
    else:
        ends = rows[["x", "x2"]].T.to_numpy(), rows[["y", "y2"]].T.to_numpy()
        axes.plot(*ends, color=layer.colour, linewidth=(0.4 if crowded else 1.1) * weight, alpha=alpha)
        for head, own in {">": rows["x2"] >= rows["x"], "<": rows["x2"] < rows["x"]}.items():
            if layer.kind == "arrows":
                look = {"color": layer.colour, "alpha": alpha, "linewidths": 0, "zorder": 3}
                axes.scatter(rows["x2"][own], rows["y2"][own], (5 if crowded else 20) * weight**2, marker=head, **look)
