"""A chart on screen, with a tip under the pointer, a click to pick an area, and a ring around the picked one."""

from collections.abc import Callable, Collection
from typing import Any

from bokeh.models import (
    ColumnDataSource,
    CustomJSTickFormatter,
    GlyphRenderer,
    HoverTool,
    LinearAxis,
    NoOverlap,
    TapTool,
)

from explorer.figures.charts.description import Chart
from explorer.figures.scales import GRAY, INK, PICKED
from explorer.render.charts.elements import GRID_COLOR, Medium, draw
from explorer.render.charts.labels import LETTER_PIXELS, margin_labels, point_labels
from explorer.render.charts.marks import Marks, marks_of

_TEXT = {"font": "system-ui, Helvetica, Arial, sans-serif", "font_size": "12px", "font_style": "normal", "color": INK}
TOOLTIP = '<div style="max-width: 300px; font-size: 13px">@tip</div>'
# A chart of more pixels than this has its x axis at the top too.
_TALL = 600
_AS_IN_TEXT = 'return (tick || 0).toLocaleString("en-US").replace("-", "−")'


def style_for_screen(figure: Any, name: str, height: int) -> None:
    """Set what HoloViews has no option for."""
    figure.update(name=name, title=None, outline_line_color=None, output_backend="canvas", min_border_right=24)
    figure.update(sizing_mode="stretch_width", width=None, height=height)
    figure.grid.grid_line_color = GRID_COLOR
    figure.xaxis.major_label_policy = NoOverlap(min_distance=8)
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, axis_line_color=GRAY, major_tick_line_color=GRAY)
        axis.formatter = CustomJSTickFormatter(code=_AS_IN_TEXT)
        for part in ("axis_label", "major_label"):
            axis.update(**{f"{part}_text_{trait}": value for trait, value in _TEXT.items()})


class ScreenLabels:
    """A figure's labels, for which it widens its right margin."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure
        self._in_margin = ColumnDataSource(name=f"{figure.name}_margin")
        self._at_points = ColumnDataSource(name=f"{figure.name}_captions")
        self.clear()
        # What is drawn at this level is not cut off at the axes.
        look = {
            "text_color": "color",
            "text_font": {"value": _TEXT["font"]},
            "text_font_size": "11px",
            "level": "annotation",
        }
        figure.text(source=self._in_margin, anchor="center_left", x_offset=5, **look)
        for halo in ({"text_outline_color": "white", "text_outline_width": 2.5}, {}):
            figure.text(source=self._at_points, anchor="center", y_offset="drop", **look, **halo)

    def show(self, chart: Chart) -> None:
        in_margin = margin_labels(chart, self._figure.height)
        self._in_margin.data = in_margin.to_dict("list")
        at_points = point_labels(chart)
        self._at_points.data = at_points.assign(drop=-at_points["rise"]).to_dict("list")
        letters = max(map(len, in_margin["text"]), default=0)
        self._figure.min_border_right = max(24, round(LETTER_PIXELS * letters) + 16)

    def clear(self) -> None:
        for source in (self._in_margin, self._at_points):
            source.data = {"x": [], "y": [], "text": [], "color": [], "drop": []}


class InteractiveChart:
    """`figure` is the Bokeh figure. `on_pick` is called with the area of whatever is clicked."""

    def __init__(self, chart: Chart, name: str, on_pick: Callable[[str], None]) -> None:
        self._chart = chart
        self._on_pick = on_pick
        all_marks = marks_of(chart)
        plot, parts = draw(chart, all_marks, Medium("bokeh"), show_grid=True, toolbar="disable")
        self.figure = plot.state
        if chart.height > _TALL:
            self.figure.add_layout(LinearAxis(axis_label=self.figure.xaxis[0].axis_label), "above")
        style_for_screen(self.figure, name, chart.height)

        with_tips = []
        for marks, part in zip(all_marks, parts, strict=True):
            renderer = part.handles["glyph_renderer"]
            # So that a click or the pointer leaves every color as it is.
            renderer.update(selection_glyph=None, nonselection_glyph=None, hover_glyph=None, muted_glyph=None)
            if "tip" in marks.rows:
                self._answer_pointer(renderer, marks)
                with_tips.append(renderer)
        self.figure.tools = [
            HoverTool(renderers=with_tips, tooltips=TOOLTIP, point_policy="follow_mouse", limit=3),
            TapTool(renderers=with_tips, mode="replace"),
        ]
        ScreenLabels(self.figure).show(chart)
        self._rings = ColumnDataSource({"x": [], "y": []}, name=f"{name}_marked")
        self.figure.scatter("x", "y", source=self._rings, size=20, fill_color=None, line_color=PICKED, line_width=2.5)

    def _answer_pointer(self, renderer: GlyphRenderer, marks: Marks) -> None:
        source = renderer.data_source
        source.data["tip"] = marks.rows["tip"].to_numpy()

        def pick(attribute: str, old: list[int], new: list[int]) -> None:
            if new:
                self._on_pick(marks.rows["area"].iloc[new[0]])

        if "area" in marks.rows:
            source.selected.on_change("indices", pick)

    def mark(self, areas: Collection[str]) -> None:
        """Ring these areas' points, or the heads of their arrows."""
        rings: dict[str, list[float]] = {"x": [], "y": []}
        for layer in self._chart.layers:
            if "area" in layer.rows and layer.kind in ("points", "arrows"):
                rows = layer.rows[layer.rows["area"].isin(areas)]
                rings["x"] += rows["x2" if layer.kind == "arrows" else "x"].tolist()
                rings["y"] += rows["y2" if layer.kind == "arrows" else "y"].tolist()
        self._rings.data = rings
