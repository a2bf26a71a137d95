"""A chart as HoloViews elements, drawn by either of its backends."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
from holoviews.plotting.plot import Plot

from explorer.figures.charts.description import Axis, Chart
from explorer.render.backends import Backend, drawing_with
from explorer.render.charts.marks import Marks, Pen

GRID_COLOR = "#e9ecef"
MATPLOTLIB_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "d",
    "inverted_triangle": "v",
    "hex": "H",
    "plus": "P",
    "star": "*",
    "right": ">",
    "left": "<",
}
_BOKEH_ARROWHEADS = {"right": {"marker": "triangle", "angle": -90}, "left": {"marker": "triangle", "angle": 90}}
_CORNERS = ["x", "y", "x2", "y2"]
# For each shape: the element, its key dimensions and its value dimensions.
_ELEMENTS = {
    "points": (hv.Points, ["x", "y"], []),
    "line": (hv.Curve, ["x"], ["y"]),
    "band": (hv.Area, ["x"], ["y", "y2"]),
    "bars": (hv.Rectangles, _CORNERS, []),
    "segments": (hv.Segments, _CORNERS, []),
    "target": (hv.Segments, _CORNERS, []),
}


@dataclass(frozen=True)
class Medium:
    """Where a chart is drawn. `scale` is the size there of one screen pixel: in print, in points."""

    backend: Backend
    scale: float = 1


def draw(chart: Chart, all_marks: list[Marks], medium: Medium, **options: Any) -> tuple[Plot, list[Plot]]:
    """Draw the marks on the chart's axes. Return the whole plot, and the plot of each set of marks.

    `options` are those of HoloViews' overlay plot for the medium's backend.
    """
    bounds = {"x": chart.bounds("x"), "y": chart.bounds("y")}
    options |= _axis_options("x", chart.x, bounds["x"], medium) | _axis_options("y", chart.y, bounds["y"], medium)
    # Told each range, HoloViews does not search every element for it.
    dimensions = {name: hv.Dimension(name, range=bounds[name.removesuffix("2")]) for name in _CORNERS}
    with drawing_with(medium.backend) as renderer:
        elements = [_element(marks, dimensions, medium) for marks in all_marks]
        overlay = hv.Overlay(elements or [hv.Curve([])])
        # `hv.render` would keep the plot: the last one for good, and every one until its visitor leaves.
        plot_class = renderer.plotting_class(overlay)
        plot = plot_class(overlay, renderer=renderer, show_title=False, show_legend=False, **options)
        plot.initialize_plot()
    return plot, [plot.subplots[key] for key in overlay.keys()[: len(elements)]]


def _element(marks: Marks, dimensions: dict[str, hv.Dimension], medium: Medium) -> hv.Element:
    pen = marks.pen
    element_type, key_names, value_names = _ELEMENTS[pen.shape]
    columns = {name: marks.rows[name].to_numpy(float) for name in key_names + value_names}
    values = [dimensions[name] for name in value_names]

    # HoloViews checks each color in a column, so a look that every row shares is given once.
    look = {"color": pen.color}
    for name in marks.rows.columns.intersection(["color", "edge", "size"]):
        column = marks.rows[name]
        if column.nunique() == 1:
            look[name] = column.tolist()[0]
        else:
            look[name] = hv.dim(name)
            columns[name] = column.to_numpy()
            values.append(hv.Dimension(name))

    element = element_type(columns, [dimensions[name] for name in key_names], values, datatype=["dictionary"])
    style = _bokeh_style(pen, look) if medium.backend == "bokeh" else _matplotlib_style(pen, look, medium.scale)
    return element.opts(alpha=pen.alpha, show_frame=False, **style)


def _bokeh_style(pen: Pen, look: dict[str, Any]) -> dict[str, Any]:
    color = look["color"]
    match pen.shape:
        case "points":
            marker = _BOKEH_ARROWHEADS.get(pen.marker, {"marker": pen.marker})
            outline = {"line_color": look["edge"], "line_width": pen.width}
            return {"fill_color": color, "size": look["size"], **marker, **outline}
        case "band":
            return {"fill_color": color, "line_color": None}
        case "bars":
            # The outline keeps a bar that is thinner than a pixel in sight.
            return {"fill_color": color, "line_color": color}
        case _:
            dash = "dashed" if pen.dashed else "solid"
            cap = "square" if pen.shape == "target" else "butt"
            return {"line_color": color, "line_width": pen.width, "line_dash": dash, "line_cap": cap}


def _matplotlib_style(pen: Pen, look: dict[str, Any], scale: float) -> dict[str, Any]:
    color = look["color"]
    width = pen.width * scale
    match pen.shape:
        case "points":
            area = (look["size"] * scale) ** 2
            outline = {"edgecolors": look["edge"], "linewidth": width}
            return {"facecolors": color, "s": area, "marker": MATPLOTLIB_MARKERS[pen.marker], **outline}
        case "band" | "bars":
            return {"facecolor": color, "linewidth": 0}
        case "line":
            # Its markers tell one line from another in grayscale.
            markers = {"marker": MATPLOTLIB_MARKERS[pen.marker], "ms": 3.6 * scale} if pen.marker else {}
            return {"color": color, "linewidth": width, "linestyle": "--" if pen.dashed else "-", **markers}
        case _:
            return {"color": color, "linewidth": width}


def _axis_options(name: str, axis: Axis, bounds: tuple[float, float], medium: Medium) -> dict[str, Any]:
    options = {f"{name}label": _as_text(axis.label, medium), f"{name}lim": bounds, f"log{name}": axis.log}
    if axis.ticks is not None:
        ticks = [(position, _as_text(label, medium)) for position, label in sorted(axis.ticks.items())]
        options[f"{name}ticks"] = ticks or 0
    return options


def _as_text(label: str, medium: Medium) -> str:
    """Stop Bokeh from reading a name as mathematics, with zero-width spaces. In print, the sheet's style does that."""
    if medium.backend == "bokeh" and label:
        return "\u200b" + label.replace("$", "$\u200b")
    return label
