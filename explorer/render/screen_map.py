"""Maps on screen.

Polygons in a DynamicMap are sent again at each change, which takes seconds. So GeoViews draws the frame
around one small polygon, a hook points its renderer at a source of all the outlines, which never changes.
All of a visitor's maps share that source, and so their selection. Each has a small source of its own for its
values, since a change to the shared one would make every layer of every map index its shapes again.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import cartopy.crs
import geoviews as gv
import holoviews as hv
import pandas as pd
import shapely
from bokeh.core.property.vectorization import Expr
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    CustomJSExpr,
    CustomJSHover,
    HoverTool,
    IndexFilter,
    LinearColorMapper,
    MultiPolygons,
    TapTool,
    WheelZoomTool,
)

from estimation.analysis.masks import REASONS
from estimation.core.flags import FLAGS
from estimation.core.resources import ROOT
from estimation.geography.areas import names
from estimation.geography.outlines import dissolved, outlines
from explorer.figures.maps.description import FEW_AREAS, MASK_FILL, MASK_FILLS, MASK_HATCHES, MASK_INK, Maps
from explorer.figures.scales import INK, PICKED
from explorer.text.wording import FLAG_NAMES

ASPECT = 1.6
_ALBERS = cartopy.crs.AlbersEqualArea(-96, 23, standard_parallels=(29.5, 45.5))
_VALUES = ["value", "lower", "upper"]
_LAYERS = ("areas", "clear", "borders", "dots", *REASONS)
_TOOLTIP = (ROOT / "assets" / "tooltip.js").read_text(encoding="utf-8")
gv.extension("bokeh")


def _coordinates(shapes: Any) -> dict[str, list]:
    """Nested lists of integers load three times faster than arrays."""
    rings = [
        [[shapely.get_coordinates(ring).astype(int) for ring in shapely.get_rings(part)] for part in parts]
        for parts in map(shapely.get_parts, shapes)
    ]
    return {
        name: [[[ring[:, axis].tolist() for ring in part] for part in shape] for shape in rings]
        for axis, name in enumerate(["xs", "ys"])
    }


@cache
def _shapes() -> pd.DataFrame:
    """Counties, then states."""
    shapes = pd.concat([outlines("county"), outlines("state")])
    inside = shapes.representative_point()
    columns = {"x": inside.x.astype("int32"), "y": inside.y.astype("int32"), "name": shapes.index.map(names())}
    return pd.DataFrame(_coordinates(shapes) | columns, shapes.index).join(shapes.bounds)


def _flag_bits(flags: str) -> int:
    return sum(1 << list(FLAGS).index(flag) for flag in flags.split(";") if flag)


def _always(glyph: Any) -> dict[str, Any]:
    """So that a click or the pointer leaves every colour as it is."""
    return {"selection_glyph": glyph, "nonselection_glyph": glyph, "hover_glyph": None, "muted_glyph": None}


class Outlines:
    """One for each visitor. `on_pick` is called with the clicked area's code, or None."""

    def __init__(self, on_pick: Callable[[str | None], None]) -> None:
        shapes, self._on_pick, self._picking = _shapes(), on_pick, False
        columns = {name: shapes[name].tolist() for name in ("xs", "ys", "x", "y", "name")}
        self.source, self.marked = ColumnDataSource(columns, name="areas"), IndexFilter(indices=[])
        self.source.selected.on_change("indices", self._clicked)

    def _clicked(self, attribute: str, old: list[int], new: list[int]) -> None:
        if not self._picking:
            self._on_pick(_shapes().index[new[0]] if new else None)

    def mark(self, areas: list[str]) -> None:
        """Outline these. The first counts as selected, so that a click on any other is a change."""
        self.marked.indices, self._picking = _shapes().index.get_indexer(areas).tolist(), True
        self.source.selected.indices = self.marked.indices[:1]
        self._picking = False


