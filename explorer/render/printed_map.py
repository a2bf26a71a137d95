"""Maps for print, drawn with Matplotlib: GeoViews' backend for it takes ten times as long."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import Stroke

from estimation.geography.areas import names
from estimation.geography.outlines import dissolved, projection_for, shapes_of
from explorer.figures.maps.description import DOT_LABEL, HATCH_INK, MASK_FILL, MASK_FILLS, MASK_HATCHES, MASK_INK, Maps
from explorer.figures.scales import INK, is_dark
from explorer.render.crowding import uncrowded
from explorer.render.framing import frame_around
from explorer.render.map_layers import AROUND_INK, MapLayers, layers_of
from explorer.render.map_names import state_names
from explorer.render.paper import FORMATS, POINTS_PER_INCH, RULED, Legend, Sheet, Size, inches
from explorer.text.wording import short_name

# Shapes are heights over widths. A taller map is narrowed, and more of them fit in a row than of a wide one.
_TALLEST_SHAPE = 0.9
_WIDE_SHAPE = 0.75
_COLUMNS_OF_WIDE = {"page": 2, "column": 1, "slide": 3}
_COLUMNS_OF_TALL = {"page": 3, "column": 2, "slide": 3}
_SMALLEST_NAME_POINTS = 4
_NARROWEST_WITH_CODES = 4
_ZOOMED_ASPECT = 1.35
_MOST_NAMED_AROUND = 160
_AROUND_NAME_INK = "#6b7280"


def draw_maps(maps: Maps, size: Size = "page", labels: bool = False) -> Figure:
    """Draw the maps in a grid. With `labels`, those that have room name their places."""
    paper = FORMATS[size]
    panels = {label: layers_of(maps, label) for label in maps.panels}
    states = sorted({state for layers in panels.values() for state in layers.states})
    borders = shapes_of(states).to_crs(projection_for(list(maps.focus) or states))
    if maps.focus:
        frame = frame_around(shapes_of(list(maps.focus)).to_crs(borders.crs), _ZOOMED_ASPECT)
    else:
        frame = shapely.box(*borders.total_bounds)
    left, bottom, right, top = frame.bounds
    shape = (top - bottom) / (right - left)

    columns = min(len(panels), (_COLUMNS_OF_WIDE if shape < _WIDE_SHAPE else _COLUMNS_OF_TALL)[size])
    rows = math.ceil(len(panels) / columns)
    heading_height = 2.6 * paper.em if len(panels) > 1 else 0
    cell_width = paper.text_width / columns
    ruled = _ruled_classes(maps)
    legend = Legend(None if maps.scale and maps.scale.is_named else maps.scale, _keys(maps), ruled)
    sheet = Sheet(size, maps.words, legend, rows * (cell_width * min(shape, _TALLEST_SHAPE) + heading_height))
    cell_height = sheet.body.height / rows
    map_height = cell_height - heading_height
    map_width = min(cell_width, map_height / shape)

    for index, (label, layers) in enumerate(panels.items()):
        row, column = divmod(index, columns)
        axes = sheet.axes(
            left=sheet.body.left + column * cell_width,
            top=sheet.body.top + row * cell_height + heading_height,
            width=0.98 * cell_width,
            height=map_height,
        )
        areas = gpd.GeoDataFrame(maps.panels[label], geometry=shapes_of(layers.areas).to_crs(borders.crs))
        weight = (map_width / 7) ** 0.5 * (2.5 if layers.few_areas else 1)
        around = shapes_of(layers.around).to_crs(borders.crs)
        _fill(axes, around, facecolor="white", edgecolor=AROUND_INK, linewidth=0.15 * weight)
        _fill_areas(axes, maps, areas, layers, ruled, weight)
        _draw_lines_and_dots(axes, maps, areas, layers, borders, weight)
        _frame(axes, frame, is_cut=bool(maps.focus))
        if label:
            is_too_long = inches(label, paper.label_points, bold=True) > cell_width
            heading = label.replace(", ", ",\n") if is_too_long else label
            axes.set_title(heading, size=paper.label_points, weight="bold", pad=2)
        lettering = 0.8 * paper.points, map_width / (right - left)
        if maps.focus and len(panels) == 1:
            _name_surroundings(axes, around.clip(frame), *lettering)
        if (labels or (maps.focus and len(panels) == 1)) and layers.few_areas:
            _name_places(axes, maps, areas, *lettering)
        elif len(layers.states) > 1 and not maps.focus and map_width > _NARROWEST_WITH_CODES:
            _name_states(axes, layers.states, borders, 0.7 * paper.points, lettering[1])
    return sheet.figure


def _ruled_classes(maps: Maps) -> tuple[int, ...]:
    """List the classes to rule. On a diverging scale, they are the side of zero that has fewer areas."""
    if not maps.scale:
        return ()
    if not maps.scale.diverging:
        return maps.scale.ruled
    shades = pd.concat([areas["shade"] for areas in maps.panels.values()])
    count = len(maps.scale.colors)
    below = range(count // 2)
    above = range(count // 2, count)
    return tuple(below if shades.isin(below).sum() < shades.isin(above).sum() else above)


def _mask_style(reason: str) -> dict:
    hatch = MASK_HATCHES[reason] * 7
    return {"facecolor": MASK_FILLS[reason], "edgecolor": HATCH_INK, "hatch": hatch, "linewidth": 0.1}


def _keys(maps: Maps) -> list[Artist]:
    keys: list[Artist] = []
    if (scale := maps.scale) and scale.is_named:
        for index, (label, color) in enumerate(zip(scale.labels, scale.colors, strict=True)):
            keys.append(Patch(label=label, facecolor=color, **RULED if index in scale.ruled else {}))
    keys += [Patch(label=label, **_mask_style(reason)) for reason, label in maps.masks.items()]
    if maps.has("clear"):
        keys.append(Patch(label=maps.clear_label, facecolor="white", edgecolor=INK, linewidth=0.9))
    if maps.has("dotted"):
        keys.append(Line2D([], [], label=DOT_LABEL, linestyle="", marker="o", markersize=3, color=INK))
    return keys


def _fill(axes: Axes, shapes: gpd.GeoSeries, **style: Any) -> None:
    """Draw shapes as one path, since Matplotlib makes a hatch pattern anew for each."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(np.asarray(shapes))))
    if len(rings):
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_collection(PathCollection([path], **style), autolim=False)


