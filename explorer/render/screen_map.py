"""Maps on screen.

Polygons in a DynamicMap are sent again at each change, which takes seconds. So GeoViews draws the frame around one
small polygon, and its renderer is then given a glyph of all the outlines, which never change. All of a visitor's maps
share those, and their selection. Each has a small source of its own for its values.
"""

from functools import lru_cache
from typing import NamedTuple

import cartopy.crs
import geoviews as gv
import geoviews.plotting.bokeh
import holoviews as hv
import numpy as np
import pandas as pd
import shapely
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    GlyphRenderer,
    HoverTool,
    PanTool,
    Plot,
    Range1d,
    TapTool,
    WheelZoomTool,
)

from estimation.analysis.masks import REASONS
from estimation.core.flags import FLAGS
from estimation.core.resources import ROOT
from estimation.geography.outlines import dissolved, shapes_of
from explorer.figures.maps.description import Maps
from explorer.figures.scales import INK
from explorer.render.backends import drawing_with
from explorer.render.framing import frame_around
from explorer.render.map_layers import MapLayers, layers_of
from explorer.render.map_names import county_names, state_names, turn_to_north, turned, turned_names, with_room
from explorer.render.screen_glyph import Areas, Layer, look_of
from explorer.render.screen_outlines import Outlines, all_shapes, packed, positions
from explorer.text.wording import FLAG_NAMES, worth_a_tip

ASPECT = 1.6
_ALBERS = cartopy.crs.AlbersEqualArea(-96, 23, standard_parallels=(29.5, 45.5))
_VALUES = ["value", "lower", "upper"]
# With more counties than this in the frame, their names would crowd it.
_MOST_NAMED = 90
_NAME_STYLE = {"anchor": "top_center", "y_offset": 3, "text_font_size": "10.5px", "text_color": INK}
_HALO = {"text_outline_color": "white", "text_outline_width": 3}
# Names are spaced for a desktop's map, and would pile up on a phone's.
_NAMES_IF_WIDE = "for (const layer of layers) layer.setv({visible: cb_obj.inner_width >= 600}, {sync: false})"
_TOOLTIP = (ROOT / "assets" / "tooltip.js").read_text(encoding="utf-8")
_spare_frames: list[Plot] = []


class _Frame(NamedTuple):
    """The `turn` that puts north at the top; and once that is made, what must be in view, and its half width."""

    turn: float
    box: shapely.Geometry
    half_width: float


@lru_cache(128)
def _frame_of(areas: frozenset[str], with_margin: bool) -> _Frame:
    turn = turn_to_north(areas)
    shapes = turned(shapes_of(list(areas)), turn)
    box = frame_around(shapes, ASPECT) if with_margin else shapely.box(*shapes.total_bounds)
    left, bottom, right, top = box.bounds
    return _Frame(turn, box, 0.51 * max(right - left, (top - bottom) * ASPECT))


@lru_cache(16)
def _names_of_states(states: frozenset[str]) -> pd.DataFrame:
    frame = _frame_of(states, False)
    return with_room(state_names(pd.Index(sorted(states))), frame.turn, 2 * frame.half_width)


def _geoviews_frame() -> Plot:
    with drawing_with("bokeh"):
        frame = gv.Polygons([shapely.box(0, 0, 1, 1)], crs=_ALBERS).opts(
            projection=_ALBERS,
            xaxis=None,
            yaxis=None,
            show_frame=False,
            default_tools=["pan", "wheel_zoom", "reset"],
            toolbar="right",
        )
        plot = hv.render(frame, backend="bokeh")
    plot.renderers = plot.renderers[:1]  # The polygon's, without the line that is drawn around it.
    return plot


def make_spare_frame() -> None:
    """Do, at a quiet moment, a fifth of the work of the next visitor's first map."""
    if not _spare_frames:
        _spare_frames.append(_geoviews_frame())


def _plain_frame(areas: GlyphRenderer) -> Plot:
    """A small map has no toolbar, and six frames from GeoViews would take as long as all else about them."""
    plot = Plot(x_range=Range1d(), y_range=Range1d(), renderers=[areas], toolbar_location=None, outline_line_color=None)
    plot.add_tools(PanTool())
    return plot


def _flag_bits(flags: str) -> int:
    return sum(1 << list(FLAGS).index(flag) for flag in worth_a_tip(flags).split(";") if flag)


def _no_values() -> dict[str, np.ndarray]:
    """Give a row for each outline, in numbers alone. The tooltip looks up the words that they stand for."""
    count = len(all_shapes())
    return {
        **{name: np.full(count, np.nan, "float32") for name in (*_VALUES, "shade")},
        "mask": np.full(count, -1, "int8"),
        "flags": np.zeros(count, "int16"),
        "region": np.full(count, -1, "int16"),
        "layers": np.zeros(count, "uint8"),
    }


def _values_of(areas: pd.DataFrame, layers: MapLayers, regions: list[str], decimals: int) -> dict[str, np.ndarray]:
    values = _no_values()
    rows = np.array(positions(areas.index), int)
    for name in _VALUES:
        values[name][rows] = areas[name].to_numpy(float).round(decimals)
    shades = areas["shade"].to_numpy(float)
    values["shade"][rows] = np.where(shades >= 0, shades, np.nan)
    for code, reason in enumerate(REASONS):
        values["mask"][rows[(areas["mask"] == reason).to_numpy()]] = code
    which, flags = areas["flags"].fillna("").factorize()
    values["flags"][rows] = np.array(list(map(_flag_bits, flags)), int)[which]
    if regions:
        values["region"][rows] = pd.Index(regions, dtype=object).get_indexer(areas["row"])
    values["layers"][rows] = Layer.FILLED
    others = {Layer.AROUND: layers.around, Layer.BORDER: layers.states, Layer.CLEAR: layers.clear}
    for layer, members in (others | {Layer.DOTTED: layers.dotted}).items():
        values["layers"][positions(members)] |= layer.value
    return values


