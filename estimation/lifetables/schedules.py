"""National death rates by sex and standard age: for each group in 2000-2019, and for everyone in each year."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import SEXES

SCHEDULES_FILE = DATA / "reference" / "national_schedules.csv"
YEARLY_RATES_FILE = DATA / "reference" / "national_yearly_rates.csv"
RATE_YEARS = range(1999, 2024)


@cache
def national_rates() -> pd.Series:
    return np.exp(pd.read_csv(SCHEDULES_FILE, index_col=["group", "sex", "age"])["log_rate"])


def national_rates_by_year(years: Sequence[int]) -> np.ndarray:
    """Give (year, sex, standard age) rates over the bundled county series. Outside RATE_YEARS, the nearest year's."""
    return _yearly_rates()[np.clip(years, RATE_YEARS[0], RATE_YEARS[-1]) - RATE_YEARS[0]]


@cache
def _yearly_rates() -> np.ndarray:
    log_rates = pd.read_csv(YEARLY_RATES_FILE, index_col=["year", "sex"]).to_numpy()
    return np.exp(log_rates).reshape(len(RATE_YEARS), len(SEXES), -1)
