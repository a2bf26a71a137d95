"""Scaling each draw of the parts' rates so that they add up to a draw of the whole's."""

import numpy as np

from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.preparation.totals import Totals


def shown_totals(totals: Totals, area: str, period: int) -> np.ndarray:
    """Say which (group, sex, age) totals are ten or more. Using zeros, while 1 to 9 are hidden, would bias rates."""
    if area not in totals.areas:
        return np.zeros(totals.least.shape[2:], bool)
    position = totals.areas.index(area), period
    least = totals.least[position]
    # A sum of rows may hide a handful of deaths among thousands.
    return (least > MOST_HIDDEN) & (totals.most[position] - least <= least / 100)


def total_draws(totals: Totals, area: str, period: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draw an area's (draw, group, sex, age) rates from its own counts.

    A rate is Gamma(deaths + ½, person-years), the posterior of a Poisson rate under Jeffreys's prior. Hidden deaths
    take any value in their range.
    """
    position = totals.areas.index(area), period
    least = np.nan_to_num(totals.least[position]).astype(int)
    most = np.nan_to_num(totals.most[position]).astype(int)
    person_years = np.maximum(np.nan_to_num(totals.person_years[position]), 1)
    deaths = rng.integers(least, most, (draws, *least.shape), endpoint=True)
    return rng.gamma(deaths + 0.5) / person_years * np.nan_to_num(totals.multiplier[position])


def factors_to(target: np.ndarray, rates: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Give the (draw, 1, group, sex, age) factors that take the whole's `rates` to `target` in the chosen `cells`."""
    factors = np.empty_like(rates, "float32")  # In the rates' order in memory, which is far quicker to multiply.
    factors[:] = np.where(cells, target / rates, 1)
    return factors[:, None]
