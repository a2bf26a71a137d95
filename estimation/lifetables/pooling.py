"""The rates of several strata together."""

import numpy as np

# Keeps a weighted mean defined where nobody lives.
_NOBODY = 1e-4


def shares_of(person_years: np.ndarray, axis: int) -> np.ndarray:
    """Give the weight of each part along an axis. Where nobody lives, they are equal."""
    weights = np.maximum(person_years, _NOBODY)
    return weights / weights.sum(axis=axis, keepdims=True)


def pooled(rates: np.ndarray, person_years: np.ndarray, axis: int) -> np.ndarray:
    """Give the rate of the parts along an axis together, Σ m·P / Σ P, in each draw.

    `rates` have the draw first and `person_years` lack it, so count `axis` from the end.
    """
    weights = shares_of(person_years, axis).astype(rates.dtype)
    # A row of weights times a (part, draw) matrix for each stratum, which is how the draws lie in memory.
    by_part_and_draw = np.moveaxis(rates, (axis, 0), (-2, -1))
    return np.moveaxis((np.moveaxis(weights, axis, -1)[..., None, :] @ by_part_and_draw)[..., 0, :], -1, 0)
