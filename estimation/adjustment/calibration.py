"""Scaling each draw of the parts' rates so that they add up to a draw of the whole's."""

import numpy as np

from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.preparation.totals import Totals


def shown_totals(totals: Totals, area: str, period: int) -> np.ndarray:
    """(group, sex, age): totals of ten or more. Using zeros, while 1 to 9 are hidden, would bias rates down."""
    if area not in totals.areas:
        return np.zeros(totals.least.shape[2:], bool)
    least, most = (totals.least[totals.areas.index(area), period], totals.most[totals.areas.index(area), period])
    # A sum of rows may hide a handful of deaths among thousands.
    return (least > MOST_HIDDEN) & (most - least <= least / 100)


def total_draws(totals: Totals, area: str, period: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """(draw, group, sex, age) rates: Gamma(deaths + ½, person-years), with hidden deaths drawn from their range."""
    least, most, person_years, multiplier = (
        np.nan_to_num(x[totals.areas.index(area), period])
        for x in (totals.least, totals.most, totals.person_years, totals.multiplier)
    )
    deaths = rng.integers(least.astype(int), most.astype(int), (draws, *least.shape), endpoint=True)
    return rng.gamma(deaths + 0.5) / np.maximum(person_years, 1) * multiplier


def factors_to(target: np.ndarray, rates: np.ndarray, use: np.ndarray) -> np.ndarray:
    """(draw, 1, group, sex, age): what takes the whole's `rates` to `target` in the cells in `use`."""
    factors = np.empty_like(rates, "float32")  # In the rates' order in memory, which is far quicker to multiply.
    factors[:] = np.where(use, target / rates, 1)
    return factors[:, None]
