"""Life-table arithmetic, written once for any batch of schedules.

Every array has age on its last axis. The last band is open, and its `ax` is its life expectancy. The way
from mx to ex assigns to no array, so that a fit can compile it with JAX.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RADIX = 100_000


class LifeTable(NamedTuple):
    """The columns of an abridged life table, for the band that starts at each age x.

    Attributes
    ----------
    mx
        Deaths per person-year.
    ax
        Years lived in the band by those who die in it.
    qx
        The probability of dying in the band, for those who enter it.
    lx, dx
        Survivors to age x out of `RADIX` births, and their deaths in the band.
    Lx, Tx
        Person-years lived in the band, and from age x on.
    ex
        Life expectancy at age x.
    """

    mx: np.ndarray
    ax: np.ndarray
    qx: np.ndarray
    lx: np.ndarray
    dx: np.ndarray
    Lx: np.ndarray
    Tx: np.ndarray
    ex: np.ndarray


def death_probabilities(mx: np.ndarray, ax: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
    """Convert the rates of closed bands of width n: q = n·m / (1 + (n − a)·m) (Chiang 1984).

    That passes 1 once a·m does, so it stops there.
    """
    return mx.__array_namespace__().minimum(widths * mx / (1 + (widths - ax) * mx), 1)


def life_expectancies(ages: Sequence[int], mx: np.ndarray, ax: np.ndarray) -> np.ndarray:
    """Find e(x) = q·a + (1 − q)·(n + e(x + n)), from the oldest band down.

    This equals Tx / lx, but stays defined beyond a band that nobody survives.
    """
    xp = mx.__array_namespace__()  # NumPy or JAX.
    mx = xp.moveaxis(mx, -1, 0)
    ax = xp.moveaxis(ax, -1, 0)
    ex = [ax[-1]]
    for band, width in reversed(list(enumerate(np.diff(ages).tolist()))):
        dying = death_probabilities(mx[band], ax[band], width)
        ex.append(dying * ax[band] + (1 - dying) * (width + ex[-1]))
    return xp.moveaxis(xp.stack(ex[::-1]), 0, -1)


def life_table(ages: Sequence[int], mx: np.ndarray, ax: np.ndarray) -> LifeTable:
    """Make the abridged period life table of Preston, Heuveline and Guillot (2001, box 3.1).

    Examples
    --------
    With the same rate at every age, life expectancy is one over that rate.

    >>> table = life_table([0, 10, 20], mx=np.full(3, 0.02), ax=np.array([5, 5, 50]))
    >>> table.ex.round(6).tolist()
    [50.0, 50.0, 50.0]
    """
    mx, ax = np.broadcast_arrays(np.asarray(mx, dtype=float), np.asarray(ax, dtype=float))
    widths = np.diff(ages)
    everyone = np.ones_like(mx[..., :1])
    qx = np.concatenate([death_probabilities(mx[..., :-1], ax[..., :-1], widths), everyone], axis=-1)
    lx = RADIX * np.cumprod(np.concatenate([everyone, 1 - qx[..., :-1]], axis=-1), axis=-1)
    dx = lx * qx
    ex = life_expectancies(ages, mx, ax)
    years_lived = np.append(widths, 0) * (lx - dx) + ax * dx
    return LifeTable(mx, ax, qx, lx, dx, Lx=years_lived, Tx=lx * ex, ex=ex)


def sampling_variance(ages: Sequence[int], table: LifeTable, deaths: np.ndarray) -> np.ndarray:
    """Find the variance of ex that comes from chance in the `deaths`, D.

    In the open band it is e² / D (Silcocks, Jenner and Reza 2001). Below that, after Chiang (1984),
    Var e(x) = Var q · (n − a + e(x + n))² + (1 − q)² · Var e(x + n), with Var q = q²·(1 − q) / D.
    """
    widths = np.diff(ages)
    qx = table.qx[..., :-1]
    variance_q = qx**2 * (1 - qx) / np.where(deaths[..., :-1] > 0, deaths[..., :-1], np.inf)
    from_band = variance_q * (widths - table.ax[..., :-1] + table.ex[..., 1:]) ** 2
    variance = np.empty_like(table.ex)
    variance[..., -1] = table.ex[..., -1] ** 2 / deaths[..., -1]
    for band in reversed(range(len(widths))):
        variance[..., band] = from_band[..., band] + (1 - qx[..., band]) ** 2 * variance[..., band + 1]
    return variance
