"""Outlines, names and neighbours, from the `us-atlas` package's `counties-10m.json`."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely
from libpysal.graph import Graph
from scipy.cluster.hierarchy import DisjointSet
from shapely import affinity

from estimation.bundling.census_series import census_totals
from estimation.geography.areas import states
from estimation.geography.outlines import INSETS, MAINLAND

# Simplification left no shape at all for Falls Church.
_LOST = {"51610": shapely.Point(-77.171, 38.885)}
_SMALLEST_RADIUS = 1_500
_WIDEST_STRAIT = 30_000


def build_geography(topology: Path, sources: Path, folder: Path) -> None:
    shapes = gpd.read_file(topology, layer="counties").set_index("id").geometry.set_crs("EPSG:4269")
    shapes = shapes[shapes.index.str[:2].isin(states().index)].sort_index()
    shapes.update(gpd.GeoSeries(_LOST, crs=shapes.crs))
    mainland = ~shapes.index.str[:2].isin(INSETS)
    true_scale = [_drawable(shapes[mainland].to_crs(MAINLAND))]
    drawn = list(true_scale)
    for state, (projection, scale, there, real) in INSETS.items():
        true_scale.append(_drawable(shapes[shapes.index.str[:2] == state].to_crs(projection)))
        drawn.append(_inset(true_scale[-1], scale, there, real))

    neighbours = {county: near for part in true_scale for county, near in _neighbours(part).items()}
    table = pd.DataFrame({"name": _names(sources)[shapes.index], "neighbours": pd.Series(neighbours)})
    table.sort_index().rename_axis("county").to_csv(folder / "counties.csv")

    counties = gpd.GeoDataFrame(geometry=pd.concat(drawn).sort_index().set_precision(10))
    everything = pd.concat([counties, counties.dissolve(counties.index.str[:2])])
    everything.rename_axis("area").to_parquet(folder / "outlines.parquet", compression="zstd")


def _drawable(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Valid polygons. A city that simplification shrank to a speck becomes a disc, cut from its county."""
    valid = shapes.make_valid(method="structure", keep_collapsed=False)
    for county in valid.index[valid.area < _SMALLEST_RADIUS**2]:
        disc = shapes[county].centroid.buffer(_SMALLEST_RADIUS, quad_segs=3)
        touched = valid.intersects(disc)
        valid[touched] = valid[touched].difference(disc)
        valid[county] = disc
    return valid


def _inset(shapes: gpd.GeoSeries, scale: float, drawn: tuple[int, int], real: tuple[int, int]) -> gpd.GeoSeries:
    matrix = [scale, 0, 0, scale, drawn[0] - scale * real[0], drawn[1] - scale * real[1]]
    moved = [affinity.affine_transform(shape, matrix) for shape in shapes]
    return gpd.GeoSeries(moved, index=shapes.index, crs=MAINLAND)


def _neighbours(shapes: gpd.GeoSeries) -> dict[str, str]:
    """Counties that touch. An island joins the nearest county across a narrow strait, if there is one."""
    touching = Graph.build_fuzzy_contiguity(shapes, buffer=10).neighbors
    near = {county: set(touching[county]) - {county} for county in shapes.index}
    land = DisjointSet(shapes.index)
    for county, others in near.items():
        for other in others:
            land.merge(county, other)
    for island in sorted(land.subsets(), key=len)[:-1]:
        rest = shapes.drop(list(island))
        distances = pd.concat({county: rest.distance(shapes[county]) for county in sorted(island)})
        if distances.min() < _WIDEST_STRAIT:
            county, other = distances.idxmin()
            near[county].add(other)
            near[other].add(county)
    return {county: " ".join(sorted(others)) for county, others in near.items()}


def _names(sources: Path) -> pd.Series:
    names = census_totals(sources)["CTYNAME"].copy()
    names["02261"] = "Valdez-Cordova Census Area"
    return names + ", " + names.index.str[:2].map(states()["postal"])
