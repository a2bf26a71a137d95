"""NCHS's national ratios of true to recorded deaths, by group, sex and age."""

from functools import cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import ALL_AGES, BOTH, STANDARD_AGES, bridged

RATIOS_FILE = DATA / "reference" / "misclassification_ratios.csv"


@cache
def published_ratios() -> pd.DataFrame:
    return pd.read_csv(RATIOS_FILE)


@cache
def _strata() -> np.ndarray:
    return published_ratios()[["group", "sex", "age_from", "age_to"]].to_numpy().T


@cache
def row_of(group: str, sex: str, age: int | None) -> int:
    """Find the most specific reliable ratio: for the age and sex, for the age, or for the sex. -1 if there is none."""
    groups, sexes, first, end = _strata()
    all_ages = end - first == ALL_AGES.end
    at_age = ~all_ages & (first <= age) & (age < end) if age is not None else False
    ranked = [at_age & (sexes == sex), at_age & (sexes == BOTH), all_ages & (sexes == sex)]
    choices = [row for fitting in ranked for row in np.flatnonzero(fitting & (groups == group))]
    return int(choices[0]) if choices else -1


def national_ratios(group: str, sex: str) -> pd.Series:
    """Give the published ratio at each standard age, or 1 where there is none."""
    ratios = np.append(published_ratios()["ratio"], 1)
    return pd.Series([ratios[row_of(bridged(group), sex, age)] for age in STANDARD_AGES], STANDARD_AGES)


def overall_ratio(group: str) -> float:
    """Give the published ratio for all ages and both sexes."""
    return float(published_ratios()["ratio"][row_of(group, BOTH, None)])
