"""Spreading the 2020 Census's error of closure over the decade before it, as intercensal estimates do.

The error stays with its age, and does not follow a cohort back: it comes mostly from students, prisoners, retirees
and the counting of the very old, who are at the same ages in every year. `people` is (..., year, sex, age), and `old`
and `new` are (..., sex, age): July 2020 on the 2010 base and on the 2020 base.
"""

from collections.abc import Sequence

import numpy as np

CENSUS_YEAR = 2020
PREVIOUS_CENSUS_YEAR = 2010
# A census is in April, and an estimate in July.
_AFTER_CENSUS_DAY = 0.25
_TRACE = 1e-9


def closed(people: np.ndarray, years: Sequence[int], old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Move estimates from the 2010 base to the 2020 base: P = Q + w·(new − old)·min(1, Q / old).

    The weight w rises evenly from 0 at one census to 1 at the next. So the error is added as people or as a share,
    whichever is less: a share alone would multiply a small county's passing cohorts, and people alone could leave
    fewer than none.
    """
    return people + _accrued(years, old, new) * np.minimum(1, (people + _TRACE) / (old[..., None, :, :] + _TRACE))


def reopened(people: np.ndarray, years: Sequence[int], old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Undo `closed`."""
    error = _accrued(years, old, new)
    return people - error * np.minimum(1, (people + _TRACE) / (old[..., None, :, :] + error + _TRACE))


def _accrued(years: Sequence[int], old: np.ndarray, new: np.ndarray) -> np.ndarray:
    weight = np.interp(np.add(years, _AFTER_CENSUS_DAY), [PREVIOUS_CENSUS_YEAR, CENSUS_YEAR], [0, 1])
    return weight[:, None, None] * (new - old)[..., None, :, :]
