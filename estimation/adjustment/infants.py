"""How a county's infant death rate differs from its state's, where an export has no county infants.

The model's age spline would carry the rates at ages 1-24 down to age 0. But those are driven by injuries,
which are highest in rural counties, and infant deaths are not: they follow deaths in middle age. The weights
and the scatter below are from a regression within states on 1999-2010; `benchmarks/infants.py` checks them.
"""

import numpy as np

from estimation.preparation.axes import Axes

_WEIGHT_OF_AGE = {45: 0.5, 65: 0.35}
_WEIGHT_OF_DENSITY = 0.05
INFANT_SD = 0.14


def relative_infant_rates(rates: np.ndarray, axes: Axes, density: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Predict (draw, area, group, sex, 1) infant rates, up to a factor, from (draw, area, group, sex, band) rates.

    log m(0) = 0.5 log m(45) + 0.35 log m(65) + 0.05 density + N(0, 0.14²), where `density` is each area's
    standardized log population density.
    """
    logs = _WEIGHT_OF_DENSITY * density[:, None, None] + rng.normal(0, INFANT_SD, (*rates.shape[:2], 1, 1))
    for age, weight in _WEIGHT_OF_AGE.items():
        logs = logs + weight * np.log(rates[..., np.searchsorted(axes.ages, age, "right") - 1])
    return np.exp(logs)[..., None]
