"""What a chart shows, apart from how it is drawn."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from estimation.core.flags import is_doubtful
from estimation.core.strata import Period
from explorer.figures.scales import INK, Scale
from explorer.text.wording import Words, years

Column: TypeAlias = pd.Series | pd.Index | np.ndarray
ROW_PIXELS = 17
AXIS_PIXELS = 60


@dataclass(frozen=True)
class Layer:
    """One series of a chart. With a `label`, it has a key in the legend.

    `rows` has `x` and `y`. Segments, arrows and bars have their far end in `x2` and `y2`, and a band its other edge in
    `y2`. Each row may have its own `color` and `size`, a `tip` to show under the pointer, and with a tip, the `area`
    that a click picks. A row's `margin` is written to the right of the chart, level with it, and its `caption` above
    it, if there is room. No other column is drawn, or sent to the browser.
    """

    kind: Literal["points", "line", "band", "segments", "arrows", "bars"]
    rows: pd.DataFrame
    color: str = INK
    label: str = ""
    marker: str = "circle"
    dashed: bool = False
    hollow: bool = False


@dataclass(frozen=True)
class Axis:
    """`ticks` names positions. `guide` is where a reference line crosses the axis."""

    label: str = ""
    log: bool = False
    ticks: dict[float, str] | None = None
    guide: float | None = None
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    """`height` is in pixels. A `diagonal` marks where x and y are equal. `table` is what an export holds."""

    words: Words
    x: Axis
    y: Axis
    layers: list[Layer]
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    height: int = 320
    diagonal: bool = False
    scale: Scale | None = None

    @property
    def keys(self) -> list[Layer]:
        """The layers that stand in the legend: one for each label."""
        by_label = {layer.label: layer for layer in self.layers if layer.label and len(layer.rows)}
        return sorted(by_label.values(), key=lambda layer: layer.marker == "star" and layer.kind == "points")

    @property
    def readings(self) -> list[str]:
        """What the pointer would find, to be read without one."""
        tips = [tip for layer in self.layers if "tip" in layer.rows for tip in layer.rows["tip"].dropna()]
        return list(dict.fromkeys(tips))

    def bounds(self, name: Literal["x", "y"]) -> tuple[float, float]:
        """Give the ends of an axis: those that it names, or else a little beyond all that is drawn along it."""
        axis = self.x if name == "x" else self.y
        if axis.bounds:
            return axis.bounds
        columns = [name, f"{name}2"]
        parts = [layer.rows[column] for layer in self.layers for column in columns if column in layer.rows]
        guides = [] if axis.guide is None else [axis.guide]
        values = np.concatenate([guides, *(part.to_numpy(float) for part in parts)])
        values = values[np.isfinite(values)]
        if axis.log:
            low, high = _with_margins(np.log(values[values > 0]))
            return math.exp(low), math.exp(high)
        return _with_margins(values)


def _with_margins(values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return -0.5, 0.5
    margin = 0.05 * np.ptp(values) or 0.5
    return float(values.min() - margin), float(values.max() + margin)


def ending_in(line: pd.DataFrame, text: str) -> pd.DataFrame:
    """Label a line in the margin, level with its last value."""
    margin = np.full(len(line), "", object)
    margin[np.flatnonzero(line["y"].notna())[-1:]] = text
    return line.assign(margin=margin)


def stars(points: pd.DataFrame, size: float = 11) -> Layer:
    """Mark the `x` and `y` of each row whose `flags` say that it may be biased."""
    doubtful = points[is_doubtful(points)]
    return Layer("points", doubtful[["x", "y"]].assign(size=size), INK, "Use with care", "star")


def rows_axis(labels: list[str]) -> Axis:
    """Make a y axis with one row for each label, from the top, at 0, -1, -2 and so on."""
    return Axis(ticks={-index: label for index, label in enumerate(labels)}, bounds=(0.4 - max(len(labels), 1), 0.6))


def log_axis(label: str, guide: float | None = None) -> Axis:
    return Axis(label, log=True, ticks={10.0**power: f"{10**power:,}" for power in range(9)}, guide=guide)


def middles_of(periods: Iterable[str]) -> list[float]:
    """Place periods on an axis of years."""
    return [Period.parse(period).middle for period in periods]


def periods_axis(periods: list[str]) -> Axis:
    """Make an axis of years that names at most eight of the periods, always with the last."""
    named = periods[:: -(1 + len(periods) // 8)][::-1]
    return Axis(ticks=dict(zip(middles_of(named), map(years, named), strict=True)))


def span_of(periods: Sequence[str]) -> str:
    """Say which years the periods cover, from the first to the last."""
    return years(f"{periods[0][:4]}-{periods[-1][-4:]}")


def level_intervals(y: Column, lower: Column, upper: Column) -> pd.DataFrame:
    """Give the rows of segments that run from left to right."""
    return pd.DataFrame({"x": lower, "x2": upper, "y": y, "y2": y})


def upright_intervals(x: Column, lower: Column, upper: Column) -> pd.DataFrame:
    """Give the rows of a band, or of segments that run from bottom to top."""
    return pd.DataFrame({"x": x, "x2": x, "y": lower, "y2": upper})
