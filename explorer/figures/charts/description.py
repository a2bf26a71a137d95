"""What a chart shows, apart from how it is drawn."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from estimation.core.flags import is_doubtful
from explorer.figures.scales import INK, Scale
from explorer.text.wording import Words

ROW_PIXELS, AXIS_PIXELS = 17, 60


@dataclass(frozen=True)
class Layer:
    """`rows` has `x` and `y`, and for segments, arrows, bands and bars, the far end in `x2` and `y2`.

    It may have a `tip` to show under the pointer, the `area` that a click picks, and a `colour` and `size`.
    """

    kind: Literal["points", "line", "band", "segments", "arrows", "bars"]
    rows: pd.DataFrame
    colour: str = INK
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
        return list({layer.label: layer for layer in self.layers if layer.label and len(layer.rows)}.values())

    def bounds(self, name: Literal["x", "y"]) -> tuple[float, float]:
        axis = getattr(self, name)
        if axis.bounds:
            return axis.bounds
        columns = ["x", "y", "x2", "y2"] if self.diagonal else [name, f"{name}2"]
        parts = [layer.rows.filter(columns).to_numpy(float).ravel() for layer in self.layers]
        values = np.concatenate([*parts, [] if axis.guide is None else [axis.guide]])
        values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
        values = (np.log(values) if axis.log else values) if len(values) else np.zeros(1)
        margin = 0.05 * np.ptp(values) or 0.5
        low, high = values.min() - margin, values.max() + margin
        return (float(np.exp(low)), float(np.exp(high))) if axis.log else (float(low), float(high))


def stars(points: pd.DataFrame) -> Layer:
    """A mark at the `x` and `y` of each row whose `flags` say that it may be biased."""
    return Layer("points", points[is_doubtful(points)][["x", "y"]].assign(size=11), INK, "Use with care", "star")


def rows_axis(labels: list[str]) -> Axis:
    """One row for each label, from the top, at 0, -1, -2 and so on."""
    return Axis(ticks={-index: label for index, label in enumerate(labels)}, bounds=(0.4 - max(len(labels), 1), 0.6))


def log_axis(label: str, guide: float | None = None) -> Axis:
    return Axis(label, log=True, ticks={10.0**power: f"{10**power:,}" for power in range(9)}, guide=guide)
