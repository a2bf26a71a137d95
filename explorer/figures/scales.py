"""Colors that hold for color-blind readers: stepped scales, and series."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import hsv_to_rgb, to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

from explorer.text.wording import number

INK = "#1f2933"
GRAY = "#6b7480"
PICKED = "#d9480f"
# Okabe and Ito's palette, less its yellow. Each has a marker, for grayscale.
SERIES = [
    ("#0072b2", "circle"),
    ("#d55e00", "square"),
    ("#009e73", "triangle"),
    ("#cc79a7", "diamond"),
    ("#e69f00", "inverted_triangle"),
    ("#56b4e9", "hex"),
    ("#6a3d9a", "plus"),
]
Kind = Literal["level", "difference", "width", "rate", "rate-difference"]
# Each kind's color map, and the stretch of it that is used. The worst off are always the darkest red.
_PALETTES = {
    "level": ("OrRd", 0.97, 0.08),
    "difference": ("RdBu", 0.06, 0.94),
    "width": ("YlOrBr", 0.1, 0.9),
    "rate": ("OrRd", 0.08, 0.97),
    "rate-difference": ("RdBu", 0.94, 0.06),
}
_MOST_CLASSES = 9
_MOST_CHARACTERS = 40


@dataclass(frozen=True)
class Scale:
    """A stepped scale. It has one more color than it has edges, since the two end classes are open.

    A named scale has no edges, but a label for each color; those in `ruled` are so marked in print. Values are
    printed with so many `decimals`.
    """

    unit: str
    edges: list[float]
    colors: list[str]
    labels: list[str]
    diverging: bool
    ruled: tuple[int, ...] = ()
    decimals: int = 1

    @property
    def is_named(self) -> bool:
        return not self.edges

    @property
    def spaced_labels(self) -> list[str]:
        """The labels of the edges, with every second one left blank where they are too long to stand side by side."""
        if max(map(len, self.labels), default=0) * len(self.labels) <= _MOST_CHARACTERS:
            return self.labels
        return [
            label if (position - len(self.labels) // 2) % 2 == 0 else "" for position, label in enumerate(self.labels)
        ]

    def classes(self, values: pd.Series) -> np.ndarray:
        """Class each value as it is printed, unless that loses its sign. A missing one gets -1."""
        exact = values.to_numpy()
        rounded = exact.round(self.decimals)
        printed = np.where(rounded != 0, rounded, exact)
        return np.where(np.isnan(exact), -1, np.searchsorted(self.edges, printed, "right"))


def series_color(index: int) -> str:
    """Give no two series one color. Past the palette, hues are a golden angle apart."""
    if index < len(SERIES):
        return SERIES[index][0]
    return to_hex(tuple(hsv_to_rgb((index * 0.382 % 1, 0.8, 0.45 + 0.15 * (index % 3)))))


def is_dark(color: str) -> bool:
    """Say whether white shows better on a color than black does."""
    return bool(np.dot(to_rgb(color), [0.3, 0.59, 0.11]) < 0.52)


def named_scale(colors: dict[str, str], ruled: list[int]) -> Scale | None:
    return Scale("", [], list(colors.values()), list(colors), False, tuple(ruled)) if colors else None


def scale_for(
    values: pd.Series, kind: Kind, unit: str = "Years", decimals: int = 1, of_counts: bool = False
) -> Scale | None:
    """Take round steps over the middle 96% of the values that are shown. Differences are centered on zero."""
    numbers = values.to_numpy(float)
    shown = numbers[~np.isnan(numbers)].round(decimals)
    if not shown.size:
        return None
    is_diverging = kind in ("difference", "rate-difference")
    low, high = np.quantile(shown, [0.02, 0.98]).tolist()
    edges = _growing_edges(low, high, is_diverging) if of_counts else _even_edges(low, high, is_diverging, decimals)
    palette, first, last = _PALETTES[kind]
    colors = [to_hex(shade) for shade in colormaps[palette](np.linspace(first, last, len(edges) + 1))]
    printed = decimals if any(edge % 1 for edge in edges) else 0
    labels = [number(edge, is_diverging, printed) for edge in edges]
    return Scale(unit, edges, colors, labels, is_diverging, decimals=decimals)


def _even_edges(low: float, high: float, is_diverging: bool, decimals: int) -> list[float]:
    most_classes = _MOST_CLASSES + 1 if is_diverging else _MOST_CLASSES
    # The range is kept so wide that no class is narrower than the last printed digit.
    if is_diverging:
        high = max(-low, high, most_classes / 2 / 10**decimals)
        low = -high
    else:
        high = max(high, low + most_classes / 10**decimals)
    ticks = MaxNLocator(most_classes, steps=[1, 2, 5, 10]).tick_values(low, high)
    return np.round(ticks[1:-1], decimals).tolist()


def _growing_edges(low: float, high: float, is_diverging: bool) -> list[float]:
    """Step by 10, 30, 100 and so on, since even steps would put nearly every county's count in one class."""
    steps = [float(first * 10**power) for power in range(1, 7) for first in (1, 3)]
    reached = [step for step in steps if step <= max(-low, high)] or steps[:1]
    if is_diverging:
        sizes = reached[-(_MOST_CLASSES // 2) :]
        return [*(-size for size in reversed(sizes)), 0.0, *sizes]
    return ([step for step in reached if step > low] or reached[-1:])[1 - _MOST_CLASSES :]
