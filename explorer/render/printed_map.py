"""Maps for print, drawn with Matplotlib and no browser."""

import math
import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from estimation.geography.outlines import dissolved, projection_for, shapes_of
from explorer.figures.maps.description import (
    CLEAR_LABEL,
    DOT_LABEL,
    FEW_AREAS,
    MASK_FILL,
    MASK_FILLS,
    MASK_HATCHES,
    MASK_INK,
    Maps,
)
from explorer.figures.scales import INK
from explorer.render.paper import FORMATS, RULED, Legend, Sheet, Size, inches

_TALLEST = 0.9
_SMALLEST_LABEL = 4


def draw_maps(maps: Maps, size: Size = "page", labels: bool = False) -> Figure:
    paper, count = FORMATS[size], len(maps.panels)
    states = sorted({area[:2] for areas in maps.panels.values() for area in areas.index})
    borders = shapes_of(states).to_crs(projection_for(states))
    left, bottom, right, top = borders.total_bounds
    shape, room = (top - bottom) / (right - left), paper.width - 2 * paper.margin
    columns = min(count, {"page": 2 if shape < 0.75 else 3, "column": 1 if shape < 0.75 else 2, "slide": 3}[size])
    rows, heading = math.ceil(count / columns), 2.6 * paper.points / 72 * (count > 1)
    ruled = _ruled_classes(maps)
    sheet = Sheet(
        size,
        maps.words,
        Legend(None if maps.scale and maps.scale.is_named else maps.scale, _keys(maps), ruled),
        rows * (room / columns * min(shape, _TALLEST) + heading),
    )
    x, y, width, height = sheet.body[0], sheet.body[1], sheet.body[2] / columns, sheet.body[3] / rows
    for index, (label, areas) in enumerate(maps.panels.items()):
        row, column = divmod(index, columns)
        axes = sheet.axes(x + column * width, y + row * height + heading, 0.98 * width, height - heading)
        drawn_width = min(width, (height - heading) / shape)
        areas = gpd.GeoDataFrame(areas, geometry=shapes_of(areas.index).to_crs(borders.crs))
        _draw_areas(axes, maps, areas, borders, ruled, weight=(drawn_width / 7) ** 0.5)
        if label:
            two_lines = inches(label, 0.9 * paper.points, bold=True) > width
            axes.set_title(
                label.replace(", ", ",\n") if two_lines else label, size=0.9 * paper.points, weight="bold", pad=2
            )
        if labels and len(areas) < FEW_AREAS:
            _draw_labels(axes, maps, areas, 0.8 * paper.points, drawn_width / (right - left))
    return sheet.figure


def _ruled_classes(maps: Maps) -> tuple[int, ...]:
    """The side of zero that has fewer areas."""
    if not (maps.scale and maps.scale.diverging):
        return maps.scale.ruled if maps.scale else ()
    shades, count = pd.concat([areas["shade"] for areas in maps.panels.values()]), len(maps.scale.colours)
    below = shades.between(0, count // 2 - 1).sum() < (shades >= count // 2).sum()
    return tuple(range(count // 2) if below else range(count // 2, count))


def _mask_style(reason: str) -> dict:
    hatch = MASK_HATCHES[reason] * 7
    return {"facecolor": MASK_FILLS[reason], "edgecolor": MASK_INK, "hatch": hatch, "linewidth": 0.1}


def _keys(maps: Maps) -> list[Artist]:
    keys: list[Artist] = []
    if (scale := maps.scale) and scale.is_named:
        for index, (label, colour) in enumerate(zip(scale.labels, scale.colours, strict=True)):
            keys.append(Patch(label=label, facecolor=colour, **RULED if index in scale.ruled else {}))
    keys += [Patch(label=label, **_mask_style(reason)) for reason, label in maps.masks.items()]
    if maps.has("clear"):
        keys.append(Patch(label=CLEAR_LABEL, facecolor="white", edgecolor=INK, linewidth=0.9))
    if maps.has("dotted"):
        keys.append(Line2D([], [], label=DOT_LABEL, linestyle="", marker="o", markersize=3, color=INK))
    return keys


def _fill(axes: Axes, shapes: gpd.GeoSeries, **style: Any) -> None:
    """As one path: Matplotlib makes a hatch pattern anew for each."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(np.asarray(shapes))))
    if len(rings):
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_collection(PathCollection([path], **style), autolim=False)


def _draw_areas(
    axes: Axes, maps: Maps, areas: gpd.GeoDataFrame, borders: gpd.GeoSeries, ruled: tuple[int, ...], weight: float
) -> None:
    weight *= 2.5 if len(areas) < FEW_AREAS else 1
    for shade, colour in enumerate(maps.scale.colours if maps.scale else []):
        edges = {"edgecolor": (0, 0, 0, 0.25), "linewidth": 0.12 * weight}
        _fill(
            axes, areas.geometry[areas["shade"] == shade], facecolor=colour, **edges, **RULED if shade in ruled else {}
        )
    for reason in maps.masks:
        _fill(axes, areas.geometry[areas["mask"] == reason], **_mask_style(reason))
    line = {"facecolor": "none", "joinstyle": "round"}
    _fill(axes, borders, edgecolor=MASK_INK if maps.has("clear") else INK, linewidth=0.4, **line)
    clear = areas.geometry[areas["clear"]]
    if maps.of_regions:
        regions = dissolved(areas["row"]).to_crs(borders.crs)
        clear = regions[areas["row"][areas["clear"]].unique()]
        _fill(axes, regions, edgecolor=MASK_INK if maps.has("clear") else INK, linewidth=0.3 * weight, **line)
    _fill(axes, clear, edgecolor=INK, linewidth=0.35 * weight, **line)
    dots = areas[areas["dotted"]].representative_point()
    axes.scatter(dots.x, dots.y, s=3 * weight**2, color=INK, edgecolors="white", linewidths=0.2 * weight, zorder=3)
    left, bottom, right, top = borders.total_bounds
    margin = 0.01 * (right - left)
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin), aspect="equal")
    axes.set_axis_off()


def _draw_labels(axes: Axes, maps: Maps, areas: gpd.GeoDataFrame, points: float, inches_per_metre: float) -> None:
    """Each name at a size that fits its area; one that would be too small to read is left out."""
    if maps.of_regions:
        areas = areas.dissolve("row")
    for area in areas.itertuples():
        name = (
            area.name if maps.of_regions else re.sub(r"( County| Parish| Borough| Census Area)?, \w\w$", "", area.name)
        )
        largest = max(shapely.get_parts(area.geometry), key=lambda part: part.area)
        room = 1.05 * largest.area**0.5 * inches_per_metre
        lines = name.split(" ") if inches(name, points) > room else [name]
        size = min(points, room / max(inches(line, 1) for line in lines))
        if size < _SMALLEST_LABEL:
            continue
        fill = maps.scale.colours[area.shade] if maps.scale and area.shade >= 0 else MASK_FILL
        colour = "white" if np.dot(to_rgb(fill), [0.3, 0.59, 0.11]) < 0.52 else "black"
        middle = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
        # A name goes above its area's dot.
        y = max(middle.y, area.geometry.representative_point().y) + 0.04 / inches_per_metre if area.dotted else middle.y
        axes.text(
            middle.x,
            y,
            "\n".join(lines),
            size=size,
            color=colour,
            ha="center",
            va="bottom" if area.dotted else "center",
        )
