"""The names that a map on screen carries, and the turn that puts north at its top."""

import math
from collections.abc import Collection

import geopandas as gpd
import pandas as pd

from estimation.geography.areas import states
from estimation.geography.outlines import MAINLAND, outlines, projection_for, shapes_of
from explorer.render.crowding import uncrowded
from explorer.render.screen_outlines import all_shapes
from explorer.text.wording import short_name

# In the mainland's projection, every meridian runs to this many meters above the origin.
_APEX = 9_928_937
# Names are spaced for a map of this many pixels across.
_MAP_PIXELS = 820
_LETTER_PIXELS = 5.6
_LINE_PIXELS = 13


def turn_to_north(areas: Collection[str]) -> float:
    """Give the clockwise turn, in radians, that sets a few states upright. The nation and the insets need none."""
    if not areas or projection_for(list(areas)) == MAINLAND:
        return 0
    left, bottom, right, top = shapes_of(list(areas)).total_bounds
    return math.atan2((left + right) / 2, _APEX - (bottom + top) / 2)


def turned(shapes: gpd.GeoSeries, turn: float) -> gpd.GeoSeries:
    return shapes.rotate(-turn, origin=(0, 0), use_radians=True) if turn else shapes


def county_names(counties: pd.Index, with_state: bool) -> pd.DataFrame:
    """Give each name's `text`, and the `x` and `y` of the point that a dot would take."""
    rows = all_shapes().loc[counties]
    return rows[["x", "y"]].assign(text=[short_name(name, with_state) for name in rows["name"]])


def state_names(codes: pd.Index) -> pd.DataFrame:
    """Give each state's postal code at the middle of its mainland, the largest state first."""
    shapes = outlines("state")[codes]
    parts = shapes.explode(index_parts=False)
    largest = parts.iloc[(-parts.area).argsort()].loc[lambda found: ~found.index.duplicated()]
    middles = largest.centroid.where(largest.contains(largest.centroid), largest.representative_point())
    return pd.DataFrame({"x": middles.x, "y": middles.y, "text": states()["postal"][largest.index]})


def turned_names(names: pd.DataFrame, turn: float) -> pd.DataFrame:
    places = turned(gpd.GeoSeries.from_xy(names["x"], names["y"]), turn)
    return names.assign(x=places.x, y=places.y)


def with_room(names: pd.DataFrame, turn: float, meters_across: float) -> pd.DataFrame:
    """Leave out each name that would touch one before it."""
    places = turned_names(names, turn)
    pixels = _MAP_PIXELS / meters_across
    widths = _LETTER_PIXELS * names["text"].str.len() + 4
    return names[uncrowded(places["x"] * pixels, places["y"] * pixels, widths, _LINE_PIXELS)]
