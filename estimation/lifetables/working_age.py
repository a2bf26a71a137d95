"""The age-standardized death rate at ages 25-64."""

import numpy as np

from estimation.core.strata import STANDARD_AGES

WORKING_AGES = slice(STANDARD_AGES.index(25), STANDARD_AGES.index(65))
PER_PEOPLE = 100_000
# The 2000 US standard million (Anderson and Rosenberg 1998), in five-year ages from 25.
_STANDARD = np.array([64_529, 71_044, 80_762, 81_851, 72_118, 62_716, 48_454, 38_793])
WEIGHTS = _STANDARD / _STANDARD.sum()


def working_age_rate(mx: np.ndarray) -> np.ndarray:
    """Compute yearly deaths per 100,000, from rates that have the standard ages on their last axis.

    It is 100,000 × Σ w_x m_x over ages 25-64, where w_x is the share of those ages' standard population in band x.
    """
    return mx[..., WORKING_AGES] @ (PER_PEOPLE * WEIGHTS).astype(mx.dtype)
