"""The one glyph of a map on screen, which `assets/areas.js` paints.

A layer of Bokeh's own polygons indexes and projects its shapes anew at each change, and a map would need a dozen.
"""

from enum import IntFlag
from typing import Any

from bokeh.core.properties import AnyRef, Instance
from bokeh.models import ColumnDataSource, Glyph

from estimation.analysis.masks import REASONS
from explorer.figures.maps.description import HATCH_INK, MASK_FILL, MASK_FILLS, MASK_HATCHES
from explorer.figures.scales import INK, is_dark
from explorer.render.map_layers import AROUND_INK, MapLayers


class Layer(IntFlag):
    """How an area is drawn. The script has the same numbers."""

    FILLED = 1
    AROUND = 2
    BORDER = 4
    CLEAR = 8
    DOTTED = 16


class Areas(Glyph):
    """Its renderer's source has a row for each of the `outlines`, with the `x` and `y` of a dot."""

    outlines = Instance(ColumnDataSource, help="Every area's, as `packed` gives them.")
    values = Instance(ColumnDataSource, help="Each area's `layers`, `shade` and `mask`.")
    regions = Instance(ColumnDataSource, help="The outlines of pooled counties.")
    marked = Instance(ColumnDataSource, help="The outlines of what is picked.")
    turn = Instance(ColumnDataSource, help="The clockwise `angle` that puts north at the top.")
    look = AnyRef(help="What `look_of` gives.")


def look_of(layers: MapLayers, palette: list[str], is_small: bool) -> dict[str, Any]:
    """Give the fills, and each kind of line's color and width."""
    weight = 0.55 if is_small else 1
    edge_alpha = 0.08 if is_small else 0.22
    if layers.few_areas:
        weight *= 2.2
        edge_alpha = 0.45
    return {
        "blank": MASK_FILL,
        "fills": palette,
        "edges": [f"rgb({'255 255 255' if is_dark(color) else '0 0 0'} / {edge_alpha})" for color in palette],
        "hatches": [_hatch(reason) for reason in REASONS],
        "masked": ["#dfe2e5", 0.4],
        "around": [AROUND_INK, 0.7],
        "regions": [layers.border_ink, 1],
        # It keeps a state's dark border in sight among dark counties.
        "pale": ["rgb(255 255 255 / 0.7)", 1.2 if is_small else 2],
        "clear": [INK, 0.7 * weight],
        "borders": [layers.border_ink, 1.2 if len(layers.focus) else 0.7],
        "dots": [INK, 3.2 * weight],
        "halo": ["white", 6.5 if layers.few_areas else 5.5],
        "picked": [INK, 3 if layers.few_areas else 1.8],
    }


def _hatch(reason: str) -> dict[str, Any]:
    pattern = MASK_HATCHES[reason]
    # A tile has two slashes, but one cross or upright.
    return {"fill": MASK_FILLS[reason], "pattern": pattern, "ink": HATCH_INK, "scale": 5 if pattern in "x|" else 9}
