"""The one way from draws to a 95% interval. Draws are on the last axis."""

import numpy as np
import scipy

Z_95 = 1.9599639845400536  # The normal distribution's 97.5th percentile.
# Percentiles of 100 draws cover only 93%, so with few draws the interval is the normal one.
_ENOUGH_FOR_PERCENTILES = 400
# NumPy can sort this many numbers within the processor's registers.
_SHORT_SORT = 512


def credible_interval(draws: np.ndarray, estimate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the lower and upper ends of the 95% interval: percentiles, or with few draws, `estimate` ± 1.96 SD."""
    count = draws.shape[-1]
    if count < _ENOUGH_FOR_PERCENTILES:
        margin = Z_95 * draws.std(axis=-1, ddof=1, dtype=float)
        return estimate - margin, estimate + margin
    position = 0.025 * (count + 1) - 1  # The k-th of n sits at k / (n + 1) on average.
    below = int(position)
    fraction = position % 1

    def interpolated(ordered: np.ndarray) -> np.ndarray:
        return (1 - fraction) * ordered[..., below].astype(float) + fraction * ordered[..., below + 1]

    ends = _ends(draws, below + 2)
    return interpolated(ends), interpolated(ends[..., ::-1])


def rank_interval(draws: np.ndarray, estimate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the 95% interval of a rank or a percentile, widened if need be to hold its `estimate`.

    These are skewed near either end, so the limits are percentiles however few the draws, placed as above.
    """
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=-1, method="weibull")
    return np.minimum(lower, estimate), np.maximum(upper, estimate)


def _ends(draws: np.ndarray, count: int) -> np.ndarray:
    """Sort the lowest and the highest `count`. Several times faster than np.quantile, or one long sort."""
    if draws.shape[-1] > max(_SHORT_SORT, 8 * count):
        draws = np.concatenate([_ends(half, count) for half in np.array_split(draws, 2, axis=-1)], axis=-1)
    ordered = np.sort(draws, axis=-1)
    return np.concatenate([ordered[..., :count], ordered[..., -count:]], axis=-1)


def probability_positive(draws: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Give the probability that the quantity is above zero, by the same rule as its interval."""
    if draws.shape[-1] < _ENOUGH_FOR_PERCENTILES:
        return scipy.special.ndtr(estimate / np.maximum(draws.std(axis=-1, ddof=1), 1e-9))
    return (draws > 0).mean(axis=-1) + (draws == 0).mean(axis=-1) / 2