def _fill_areas(
    axes: Axes, maps: Maps, areas: gpd.GeoDataFrame, layers: MapLayers, ruled: tuple[int, ...], weight: float
) -> None:
    for shade, color in enumerate(maps.scale.colors if maps.scale else []):
        edges = {"edgecolor": (_ink_on(color), 0.5 if is_dark(color) else 0.25), "linewidth": 0.12 * weight}
        hatch = RULED if shade in ruled else {}
        _fill(axes, areas.geometry[areas["shade"] == shade], facecolor=color, **edges, **hatch)
    for reason in maps.masks:
        _fill(axes, areas.geometry[layers.masked[reason]], **_mask_style(reason))


def _draw_lines_and_dots(
    axes: Axes, maps: Maps, areas: gpd.GeoDataFrame, layers: MapLayers, borders: gpd.GeoSeries, weight: float
) -> None:
    line = {"facecolor": "none", "joinstyle": "round"}
    _fill(axes, borders, edgecolor=("white", 0.7), linewidth=0.9 * min(weight, 1), **line)  # For dark counties.
    # Zoomed in, the dark line is the region's.
    _fill(
        axes,
        borders,
        edgecolor=MASK_INK if maps.focus else layers.border_ink,
        linewidth=0.4 * (weight if maps.focus else 1),
        **line,
    )
    clear = areas.geometry[layers.clear]
    if maps.of_regions:
        regions = dissolved(areas["row"]).to_crs(borders.crs)
        clear = regions[areas["row"][layers.clear].unique()]
        _fill(axes, regions, edgecolor=layers.border_ink, linewidth=0.3 * weight, **line)
    _fill(axes, clear, edgecolor=INK, linewidth=0.35 * weight, **line)
    dots = areas.geometry[layers.dotted].representative_point()
    axes.scatter(dots.x, dots.y, s=3 * weight**2, color=INK, edgecolors="white", linewidths=0.2 * weight, zorder=3)


