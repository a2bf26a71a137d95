"""A chart on screen, drawn with Bokeh."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool, LinearAxis, Slope, Span, TapTool
from bokeh.plotting import figure

from explorer.figures.charts.description import Axis, Chart, Layer
from explorer.figures.scales import GREY, INK, PICKED

_FONT = "system-ui, Helvetica, Arial, sans-serif"
_DRAWN = ["x", "y", "x2", "y2", "tip", "area", "colour", "size"]
_CROWD, _TALL = 300, 600


class ScreenChart:
    """`on_pick` is called with the area of whatever is clicked."""

    def __init__(self, chart: Chart, name: str, on_pick: Callable[[str], None]) -> None:
        self._chart, self._on_pick = chart, on_pick
        self.figure: Any = figure(
            name=name,
            height=chart.height,
            sizing_mode="stretch_width",
            x_range=chart.bounds("x"),
            y_range=chart.bounds("y"),
            x_axis_type="log" if chart.x.log else "linear",
            y_axis_type="log" if chart.y.log else "linear",
            tools="",
            toolbar_location=None,
            outline_line_color=None,
            min_border_right=24,
        )
        if chart.height > _TALL:
            self.figure.add_layout(LinearAxis(), "above")
        self._style(self.figure.xaxis, chart.x, "height")
        self._style(self.figure.yaxis, chart.y, "width")
        self.figure.grid.grid_line_color = "#e9ecef"
        if chart.diagonal:
            self.figure.add_layout(Slope(gradient=1, y_intercept=0, line_color=GREY, line_dash="dashed"))
        targets = [target for layer in chart.layers if len(layer.rows) and (target := self._draw(layer))]
        tooltip = '<div style="max-width: 300px; font-size: 13px">@tip</div>'
        self.figure.add_tools(HoverTool(renderers=targets, tooltips=tooltip, point_policy="follow_mouse", limit=3))
        self.figure.add_tools(TapTool(renderers=targets, mode="replace"))
        self._marked = ColumnDataSource({"x": [], "y": []}, name=f"{name}_marked")
        self.figure.scatter("x", "y", source=self._marked, size=20, fill_color=None, line_color=PICKED, line_width=2.5)

    def _style(self, drawn: Any, axis: Axis, across: Any) -> None:
        drawn.axis_label, drawn.axis_label_text_font_style = axis.label or None, "normal"
        drawn.minor_tick_line_color, drawn.axis_line_color, drawn.major_tick_line_color = None, GREY, GREY
        for part in ("axis_label", "major_label"):
            for trait, value in {"font": _FONT, "font_size": "12px", "color": INK}.items():
                setattr(drawn, f"{part}_text_{trait}", value)
        if axis.ticks is not None:
            drawn.ticker = FixedTicker(ticks=list(axis.ticks))
            # A zero-width space stops Bokeh from reading a name as mathematics.
            drawn.major_label_overrides = {
                at: f"\u200b{label}".replace("$", "$\u200b") for at, label in axis.ticks.items()
            }
        if axis.guide is not None:
            self.figure.add_layout(Span(location=axis.guide, dimension=across, line_color=INK, line_width=1))

    def _draw(self, layer: Layer) -> Any:
        """Returns the renderer that answers the pointer, if any does."""
        rows, plot, crowded = _with_defaults(layer), self.figure, len(layer.rows) > _CROWD
        source = ColumnDataSource({name: rows[name].to_numpy() for name in rows})
        before = len(plot.renderers)
        own = {"source": source}
        if layer.kind == "line":
            plot.line("x", "y", color=layer.colour, line_width=2, line_dash="dashed" if layer.dashed else [], **own)
        elif layer.kind == "band":
            plot.varea("x", "y", "y2", color=layer.colour, alpha=0.15, **own)
        elif layer.kind == "bars":
            plot.quad(left="x", right="x2", bottom="y", top="y2", color="colour", **own)
        elif layer.kind == "points":
            fill, edge = (
                ("white", "colour") if layer.hollow else ("colour", INK if "colour" in layer.rows else "colour")
            )
            style = {"fill_color": fill, "line_color": edge, "line_width": 1.3 if layer.hollow else 0.4}
            plot.scatter("x", "y", size="size", marker=layer.marker, alpha=0.55 if crowded else 1, **style, **own)
        else:
            alpha = 0.45 if crowded else 1
            plot.segment("x", "y", "x2", "y2", color="colour", line_width=1 if crowded else 2, alpha=alpha, **own)
            if layer.kind == "arrows":
                source.data["angle"] = np.where(rows["x2"] >= rows["x"], -np.pi / 2, np.pi / 2)
                head = {"marker": "triangle", "size": 5 if crowded else 9, "angle": "angle", "alpha": alpha}
                plot.scatter("x2", "y2", color="colour", **head, **own)
                # Something wider than the shaft to point at.
                plot.segment("x", "y", "x2", "y2", line_width=4 if crowded else 12, alpha=0, line_cap="square", **own)
        for renderer in plot.renderers[before:]:
            renderer.update(selection_glyph=None, nonselection_glyph=None)
        if "area" in rows:

            def picked(attribute: str, old: list[int], new: list[int]) -> None:
                if new:
                    self._on_pick(rows["area"].iloc[new[0]])

            source.selected.on_change("indices", picked)
        return plot.renderers[-1] if "tip" in rows and layer.kind not in ("line", "band") else None

    def mark(self, areas: Collection[str]) -> None:
        """Ring these areas' points, or the heads of their arrows."""
        marked: dict[str, list] = {"x": [], "y": []}
        for layer in self._chart.layers:
            if "area" in layer.rows and layer.kind in ("points", "arrows"):
                rows = layer.rows[layer.rows["area"].isin(areas)]
                for axis, values in marked.items():
                    values += rows[axis + "2" * (layer.kind == "arrows")].tolist()
        self._marked.data = marked


def _with_defaults(layer: Layer) -> pd.DataFrame:
    defaults = {"colour": layer.colour, "size": 5 if len(layer.rows) > _CROWD else 8}
    return layer.rows.filter(_DRAWN).assign(**{name: x for name, x in defaults.items() if name not in layer.rows})