class ScreenMap:
    """One map, which is recolored and never drawn anew. `figure` is the Bokeh figure."""

    def __init__(self, shared: Outlines, name: str, small: bool = False) -> None:
        self._shared = shared
        self._small = small
        self._values = ColumnDataSource(_no_values(), name=f"{name}_values")
        self._regions = ColumnDataSource(packed([]))
        self._names = ColumnDataSource({"x": [], "y": [], "text": []}, name=f"{name}_names")
        self._turn = ColumnDataSource({"angle": [0]}, name=f"{name}_turn")
        self._glyph = Areas(
            outlines=shared.shapes, values=self._values, regions=self._regions, marked=shared.marked, turn=self._turn
        )
        self._framed: frozenset[str] = frozenset()
        if small:
            self.figure = _plain_frame(GlyphRenderer(data_source=shared.source, glyph=self._glyph))
        else:
            self.figure = _spare_frames.pop() if _spare_frames else _geoviews_frame()
        self._take_over(self.figure)
        self.figure.update(
            name=name,
            output_backend="canvas",
            sizing_mode="scale_width",
            aspect_ratio=ASPECT,
            toolbar_inner=True,
            lod_threshold=None,
            match_aspect=False,
            **dict.fromkeys(["width", "height", "frame_width", "frame_height", "title"]),
            **{f"min_border{side}": 0 for side in ("", "_left", "_right", "_top", "_bottom")},
        )
        # The wheel scrolls the page until its tool is chosen.
        self.figure.toolbar.update(logo=None, active_scroll=None, autohide=True)
        if not small:
            self.figure.select_one(WheelZoomTool).zoom_on_axis = False
            names = [self.figure.text("x", "y", source=self._names, **_NAME_STYLE, **halo) for halo in (_HALO, {})]
            self.figure.js_on_change("inner_width", CustomJS(args={"layers": names}, code=_NAMES_IF_WIDE))

    def _take_over(self, plot: Plot) -> None:
        """Point a frame's one renderer at the shared outlines, and add the tools."""
        (areas,) = plot.renderers
        others = dict.fromkeys(["selection_glyph", "nonselection_glyph", "hover_glyph", "muted_glyph"])
        areas.update(data_source=self._shared.source, glyph=self._glyph, **others)
        hover = HoverTool(
            renderers=[areas],
            tooltips='<div style="max-width: 280px; font-size: 13px"><b>@name</b><br>@{x}{custom}</div>',
            formatters={"@{x}": CustomJSHover(args={"values": self._values}, code=_TOOLTIP)},
            point_policy="follow_mouse",
            visible=False,
        )
        plot.add_tools(hover, TapTool(renderers=[areas], mode="replace", visible=False))

    def show(self, maps: Maps, label: str = "") -> None:
        areas = maps.panels[label]
        layers = layers_of(maps, label)
        regions = list(areas["row"].unique()) if maps.of_regions else []
        decimals = maps.scale.decimals if maps.scale else 0  # A map with no scale has no values.
        self._values.data = _values_of(areas, layers, regions, decimals)
        if regions or len(self._regions.data["steps"]):
            self._regions.data = packed(dissolved(areas["row"]) if regions else [])
        self._glyph.look = look_of(layers, list(maps.scale.colors) if maps.scale else [], self._small)
        self._send_words(maps, regions, decimals)
        self._zoom(layers, areas)

    def clear(self) -> None:
        """Empty a map that is out of sight, so that it holds no value which a tighter mask would hide."""
        self._values.data = _no_values()

    def _send_words(self, maps: Maps, regions: list[str], decimals: int) -> None:
        words = {
            "tip": maps.tip,
            "decimals": decimals,
            "regions": regions,
            "classes": [label.split(":")[0] for label in maps.scale.labels] if maps.scale else [],
            "masks": [maps.masks.get(reason, "") for reason in REASONS],
            "flags": [FLAG_NAMES[flag] for flag in FLAGS],
        }
        # Not in the tooltip's arguments: a change there makes Bokeh walk every model of the page.
        self._values.tags = [words]

    def _zoom(self, layers: MapLayers, areas: pd.DataFrame) -> None:
        """Frame the focus or the states, if they have changed. A visitor's own zoom survives a change of colors."""
        framed = frozenset(layers.focus) or frozenset(layers.states)
        if framed == self._framed:
            return
        self._framed = framed
        turn, frame, half_width = _frame_of(framed, len(layers.focus) > 0)
        if turn != self._turn.data["angle"][0]:
            self._turn.data = {"angle": [turn]}
        left, bottom, right, top = frame.bounds
        _center(self.figure.x_range, (left + right) / 2, half_width)
        _center(self.figure.y_range, (bottom + top) / 2, half_width / ASPECT)
        if self._small:
            return
        if len(layers.focus):
            drawn = layers.areas.append(layers.around)
            named = drawn[turned(shapes_of(drawn).centroid, turn).within(frame)]
            names = county_names(named[:0] if len(named) > _MOST_NAMED else named, with_state=True)
        elif len(layers.states) == 1:
            by_size = areas.sort_values("population", ascending=False) if "population" in areas else areas
            names = with_room(county_names(by_size.index, with_state=False), turn, 2 * half_width)
        else:
            names = _names_of_states(framed)
        self._names.data = turned_names(names, turn).to_dict("list")


def _center(axis_range: Range1d, middle: float, reach: float) -> None:
    axis_range.update(start=middle - reach, end=middle + reach, reset_start=middle - reach, reset_end=middle + reach)
