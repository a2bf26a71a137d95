"""Keeping labels from touching."""

from collections.abc import Iterable

import numpy as np


def uncrowded(x: Iterable[float], y: Iterable[float], widths: Iterable[float], height: float) -> np.ndarray:
    """Say which labels, centered on these points, are clear of every earlier one that is kept."""
    kept: list[tuple[float, float, float]] = []
    is_kept = []
    for across, up, width in zip(x, y, widths, strict=True):
        is_clear = all(
            abs(across - other_across) >= (width + other_width) / 2 or abs(up - other_up) >= height
            for other_across, other_up, other_width in kept
        )
        is_kept.append(is_clear)
        if is_clear:
            kept.append((across, up, width))
    return np.array(is_kept, bool)


def spread(wanted: np.ndarray, gap: float, top: float) -> np.ndarray:
    """Move heights as little as puts `gap` between any two, keeping their order and none above `top`."""
    from scipy.optimize import isotonic_regression  # Slow to load, and no map needs it.

    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    # Less the steps, the heights need only rise, which is an isotonic regression.
    lowered = isotonic_regression(wanted[order] - steps).x
    placed = np.empty(len(wanted))
    placed[order] = np.minimum(lowered, top - steps[-1]) + steps
    return placed
