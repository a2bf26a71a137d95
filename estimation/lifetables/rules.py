"""The two rules for ax, the years lived in a band by those who die in it. Age is the last axis."""

from collections.abc import Sequence

import numpy as np

from estimation.core.options import Rule
from estimation.lifetables.table import death_probabilities

# Coale and Demeny's West model, from Preston et al. (2001), table 3.3: for a0, then for 4a1,
# the intercept and the slope on m0. Both level off once m0 reaches 0.107.
_COALE_DEMENY = {
    "female": np.array([[0.053, 2.800], [1.522, -1.518]]),
    "male": np.array([[0.045, 2.684], [1.651, -2.816]]),
}
_COALE_DEMENY["both"] = (_COALE_DEMENY["female"] + _COALE_DEMENY["male"]) / 2
_HIGHEST_M0 = 0.107
_KEYFITZ_STEPS = 3
# Horiuchi and Coale's exponent grows without bound as the rate falls, and sends e85 to zero or
# infinity. Below this rate, which no real population of 85+ has, the correction stays as it is here.
_LOWEST_OPEN_RATE = 0.05


def years_lived(
    rule: Rule, ages: Sequence[int], mx: np.ndarray, sex: str = "both", growth: float | np.ndarray = 0.0
) -> np.ndarray:
    """Find ax, in the shape of `mx`. It is half the band's width, or 1/m in the open band, except as follows.

    ``chiang``
        As in the US Mortality DataBase, a(0) = 0.07 + 1.7·m(0), and a(1-4) = 1.5.
    ``graduated``
        Ages 0 and 1-4 follow Coale and Demeny, and bands among others of their width follow Keyfitz. In the open
        band, e = exp(−0.095·r·m^−1.4) / m, where r is the yearly `growth` of its people (Horiuchi and Coale 1982).
    """
    xp = mx.__array_namespace__()  # NumPy or JAX.
    widths = np.diff(ages).tolist()
    mx = xp.moveaxis(mx, -1, 0)
    ax = [*(xp.full_like(mx[0], width / 2) for width in widths), 1 / mx[-1]]
    has_infants = tuple(ages[:2]) == (0, 1)
    has_toddlers = tuple(ages[:3]) == (0, 1, 5)
    if rule == "chiang":
        if has_infants:
            ax[0] = xp.minimum(0.07 + 1.7 * mx[0], 0.5)
        if has_toddlers:
            ax[1] = xp.full_like(mx[0], 1.5)
    else:
        for band in range(has_infants + has_toddlers):
            intercept, slope = _COALE_DEMENY[sex][band].tolist()
            ax[band] = intercept + slope * xp.minimum(mx[0], _HIGHEST_M0)
        for first, end in _even_stretches(ages):
            ax[first + 1 : end - 1] = _graduated(mx[first:end], widths[first])
        ax[-1] *= xp.exp(-0.095 * xp.maximum(mx[-1], _LOWEST_OPEN_RATE) ** -1.4 * growth)
    return xp.moveaxis(xp.stack(ax), 0, -1)


def _even_stretches(ages: Sequence[int]) -> list[list[int]]:
    """Find the first band and the end of each run of three or more closed bands of one width."""
    widths = np.diff(ages)
    # Infant deaths are too bunched to serve as a neighbor.
    starts = (widths[:-2] == widths[1:-1]) & (widths[1:-1] == widths[2:]) & (np.array(ages[:-3]) > 0)
    edges = np.flatnonzero(np.diff(starts, prepend=False, append=False)).reshape(-1, 2)
    return [[first, last_start + 2] for first, last_start in edges.tolist()]


def _graduated(mx: np.ndarray, width: int) -> np.ndarray:
    """Iterate Keyfitz's (1966) a(x) = n/2 + (n/24)·(d(x + n) − d(x − n)) / d(x), which is kept within the band.

    It is for all but the two outer bands of a stretch. Here age is the first axis.
    """
    xp = mx.__array_namespace__()
    ax = xp.full_like(mx, width / 2)
    for _ in range(_KEYFITZ_STEPS):
        qx = death_probabilities(mx, ax, width)
        before = qx[:-2]
        here = qx[1:-1]
        after = qx[2:]
        # Life-table deaths in the three bands, for each person who enters the first.
        deaths = (1 - before) * here
        slope = (1 - before) * (1 - here) * after - before
        lean = xp.where(deaths > 0, slope, 0) / xp.where(deaths > 0, deaths, 1)
        ax = xp.concat([ax[:1], width / 2 + xp.clip(lean, -12, 12) * (width / 24), ax[-1:]])
    return ax[1:-1]
