"""Colours that hold for colour-blind readers: stepped scales, and series."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from explorer.text.wording import number

INK, GREY, PICKED = "#1f2933", "#6b7480", "#d9480f"
# Okabe and Ito's palette, less its yellow. Each has a marker, for greyscale.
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
_PALETTES = {
    "level": ("YlGnBu", 0.08, 0.95),
    "difference": ("RdBu", 0.06, 0.94),
    "width": ("YlOrBr", 0.1, 0.9),
    "rate": ("OrRd", 0.08, 0.97),
    "rate-difference": ("RdBu", 0.94, 0.06),
}
_MOST_CLASSES = 9


@dataclass(frozen=True)
class Scale:
    """There is one more colour than there are edges: the two end classes are open.

    A named scale has no edges, but a label for each colour; those in `ruled` are so marked in print.
    """

    unit: str
    edges: list[float]
    colours: list[str]
    labels: list[str]
    diverging: bool
    ruled: tuple[int, ...] = ()

    @property
    def is_named(self) -> bool:
        return not self.edges

    def classes(self, values: pd.Series) -> np.ndarray:
        """By the value as it is printed, unless that loses its sign; -1 for none."""
        printed = values.round(1).where(values.round(1) != 0, values)
        return np.where(values.notna(), np.searchsorted(self.edges, printed, "right"), -1)


def named_scale(colours: dict[str, str], ruled: list[int]) -> Scale | None:
    return Scale("", [], list(colours.values()), list(colours), False, tuple(ruled)) if colours else None


def scale_for(values: pd.Series, kind: Kind, unit: str = "Years") -> Scale | None:
    """Round steps over the middle 96% of the values that are shown. Differences are centred on zero."""
    shown, diverging = values.dropna().round(1), kind.endswith("difference")
    if shown.empty:
        return None
    low, high = shown.quantile([0.02, 0.98])
    if diverging:
        low, high = -max(-low, high, 0.5), max(-low, high, 0.5)
    ticks = MaxNLocator(_MOST_CLASSES + diverging, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.9))
    edges = np.round(ticks[1:-1], 1).tolist()
    palette, first, last = _PALETTES[kind]
    colours = [to_hex(shade) for shade in colormaps[palette](np.linspace(first, last, len(edges) + 1))]
    decimals = int(any(edge % 1 for edge in edges))
    return Scale(unit, edges, colours, [number(edge, diverging, decimals) for edge in edges], diverging)
