"""Where a chart's own labels stand: in its right margin, or above their points. Sizes are in screen pixels."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex, to_rgb

from explorer.figures.charts.description import AXIS_PIXELS, Chart
from explorer.figures.scales import INK
from explorer.render.crowding import spread, uncrowded

LETTER_PIXELS = 6.6
_LINE_PIXELS = 13
# Points' names are spaced for a chart of this many pixels across.
_CHART_PIXELS = 720
_MOST_TRIED = 100
_MOST_LETTERS = 200
_COLUMNS = ["x", "y", "text", "color", "size"]


def _labeled(chart: Chart, column: str) -> pd.DataFrame:
    parts = [
        layer.rows.assign(text=layer.rows[column], color=layer.color, size=layer.rows.get("size", 8))[_COLUMNS]
        for layer in reversed(chart.layers)  # Those in front matter most.
        if column in layer.rows and len(layer.rows)
    ]
    rows = pd.concat(parts, ignore_index=True).dropna() if parts else pd.DataFrame(columns=_COLUMNS)
    # A line and its points are made of the same rows.
    return rows[rows["text"] != ""].drop_duplicates(["x", "y", "text"])


def _share_along(values: pd.Series, bounds: tuple[float, float], is_log: bool) -> np.ndarray:
    low, high = np.log(bounds) if is_log else bounds
    return ((np.log(values.to_numpy(float)) if is_log else values.to_numpy(float)) - low) / (high - low)


def _legible(color: str) -> str:
    """Darken a series' color, which may be too pale for text."""
    return to_hex(tuple(0.72 * np.array(to_rgb(color))))


def margin_labels(chart: Chart, height: int | None = None) -> pd.DataFrame:
    """Give the `x`, `y`, `text` and `color` of each row's `margin` label: level with it, or as near as is free."""
    rows = _labeled(chart, "margin")
    if rows.empty:
        return rows
    bottom, top = chart.bounds("y")
    gap = _LINE_PIXELS / ((height or chart.height) - AXIS_PIXELS / 2)
    shares = spread(_share_along(rows["y"], (bottom, top), chart.y.log), gap, 1 - gap / 4)
    y = bottom * (top / bottom) ** shares if chart.y.log else bottom + (top - bottom) * shares
    return rows.assign(x=chart.bounds("x")[1], y=y, color=rows["color"].map(_legible))


def point_labels(chart: Chart) -> pd.DataFrame:
    """Give the same of the first rows that have a `caption` and room for it, and its `rise` above its point.

    A name that lay on another point would seem to be that one's. It goes below its own, or else is left out.
    """
    rows = _labeled(chart, "caption")
    if rows.empty:
        return rows.assign(rise=0)
    x = _CHART_PIXELS * _share_along(rows["x"], chart.bounds("x"), chart.x.log)
    y = (chart.height - AXIS_PIXELS) * _share_along(rows["y"], chart.bounds("y"), chart.y.log)
    widths = LETTER_PIXELS * rows["text"].str.len().to_numpy(float)
    reach = rows["size"].to_numpy(float) / 2 + _LINE_PIXELS / 2 + 1

    def is_free(index: int, rise: float) -> bool:
        is_level = np.abs(y - y[index] - rise) < reach - 2
        return not (is_level & (np.abs(x - x[index]) < widths[index] / 2)).any()

    rises = np.full(len(rows), np.nan)
    for index in range(min(len(rows), _MOST_TRIED)):
        rises[index] = next((rise for rise in (reach[index], -reach[index]) if is_free(index, rise)), np.nan)
    free = np.isfinite(rises)
    has_room = uncrowded(x[free], (y + rises)[free], widths[free], _LINE_PIXELS)
    named = rows.assign(rise=rises, color=INK)[free][has_room]
    return named[named["text"].str.len().cumsum() <= _MOST_LETTERS]
