"""Life-table arithmetic, written once for any batch of schedules.

Every array has age on its last axis. The last band is open, and its `ax` is its life expectancy. The way
from mx to ex assigns to no array, so that a fit can compile it with JAX.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RADIX = 100_000


class LifeTable(NamedTuple):
    mx: np.ndarray
    ax: np.ndarray
    qx: np.ndarray
    lx: np.ndarray
    dx: np.ndarray
    Lx: np.ndarray
    Tx: np.ndarray
    ex: np.ndarray


def death_probabilities(mx: np.ndarray, ax: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
    """Chiang's (1984) conversion for closed bands. It passes 1 once ax·mx does, so it stops there."""
    return mx.__array_namespace__().minimum(widths * mx / (1 + (widths - ax) * mx), 1)


def life_expectancies(ages: Sequence[int], mx: np.ndarray, ax: np.ndarray) -> np.ndarray:
    """ex, from the oldest band down, so that it stays defined beyond a band that nobody survives."""
    xp = mx.__array_namespace__()
    mx, ax = xp.moveaxis(mx, -1, 0), xp.moveaxis(ax, -1, 0)
    ex = [ax[-1]]
    for band, width in reversed(list(enumerate(np.diff(ages).tolist()))):
        dying = death_probabilities(mx[band], ax[band], width)
        ex.append(dying * ax[band] + (1 - dying) * (width + ex[-1]))
    return xp.moveaxis(xp.stack(ex[::-1]), 0, -1)


def life_table(ages: Sequence[int], mx: np.ndarray, ax: np.ndarray) -> LifeTable:
    """The abridged period life table of Preston, Heuveline and Guillot (2001, box 3.1)."""
    mx, ax = np.broadcast_arrays(np.asarray(mx, dtype=float), np.asarray(ax, dtype=float))
    widths = np.diff(ages)
    everyone = np.ones_like(mx[..., :1])
    qx = np.concatenate([death_probabilities(mx[..., :-1], ax[..., :-1], widths), everyone], axis=-1)
    lx = RADIX * np.cumprod(np.concatenate([everyone, 1 - qx[..., :-1]], axis=-1), axis=-1)
    dx = lx * qx
    ex = life_expectancies(ages, mx, ax)
    return LifeTable(mx, ax, qx, lx, dx, np.append(widths, 0) * (lx - dx) + ax * dx, lx * ex, ex)


def sampling_variance(ages: Sequence[int], table: LifeTable, deaths: np.ndarray) -> np.ndarray:
    """Variance of ex: Chiang (1984) for closed bands, Silcocks, Jenner and Reza (2001) for the open one."""
    widths = np.diff(ages)
    qx = table.qx[..., :-1]
    variance_q = qx**2 * (1 - qx) / np.where(deaths[..., :-1] > 0, deaths[..., :-1], np.inf)
    own = variance_q * (widths - table.ax[..., :-1] + table.ex[..., 1:]) ** 2
    variance = np.empty_like(table.ex)
    variance[..., -1] = table.ex[..., -1] ** 2 / deaths[..., -1]
    for band in reversed(range(len(widths))):
        variance[..., band] = own[..., band] + (1 - qx[..., band]) ** 2 * variance[..., band + 1]
    return variance
