"""A chart's layers as sets of marks that can each be drawn in one call. Sizes are in screen pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from explorer.figures.charts.description import Chart, Layer
from explorer.figures.scales import GRAY, INK

# A layer of more rows than this is drawn thinner and fainter.
_CROWD = 300
BAND_ALPHA = 0.15
_COLUMNS = ["x", "y", "x2", "y2", "color", "size", "tip", "area"]
_POINTER_COLUMNS = ["tip", "area"]


@dataclass(frozen=True)
class Pen:
    """What a set of marks have in common. `color` is None where each row has its own, and `width` is of a line.

    A `target` is an unseen segment, which gives the pointer something wider than an arrow to find.
    """

    shape: Literal["points", "line", "band", "segments", "bars", "target"]
    color: str | None = None
    width: float = 0
    alpha: float = 1
    marker: str = ""
    dashed: bool = False


@dataclass(frozen=True)
class Marks:
    """`rows` has only the columns that `Layer` names. Points also have an `edge` color."""

    pen: Pen
    rows: pd.DataFrame


def marks_of(chart: Chart) -> list[Marks]:
    """List a chart's marks from the back to the front.

    HoloViews takes as long over a few rows as over thousands, so layers that share a pen are joined. They stand where
    the last of them would, so that nothing covers the stars that follow each layer of points.
    """
    parts = [marks for layer in chart.layers if len(layer.rows) for marks in _layer_marks(layer)]
    parts += _reference_lines(chart)
    alike: dict[tuple[Pen, frozenset[str]], list[pd.DataFrame]] = {}
    for part in parts:
        if len(part.rows):
            key = (part.pen, frozenset(part.rows.columns))
            alike[key] = [*alike.pop(key, []), part.rows]
    joined = [Marks(pen, _join(pen, tables)) for (pen, _), tables in alike.items()]
    # Points go in front of all else.
    return sorted(joined, key=lambda marks: marks.pen.shape == "points")


def _join(pen: Pen, tables: list[pd.DataFrame]) -> pd.DataFrame:
    if pen.shape in ("line", "band"):
        # An empty row lifts the pen between one layer and the next.
        gap = pd.DataFrame({"x": [np.nan]})
        tables = [part for table in tables for part in (table, gap)][:-1]
    return pd.concat(tables, ignore_index=True)


def _reference_lines(chart: Chart) -> Iterator[Marks]:
    guides = []
    if chart.x.guide is not None:
        bottom, top = chart.bounds("y")
        guides.append({"x": chart.x.guide, "x2": chart.x.guide, "y": bottom, "y2": top})
    if chart.y.guide is not None:
        left, right = chart.bounds("x")
        guides.append({"x": left, "x2": right, "y": chart.y.guide, "y2": chart.y.guide})
    yield Marks(Pen("segments", INK, width=1), pd.DataFrame(guides))
    if chart.diagonal:
        (left, right), (bottom, top) = chart.bounds("x"), chart.bounds("y")
        ends = max(left, bottom), min(right, top)
        yield Marks(Pen("line", GRAY, width=1, dashed=True), pd.DataFrame({"x": ends, "y": ends}))


def _layer_marks(layer: Layer) -> Iterator[Marks]:
    rows = layer.rows.filter(_COLUMNS)
    if "color" not in rows:
        rows = rows.assign(color=layer.color)
    is_crowded = len(rows) > _CROWD
    alpha = 0.5 if is_crowded else 1
    stroke = Pen("segments", width=0.8 if is_crowded else 2, alpha=alpha)

    match layer.kind:
        case "line":
            marker = "" if layer.dashed else layer.marker
            yield Marks(Pen("line", layer.color, width=2, marker=marker, dashed=layer.dashed), rows[["x", "y"]])
        case "band":
            yield Marks(Pen("band", layer.color, alpha=BAND_ALPHA), rows[["x", "y", "y2"]])
        case "bars":
            yield Marks(Pen("bars"), rows)
        case "segments":
            yield Marks(stroke, rows)
        case "arrows":
            yield from _arrows(rows, stroke, is_crowded)
        case "points":
            points = rows.drop(columns=["x2", "y2"], errors="ignore").assign(
                color="#ffffff" if layer.hollow else rows["color"],
                # A color from a scale may be too pale to see without an outline.
                edge=INK if "color" in layer.rows and not layer.hollow else rows["color"],
                size=rows.get("size", 5 if is_crowded else 8),
            )
            yield Marks(Pen("points", width=1.4 if layer.hollow else 0.4, alpha=alpha, marker=layer.marker), points)


def _arrows(rows: pd.DataFrame, stroke: Pen, is_crowded: bool) -> Iterator[Marks]:
    """Make level arrows from shafts and markers. HoloViews' own arrowheads would stretch with the axes."""
    shafts = rows.drop(columns=_POINTER_COLUMNS, errors="ignore")
    yield Marks(stroke, shafts)
    yield Marks(Pen("target", width=4 if is_crowded else 12, alpha=0), rows)

    heads = pd.DataFrame({"x": rows["x2"], "y": rows["y2"], "color": rows["color"], "edge": rows["color"]})
    heads["size"] = 4.5 if is_crowded else 9
    head = Pen("points", alpha=stroke.alpha)
    points_right = rows["x2"] >= rows["x"]
    yield Marks(replace(head, marker="right"), heads[points_right])
    yield Marks(replace(head, marker="left"), heads[~points_right])