class ScreenMap:
    def __init__(self, shared: Outlines, name: str, small: bool = False) -> None:
        self._shared, self._small, self._values = shared, small, ColumnDataSource(name=f"{name}_values")
        self._filters = {layer: IndexFilter(indices=[]) for layer in _LAYERS}
        self._regions = ColumnDataSource({"xs": [], "ys": []})
        self._colours = LinearColorMapper(palette=[MASK_FILL], low=-0.5, high=0.5, nan_color=MASK_FILL)
        self._tooltip = CustomJSHover(args={"values": self._values}, code=_TOOLTIP)
        self._glyphs: dict[str, Any] = {}
        self._states: tuple[str, ...] = ()
        self.clear()
        frame = gv.Polygons([shapely.box(0, 0, 1, 1)], crs=_ALBERS).opts(
            projection=_ALBERS,
            hooks=[self._take_over],
            xaxis=None,
            yaxis=None,
            show_frame=False,
            default_tools=["pan", "wheel_zoom", "reset"],
            toolbar=None if small else "right",
        )
        self.figure = hv.render(frame, backend="bokeh")
        self.figure.update(
            name=name,
            output_backend="canvas",  # WebGL draws no hatching on polygons
            sizing_mode="scale_width",
            aspect_ratio=ASPECT,
            toolbar_inner=True,
            lod_threshold=None,  # or dragging draws one county in ten
            match_aspect=False,
            **dict.fromkeys(["width", "height", "frame_width", "frame_height", "title"]),
            **{f"min_border{side}": 0 for side in ("", "_left", "_right", "_top", "_bottom")},
        )
        # The wheel scrolls the page until its tool is chosen.
        self.figure.toolbar.update(logo=None, active_scroll=None, autohide=True)
        self.figure.select_one(WheelZoomTool).zoom_on_axis = False

    def _take_over(self, plot: Any, element: Any) -> None:
        figure, areas, source = plot.state, plot.handles["glyph_renderer"], self._shared.source
        shades = CustomJSExpr(args={"values": self._values}, code="return values.data.shade")
        fill = Expr(shades, self._colours)
        glyph = self._glyphs["areas"] = MultiPolygons(
            xs="xs", ys="ys", fill_color=fill, line_color="black", line_width=0.5
        )
        areas.update(data_source=source, view=CDSView(filter=self._filters["areas"]), glyph=glyph, **_always(glyph))

        def layer(draw: Callable[..., Any], name: str, *columns: str, **style: Any) -> None:
            shown = self._filters.get(name, self._shared.marked)
            renderer = draw(*columns, source=source, view=CDSView(filter=shown), **style)
            renderer.update(**_always(renderer.glyph))
            self._glyphs[name] = renderer.glyph

        # A filtered layer for each pattern is 15 times faster than a column of patterns.
        # Bokeh draws no hatching without a fill.
        for reason, pattern in MASK_HATCHES.items():
            scale = 5 if pattern in "x|" else 9  # Bokeh draws two slashes to a tile, but one cross or upright
            hatch = {"hatch_pattern": pattern, "hatch_color": MASK_INK, "hatch_scale": scale, "hatch_weight": 0.4}
            layer(
                figure.multi_polygons,
                reason,
                "xs",
                "ys",
                fill_color=MASK_FILLS[reason],
                line_color="#c5c9ce",
                line_width=0.4,
                **hatch,
            )
        self._glyphs["regions"] = figure.multi_polygons("xs", "ys", source=self._regions, fill_color=None).glyph
        for name in ("clear", "borders"):
            layer(figure.multi_polygons, name, "xs", "ys", fill_color=None, line_color=INK)
        layer(figure.scatter, "dots", "x", "y", fill_color=INK, line_color="white", line_width=0.5)
        layer(figure.multi_polygons, "halo", "xs", "ys", fill_color=None, line_color="white", line_width=5)
        layer(figure.multi_polygons, "marked", "xs", "ys", fill_color=None, line_color=PICKED, line_width=2.5)
        hover = HoverTool(
            renderers=[areas],
            tooltips='<div style="max-width: 280px; font-size: 13px"><b>@name</b><br>@{x}{custom}</div>',
            formatters={"@{x}": self._tooltip},
            point_policy="follow_mouse",
            visible=False,
        )
        figure.add_tools(hover, TapTool(renderers=[areas], mode="replace", visible=False))

    def _send(self, areas: pd.DataFrame, regions: list[str]) -> None:
        areas = areas[[*_VALUES, "shade", "mask", "flags", "row"]].reindex(_shapes().index)
        flags = areas["flags"].fillna("")
        columns = {name: areas[name].round(1).to_numpy("float32") for name in _VALUES} | {
            "shade": areas["shade"].where(areas["shade"] >= 0).to_numpy("float32"),
            "mask": pd.Index(REASONS).get_indexer(areas["mask"]).astype("int8"),
            "flags": flags.map({text: _flag_bits(text) for text in flags.unique()}).to_numpy("int16"),
            "region": pd.Index(regions, dtype=object).get_indexer(areas["row"]).astype("int16"),
        }
        self._values.data = columns

    def clear(self) -> None:
        """So that a map that is out of sight holds no value which a tighter mask would hide."""
        self._send(pd.DataFrame(columns=[*_VALUES, "shade"], dtype=float).assign(mask="", flags="", row=""), [])
        for layer in self._filters.values():
            layer.indices = []

    def show(self, maps: Maps, label: str = "") -> None:
        areas, shapes = maps.panels[label], _shapes()
        regions = list(areas["row"].unique()) if maps.of_regions else []
        self._send(areas, regions)
        members = {
            "areas": areas.index,
            "borders": areas.index.str[:2].unique(),
            "dots": areas.index[areas["dotted"]],
            "clear": areas.index[areas["clear"]],
            **{reason: areas.index[areas["mask"] == reason] for reason in REASONS},
        }
        for name, own in members.items():
            # Bokeh checks every element of a list, even of one that has not changed.
            if (indices := shapes.index.get_indexer(own).tolist()) != self._filters[name].indices:
                self._filters[name].indices = indices
        if regions or self._regions.data["xs"]:
            self._regions.data = _coordinates(dissolved(areas["row"]) if regions else [])
        weight = (2.2 if len(areas) < FEW_AREAS else 1) * (0.55 if self._small else 1)
        self._glyphs["areas"].line_alpha = 0.35 if len(areas) < FEW_AREAS else 0.08 if self._small else 0.18
        self._glyphs["clear"].line_width, self._glyphs["dots"].size = 0.7 * weight, 3.2 * weight
        # Where a dark line means a clear difference, no other line may be dark.
        ink = MASK_INK if maps.has("clear") else INK
        self._glyphs["borders"].update(line_width=0.7, line_color=ink)
        self._glyphs["regions"].line_color = ink
        palette = maps.scale.colours if maps.scale else [MASK_FILL]
        self._colours.update(palette=palette, high=len(palette) - 0.5)
        words = {
            "tip": maps.tip,
            "regions": regions,
            "classes": [label.split(":")[0] for label in maps.scale.labels] if maps.scale else [],
            "masks": [maps.masks.get(reason, "") for reason in REASONS],
            "flags": [FLAG_NAMES[flag] for flag in FLAGS],
        }
        # Not in the tooltip's arguments: a change there makes Bokeh walk every model of the page.
        self._values.tags = [words]
        self._zoom(tuple(members["borders"]))

    def _zoom(self, states: tuple[str, ...]) -> None:
        """Only when the places change, so that a visitor's own zoom survives a change of colours."""
        if set(states) == set(self._states):
            return
        self._states, bounds = states, _shapes().loc[list(states)]
        (left, bottom), (right, top) = bounds[["minx", "miny"]].min(), bounds[["maxx", "maxy"]].max()
        half = 0.51 * max(right - left, (top - bottom) * ASPECT)
        for axis, middle, reach in [
            (self.figure.x_range, (left + right) / 2, half),
            (self.figure.y_range, (bottom + top) / 2, half / ASPECT),
        ]:
            axis.update(start=middle - reach, end=middle + reach, reset_start=middle - reach, reset_end=middle + reach)
