"""The one series of county populations: closed on the 2020 Census, with infants from births."""

from pathlib import Path

import numpy as np

from estimation.bundling.county_births import calendar_births
from estimation.bundling.series_gaps import people_from_2020, people_to_2020
from estimation.inputs.populations.closure import CENSUS_YEAR, closed
from estimation.inputs.populations.series_file import SERIES_YEARS, write_series

_SHARE_OF_SEX = np.array([0.488, 0.512])
# A year's births give nearly a year of life each: about 0.6% of them die, most within weeks.
_YEARS_PER_BIRTH = 0.995
# Infants are about a fifth of those under five. Only where births are a handful do they leave these bounds.
_INFANT_SHARES = (0.1, 0.4)


def build_series(sources: Path, target: Path) -> None:
    """Write the people of each county, year, sex and standard age."""
    earlier = people_to_2020(sources)
    recent = people_from_2020(sources, earlier).to_numpy()
    census = SERIES_YEARS.index(CENSUS_YEAR)
    # Arrays are (county, year, sex, age), without the last axis for infants.
    under_five = np.concatenate([earlier.to_numpy()[:, :census], recent], axis=1)[..., 0]
    infants = calendar_births(sources, SERIES_YEARS)[..., None] * _SHARE_OF_SEX * _YEARS_PER_BIRTH
    infants = infants.clip(*(share * under_five for share in _INFANT_SHARES))
    old_base = _with_infants(earlier.to_numpy(), infants[:, : census + 1])
    new_base = _with_infants(recent, infants[:, census:])
    before = closed(old_base[:, :census], SERIES_YEARS[:census], old_base[:, census], new_base[:, 0])
    write_series(np.concatenate([before, new_base], axis=1), old_base[:, census], target)


def _with_infants(five_year_ages: np.ndarray, infants: np.ndarray) -> np.ndarray:
    one_to_four = np.maximum(five_year_ages[..., 0] - infants, 0)
    return np.concatenate([infants[..., None], one_to_four[..., None], five_year_ages[..., 1:]], axis=-1)