def _frame(axes: Axes, frame: shapely.Polygon, is_cut: bool) -> None:
    """Show what is in the frame. One that cuts through counties is drawn."""
    left, bottom, right, top = frame.bounds
    margin = 0 if is_cut else 0.01 * (right - left)
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin), aspect="equal")
    axes.set_axis_off()
    if is_cut:
        _fill(axes, gpd.GeoSeries([frame]), facecolor="none", edgecolor=MASK_INK, linewidth=0.5, clip_on=False)


def _ink_on(fill: str) -> str:
    """Choose white or black, by the lightness of what is behind."""
    return "white" if is_dark(fill) else "black"


def _name_places(axes: Axes, maps: Maps, areas: gpd.GeoDataFrame, points: float, inches_per_meter: float) -> None:
    """Name the counties, or the regions if there are several. The finding names a lone one."""
    by_region = maps.of_regions and areas["row"].nunique() > 1
    for area in (areas.dissolve("row") if by_region else areas).itertuples():
        name = area.name if by_region else short_name(names()[area.Index], with_state=bool(maps.focus))
        fill = maps.scale.colors[area.shade] if maps.scale and area.shade >= 0 else MASK_FILL
        _write_in(axes, area.geometry, name, _ink_on(fill), points, inches_per_meter, area.dotted)


def _name_states(axes: Axes, states: pd.Index, borders: gpd.GeoSeries, points: float, inches_per_meter: float) -> None:
    """Write each state's postal code, in a white halo so that it shows on any color."""
    codes = state_names(states)
    places = gpd.GeoSeries.from_xy(codes["x"], codes["y"], crs=shapes_of(states).crs).to_crs(borders.crs)
    em = points / POINTS_PER_INCH / inches_per_meter
    has_room = uncrowded(places.x, places.y, [1.6 * em] * len(places), em)
    look: dict[str, Any] = {"size": points, "color": INK, "ha": "center", "va": "center", "zorder": 4}
    halo = Stroke(linewidth=0.25 * points, foreground="white")
    for code, place in zip(codes["text"][has_room], places[has_room], strict=True):
        for effects in ([halo], []):  # Text with an effect would be saved as outlines, and could not be edited.
            axes.text(place.x, place.y, code, path_effects=effects, **look)


def _name_surroundings(axes: Axes, around: gpd.GeoSeries, points: float, inches_per_meter: float) -> None:
    """Name the counties of which most is in the frame. `around` has been cut to it."""
    if len(around) <= _MOST_NAMED_AROUND:
        for county, shape in around[around.area > 0.5 * shapes_of(around.index).area].items():
            name = short_name(names()[county], with_state=True)
            _write_in(axes, shape, name, _AROUND_NAME_INK, 0.85 * points, inches_per_meter)


def _write_in(
    axes: Axes,
    shape: shapely.Geometry,
    name: str,
    ink: str,
    points: float,
    inches_per_meter: float,
    dotted: bool = False,
) -> None:
    """Write a name at a size that fits its area. One that would be too small to read is left out."""
    largest = max(shapely.get_parts(shape), key=lambda part: part.area)
    middle = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    left, _, right, _ = largest.bounds
    across = largest.intersection(shapely.LineString([(left, middle.y), (right, middle.y)])).length
    room = min(1.05 * largest.area**0.5, across) * inches_per_meter
    lines = name.split(" ") if inches(name, points) > room else [name]
    size = min(points, room / max(inches(line, 1) for line in lines))
    if size < _SMALLEST_NAME_POINTS:
        return
    y = middle.y
    if dotted:  # A name goes above its area's dot.
        y = max(y, shape.representative_point().y) + 0.04 / inches_per_meter
    axes.text(middle.x, y, "\n".join(lines), size=size, color=ink, ha="center", va="bottom" if dotted else "center")
