"""Outlines, names and neighbors, from the `us-atlas` package's `counties-10m.json`."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely
from libpysal.graph import Graph
from scipy.cluster.hierarchy import DisjointSet

from estimation.bundling.census_series import census_totals
from estimation.geography.areas import states
from estimation.geography.outlines import INSETS, MAINLAND, OUTLINES_FILE

# Simplification left no shape at all for Falls Church.
_LOST = {"51610": shapely.Point(-77.171, 38.885)}
_NAD83 = "EPSG:4269"
# These are in meters.
_PRECISION = 10
_SMALLEST_RADIUS = 1_500
_WIDEST_STRAIT = 30_000


def build_geography(topology: Path, sources: Path, folder: Path) -> None:
    """Write the table of counties, and the outlines of counties and states as they are drawn."""
    shapes = gpd.read_file(topology, layer="counties").set_index("id").geometry.set_crs(_NAD83)
    shapes = shapes[shapes.index.str[:2].isin(states().index)].sort_index()
    shapes.update(gpd.GeoSeries(_LOST, crs=shapes.crs))
    state_of = shapes.index.str[:2]

    mainland = _drawable(shapes[~state_of.isin(INSETS)].to_crs(MAINLAND))
    neighbors = _neighbors(mainland)
    drawn = [mainland]
    for state, (projection, scale, drawn_center, real_center) in INSETS.items():
        at_true_scale = _drawable(shapes[state_of == state].to_crs(projection))
        neighbors |= _neighbors(at_true_scale)
        drawn.append(_inset(at_true_scale, scale, drawn_center, real_center))

    table = pd.DataFrame({"name": _names(sources)[shapes.index], "neighbours": pd.Series(neighbors)})
    table.sort_index().rename_axis("county").to_csv(folder / "counties.csv")

    counties = gpd.GeoDataFrame(geometry=pd.concat(drawn).sort_index().set_precision(_PRECISION))
    with_states = pd.concat([counties, counties.dissolve(counties.index.str[:2])])
    with_states.rename_axis("area").to_parquet(folder / OUTLINES_FILE.name, compression="zstd")


def _drawable(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Make the polygons valid. A city that simplification shrank to a speck becomes a disc, cut from its county."""
    valid = shapes.make_valid(method="structure", keep_collapsed=False)
    for city in valid.index[valid.area < _SMALLEST_RADIUS**2]:
        disc = shapes[city].centroid.buffer(_SMALLEST_RADIUS, quad_segs=3)
        touched = valid.intersects(disc)
        valid[touched] = valid[touched].difference(disc)
        valid[city] = disc
    return valid


def _inset(
    shapes: gpd.GeoSeries, scale: float, drawn_center: tuple[int, int], real_center: tuple[int, int]
) -> gpd.GeoSeries:
    """Scale a state about its center, and move it to its place on the mainland's map."""
    x_shift = drawn_center[0] - scale * real_center[0]
    y_shift = drawn_center[1] - scale * real_center[1]
    return shapes.affine_transform([scale, 0, 0, scale, x_shift, y_shift]).set_crs(MAINLAND, allow_override=True)


def _neighbors(shapes: gpd.GeoSeries) -> dict[str, str]:
    """List the counties that each touches. An island joins the nearest county across a narrow strait, if any."""
    touching = Graph.build_fuzzy_contiguity(shapes, buffer=_PRECISION).neighbors
    neighbors = {county: set(touching[county]) - {county} for county in shapes.index}
    for island in _islands(neighbors):
        elsewhere = shapes.drop(list(island))
        distances = pd.concat({county: elsewhere.distance(shapes[county]) for county in sorted(island)})
        if distances.min() < _WIDEST_STRAIT:
            county, across = distances.idxmin()
            neighbors[county].add(across)
            neighbors[across].add(county)
    return {county: " ".join(sorted(others)) for county, others in neighbors.items()}


def _islands(neighbors: dict[str, set[str]]) -> list[set[str]]:
    """Find the connected sets of counties, but for the largest."""
    land = DisjointSet(neighbors)
    for county, others in neighbors.items():
        for other in others:
            land.merge(county, other)
    return sorted(land.subsets(), key=len)[:-1]


def _names(sources: Path) -> pd.Series:
    names = census_totals(sources)["CTYNAME"].copy()
    names["02261"] = "Valdez-Cordova Census Area"
    return names + ", " + names.index.str[:2].map(states()["postal"])
