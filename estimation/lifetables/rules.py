"""The two rules for ax, the years lived in a band by those who die in it. Age is the last axis."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from estimation.lifetables.table import death_probabilities

Rule = Literal["graduated", "chiang"]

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
    """ax under a rule. `growth` is the yearly growth of the open band's population; `chiang` ignores it."""
    ax = np.empty_like(mx)
    ax[..., :-1] = np.diff(ages) / 2
    ax[..., -1] = 1 / mx[..., -1]
    has_infants, has_toddlers = tuple(ages[:2]) == (0, 1), tuple(ages[:3]) == (0, 1, 5)
    if rule == "chiang":
        if has_infants:
            ax[..., 0] = np.minimum(0.07 + 1.7 * mx[..., 0], 0.5)
        if has_toddlers:
            ax[..., 1] = 1.5
        return ax
    for band in range(has_infants + has_toddlers):
        intercept, slope = _COALE_DEMENY[sex][band]
        ax[..., band] = intercept + slope * np.minimum(mx[..., 0], _HIGHEST_M0)
    _graduate(ages, mx, ax)
    ax[..., -1] *= np.exp(-0.095 * np.maximum(mx[..., -1], _LOWEST_OPEN_RATE) ** -1.4 * growth)
    return ax


def _graduate(ages: Sequence[int], mx: np.ndarray, ax: np.ndarray) -> None:
    """Keyfitz's (1966) iteration, in place, for bands whose two neighbours are as wide as they are."""
    widths = np.diff(ages).astype(mx.dtype)
    # Infant deaths are too bunched to serve as a neighbour.
    graduated = (widths[:-2] == widths[1:-1]) & (widths[1:-1] == widths[2:]) & (np.array(ages[:-3]) > 0)
    for first, end in np.flatnonzero(np.diff(graduated, prepend=False, append=False)).reshape(-1, 2):
        bands = slice(first, end + 2)
        own_mx, own_ax, width = mx[..., bands], ax[..., bands], widths[first]
        for _ in range(_KEYFITZ_STEPS):
            qx = death_probabilities(own_mx, own_ax, width)
            before, here, after, survive = qx[..., :-2], qx[..., 1:-1], qx[..., 2:], 1 - qx
            # Life-table deaths in the three bands, for each person who enters the first.
            deaths = survive[..., :-2] * here
            slope = survive[..., :-2] * survive[..., 1:-1] * after - before
            if not deaths.all():
                slope, deaths = np.where(deaths > 0, slope, 0), np.where(deaths > 0, deaths, 1)
            own_ax[..., 1:-1] = width / 2 + (slope / deaths).clip(-12, 12) * (width / 24)
