"""The map on screen.

Polygons in a DynamicMap are sent again at each change, which takes seconds. So GeoViews draws the frame
around one small polygon, a hook points its renderer at a source of all the outlines, and from then on only
columns of values change.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import cartopy.crs
import geoviews as gv
import holoviews as hv
import numpy as np
import pandas as pd
import shapely
from bokeh.core.property.vectorization import field
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    CustomJSHover,
    HoverTool,
    IndexFilter,
    LinearColorMapper,
    MultiPolygons,
    TapTool,
    WheelZoomTool,
)

from estimation.analysis.masks import REASONS
from estimation.flags import FLAGS
from estimation.geography.areas import names
from estimation.geography.outlines import outlines
from estimation.resources import ROOT
from explorer.maps.description import INK, MASK_FILL, MASK_HATCHES, MASK_INK, MapDescription

ASPECT = 1.6
_ALBERS = cartopy.crs.AlbersEqualArea(-96, 23, standard_parallels=(29.5, 45.5))
_SELECTED = "#d9480f"
_VALUES = ["estimate", "lower", "upper"]
gv.extension("bokeh")


def _rings(shape: shapely.Geometry, axis: int) -> list:
    parts = shapely.get_parts(shape)
    return [
        [shapely.get_coordinates(ring)[:, axis].astype(int).tolist() for ring in shapely.get_rings(part)]
        for part in parts
    ]


@cache
def _shapes() -> pd.DataFrame:
    """Counties, then states. Nested lists of integers load three times faster than arrays."""
    shapes = pd.concat([outlines("county"), outlines("state")])
    inside = shapes.representative_point()
    columns = {name: [_rings(shape, axis) for shape in shapes] for axis, name in enumerate(["xs", "ys"])}
    return pd.DataFrame(
        columns | {"x": inside.x.astype("int32"), "y": inside.y.astype("int32"), "name": shapes.index.map(names())},
        shapes.index,
    )


def _flag_bits(flags: str) -> int:
    return sum(1 << list(FLAGS).index(flag) for flag in flags.split(";") if flag)


class ScreenMap:
    """One for each visitor. `on_pick` is called with the clicked area's code, or None."""

    def __init__(self, on_pick: Callable[[str | None], None]) -> None:
        shapes = _shapes()
        blank = pd.DataFrame(np.nan, shapes.index, [*_VALUES, "shade"]).assign(mask="", flags="")
        self._source = ColumnDataSource(
            {name: column.tolist() for name, column in shapes.items()} | self._columns(blank), name="areas"
        )
        self._filters = {layer: IndexFilter(indices=[]) for layer in ("areas", "borders", "dots", "picked", *REASONS)}
        self._colours = LinearColorMapper(palette=[MASK_FILL], low=-0.5, high=0.5, nan_color=MASK_FILL)
        self._tooltip = CustomJSHover(code=(ROOT / "assets" / "tooltip.js").read_text())
        self._extent: tuple[float, ...] = ()
        frame = gv.Polygons([shapely.box(0, 0, 1, 1)], crs=_ALBERS).opts(
            projection=_ALBERS,
            hooks=[self._take_over],
            xaxis=None,
            yaxis=None,
            show_frame=False,
            default_tools=["pan", "wheel_zoom", "reset"],
            toolbar="below",
        )
        self.figure = hv.render(frame, backend="bokeh")
        self.figure.update(
            name="map",
            output_backend="canvas",  # WebGL draws no hatching on polygons
            sizing_mode="scale_width",
            aspect_ratio=ASPECT,
            width=None,
            height=None,
            frame_width=None,
            frame_height=None,
            min_border=0,
            min_border_left=0,
            min_border_right=0,
            min_border_top=0,
            min_border_bottom=0,
            match_aspect=False,
            title=None,
        )
        self.figure.toolbar.logo = None
        # The wheel scrolls the page until its tool is chosen.
        self.figure.toolbar.active_scroll = None
        self.figure.select_one(WheelZoomTool).zoom_on_axis = False

        def picked(attribute: str, old: list[int], new: list[int]) -> None:
            self._filters["picked"].indices = new[:1]
            on_pick(shapes.index[new[0]] if new else None)

        self._source.selected.on_change("indices", picked)

    def _take_over(self, plot: Any, element: Any) -> None:
        figure, areas = plot.state, plot.handles["glyph_renderer"]
        fill = field("shade", self._colours)
        glyph = MultiPolygons(xs="xs", ys="ys", fill_color=fill, line_color="black", line_alpha=0.18, line_width=0.5)
        # With no glyphs for selection or hovering, a click leaves every colour as it is.
        areas.update(
            data_source=self._source,
            view=CDSView(filter=self._filters["areas"]),
            glyph=glyph,
            selection_glyph=None,
            nonselection_glyph=None,
            hover_glyph=None,
            muted_glyph=None,
        )

        def layer(draw: Callable[..., Any], name: str, *columns: str, **style: Any) -> None:
            renderer = draw(*columns, source=self._source, view=CDSView(filter=self._filters[name]), **style)
            renderer.update(selection_glyph=None, nonselection_glyph=None)

        # A filtered layer for each pattern is 15 times faster than a column of patterns.
        # Bokeh draws no hatching without a fill.
        for reason, pattern in MASK_HATCHES.items():
            scale = 5 if pattern == "x" else 9  # Bokeh draws two slashes to a tile, but one cross
            hatch = {"hatch_pattern": pattern, "hatch_color": MASK_INK, "hatch_scale": scale, "hatch_weight": 0.6}
            layer(figure.multi_polygons, reason, "xs", "ys", fill_color=MASK_FILL, line_color=None, **hatch)
        layer(figure.multi_polygons, "borders", "xs", "ys", fill_color=None, line_color=INK, line_width=0.7)
        layer(figure.scatter, "dots", "x", "y", size=3.5, fill_color=INK, line_color="white", line_width=0.5)
        layer(figure.multi_polygons, "picked", "xs", "ys", fill_color=None, line_color=_SELECTED, line_width=2.5)
        # Bokeh would skip the formatter for a column that holds NaN.
        tooltip = '<div style="max-width: 280px; font-size: 13px"><b>@name</b><br>@{mask}{custom}</div>'
        hover = HoverTool(
            renderers=[areas],
            tooltips=tooltip,
            formatters={"@{mask}": self._tooltip},
            point_policy="follow_mouse",
            visible=False,
        )
        figure.add_tools(hover, TapTool(renderers=[areas], mode="replace", visible=False))

    @staticmethod
    def _columns(areas: pd.DataFrame) -> dict[str, np.ndarray]:
        areas = areas.reindex(_shapes().index)
        values = {name: areas[name].round(1).to_numpy("float32") for name in _VALUES}
        flags = areas["flags"].fillna("")
        return values | {
            "shade": areas["shade"].where(areas["shade"] >= 0).to_numpy("float32"),
            "mask": pd.Index(REASONS).get_indexer(areas["mask"]).astype("int8"),
            "flags": flags.map({text: _flag_bits(text) for text in flags.unique()}).to_numpy("int16"),
        }

    def show(self, description: MapDescription) -> None:
        areas, codes = description.areas, _shapes().index
        self._source.data.update(self._columns(areas))
        members = {
            "areas": areas.index,
            "borders": areas.index.str[:2].unique(),
            "dots": areas.index[areas["dotted"]],
            **{reason: areas.index[areas["mask"] == reason] for reason in REASONS},
        }
        for name, own in members.items():
            self._filters[name].indices = codes.get_indexer(own).tolist()
        if any(codes[index] not in areas.index for index in self._source.selected.indices):
            self._source.selected.indices = []
        palette = description.scale.colours if description.scale else [MASK_FILL]
        self._colours.update(palette=palette, high=len(palette) - 0.5)
        masks = [description.masks.get(reason, "") for reason in REASONS]
        self._tooltip.args = {
            "source": self._source,
            "masks": masks,
            "flags": [flag.replace("-", " ") for flag in FLAGS],
        }
        self._zoom(tuple(areas.total_bounds))

    def _zoom(self, extent: tuple[float, ...]) -> None:
        """Only when the places change, so that a visitor's own zoom survives a change of colours."""
        if extent == self._extent:
            return
        self._extent = left, bottom, right, top = extent
        half = 0.51 * max(right - left, (top - bottom) * ASPECT)
        for axis, middle, reach in [
            (self.figure.x_range, (left + right) / 2, half),
            (self.figure.y_range, (bottom + top) / 2, half / ASPECT),
        ]:
            axis.update(start=middle - reach, end=middle + reach, reset_start=middle - reach, reset_end=middle + reach)
