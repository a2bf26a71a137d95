"""National death rates of 2000-2019 by group, sex and standard age."""

from functools import cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA

SCHEDULES_FILE = DATA / "reference" / "national_schedules.csv"


@cache
def national_rates() -> pd.Series:
    return np.exp(pd.read_csv(SCHEDULES_FILE, index_col=["group", "sex", "age"])["log_rate"])
