"""County and state outlines, already projected, in metres, with Alaska and Hawaii inset."""

from functools import cache

import geopandas as gpd

from estimation.geography.areas import GEOGRAPHY

OUTLINES_FILE = GEOGRAPHY / "outlines.parquet"


@cache
def outlines(level: str = "county") -> gpd.GeoSeries:
    """Shapes by area code, for `county` or `state`."""
    shapes = gpd.read_parquet(OUTLINES_FILE).geometry
    return shapes[shapes.index.str.len() == (5 if level == "county" else 2)]
