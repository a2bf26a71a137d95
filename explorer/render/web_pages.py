"""A figure as one web page, which needs no server and asks for no other file."""

import base64
import gzip
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from estimation.analysis.masks import IMPLAUSIBLE
from estimation.core.resources import ROOT
from estimation.geography.areas import names, states
from estimation.geography.outlines import MAINLAND, dissolved, projection_for, shapes_of
from explorer.figures.charts.description import Chart
from explorer.figures.maps.description import DOT_LABEL, FEW_AREAS, Maps
from explorer.figures.maps.frames import Frame
from explorer.render.framing import counties_near, frame_around
from explorer.text import wording
from explorer.text.citation import citation
from explorer.text.templates import render
from explorer.text.wording import Words

# The longer side of a map, in the whole units to which its outlines are rounded.
_UNITS = 10_000
# A label would cover a state with less area than this, in those units.
_LEAST_LABELED = 90_000
_FOCUS_ASPECT = 1.5
_VALUES = ["value", "lower", "upper"]
_TRAITS = ["shade", "mask", "flags", "clear", "dotted"]


def map_page(frames: Sequence[Frame]) -> str:
    """Make an interactive map. It holds only what its tooltips can show, rounded as they show it."""
    chosen = next(position for position, frame in enumerate(frames) if frame.is_chosen)
    maps = frames[chosen].maps
    row_of = pd.concat([areas["row"] for frame in frames for areas in frame.maps.panels.values()])
    row_of = row_of[~row_of.index.duplicated()]
    data = {**_geography(maps, row_of), "frames": [_frame(frame, row_of.index) for frame in frames], "chosen": chosen}
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), compresslevel=6, mtime=0)
    # Only a map of some period has had its warnings picked out, so any other shows all its notes.
    shows_notes = not frames[chosen].label
    return _page("web_map", maps.words, data=_base64(packed), script=_asset("web_map.js"), shows_notes=shows_notes)


def chart_page(chart: Chart, svg: bytes, csv: bytes) -> str:
    """Hold a chart as it is printed, with a list of its numbers and a link to its data."""
    return _page("web_chart", chart.words, readings=chart.readings, svg=_base64(svg), csv=_base64(csv))


def _page(template: str, words: Words, **values: Any) -> str:
    return render(template, words=words, styles=_asset("web_page.css"), citation=citation(), **values)


@cache
def _asset(name: str) -> str:
    return (ROOT / "assets" / name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _frame(frame: Frame, areas: pd.Index) -> dict[str, Any]:
    maps = frame.maps
    scale = maps.scale
    decimals = scale.decimals if scale else 0
    masked = [label for reason, label in maps.masks.items() if reason != IMPLAUSIBLE]
    return {
        "label": frame.label,
        "title": maps.words.title,
        "finding": maps.words.finding,
        "cautions": list(maps.words.cautions),
        "footnotes": maps.words.footnotes,
        "tip": maps.tip,
        "decimals": decimals,
        "scale": scale and {"unit": scale.unit, "colors": scale.colors, "named": scale.is_named},
        "labels": scale and (scale.labels if scale.is_named else scale.spaced_labels),
        "keys": {
            "masked": "Masked (select a place to see why)" if len(masked) > 1 else "".join(masked),
            "withheld": maps.masks.get(IMPLAUSIBLE, ""),
            "clear": maps.clear_label if maps.has("clear") else "",
            "dotted": DOT_LABEL if maps.has("dotted") else "",
        },
        "panels": {label: _panel(maps, rows, areas, decimals) for label, rows in maps.panels.items()},
    }


def _panel(maps: Maps, rows: pd.DataFrame, areas: pd.Index, decimals: int) -> dict[str, Any]:
    """Give each area's values in steps of the last printed digit, and which of a few `looks` it has, or -1."""
    values = rows[_VALUES].where(rows["mask"] == "", axis=0).reindex(areas).astype(float)
    steps = np.rint(values * 10**decimals).astype("Int64").astype(object)
    which, distinct = pd.MultiIndex.from_frame(rows[_TRAITS]).factorize()
    looks = [
        {
            "shade": -1 if mask else int(shade),
            "hidden": ("withheld" if mask == IMPLAUSIBLE else "masked") if mask else "",
            "why": maps.masks.get(mask, ""),
            "flags": wording.flag_names(wording.worth_a_tip(flags)),
            "clear": bool(clear),
            "dotted": bool(dotted),
        }
        for shade, mask, flags, clear, dotted in distinct
    ]
    return {
        **{name: steps[name].where(values[name].notna(), None).tolist() for name in _VALUES},
        "look": pd.Series(which, rows.index).reindex(areas, fill_value=-1).tolist(),
        "looks": looks,
    }


def _geography(maps: Maps, row_of: pd.Series) -> dict[str, Any]:
    """Give the outlines as SVG paths, with north up where there are few states."""
    areas = row_of.index
    around = counties_near(pd.Index(maps.focus)).difference(areas) if maps.focus else areas[:0]
    codes = areas.append(around).str[:2].unique()
    projection = projection_for(list(areas))
    is_turned = projection != MAINLAND

    def projected(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        return shapes.to_crs(projection) if is_turned else shapes

    shapes = projected(shapes_of(areas.append(around).append(codes).unique(), is_turned))
    extent = frame_around(shapes[list(maps.focus)], _FOCUS_ASPECT).bounds if maps.focus else shapes[codes].total_bounds
    left, bottom, right, top = extent
    factor = _UNITS / max(right - left, top - bottom)
    matrix = [factor, 0, 0, -factor, -left * factor, top * factor]
    shapes = shapes.affine_transform(matrix)
    regions = projected(dissolved(row_of, is_turned)).affine_transform(matrix) if maps.of_regions else []
    labeled = codes[shapes[codes].area.to_numpy() > _LEAST_LABELED] if len(codes) > 1 else codes[:0]
    return {
        "size": [round((right - left) * factor), round((top - bottom) * factor)],
        "few": len(areas) < FEW_AREAS,
        "codes": areas.tolist(),
        "names": [names()[area] for area in areas],
        "states": [names()[area[:2]] for area in areas],
        "regions": row_of.tolist() if maps.of_regions else None,
        "paths": list(map(_path, shapes[areas])),
        "centers": _centers(shapes[areas]),
        "around": "".join(map(_path, shapes[around])),
        "borders": "".join(map(_path, [*shapes[codes], *regions])),
        "stateLabels": dict(zip(states()["postal"][labeled], _centers(shapes[labeled]), strict=True)),
    }


def _centers(shapes: gpd.GeoSeries) -> list[list[int]]:
    """Give the point that is deepest inside each shape. A centroid can lie in a lake or a bay."""
    radii = shapely.maximum_inscribed_circle(shapes.make_valid().to_numpy(), tolerance=5)
    return np.rint(shapely.get_coordinates(shapely.get_point(radii, 0))).astype(int).tolist()


def _path(shape: shapely.Geometry) -> str:
    """Write each ring as its first point and the steps from there, which are short numbers."""
    rings = shapely.get_rings(shapely.get_parts(shape))
    steps = (np.diff(np.rint(shapely.get_coordinates(ring)[:-1]).astype(int), axis=0, prepend=0) for ring in rings)
    return "".join(f"M{x} {y}l{' '.join(map(str, rest))}z" for x, y, *rest in (ring.ravel().tolist() for ring in steps))
