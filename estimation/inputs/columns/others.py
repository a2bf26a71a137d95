"""Ways to look at a column that fills no role. One is passed over only where it cannot change what a row means."""

import re

import pandas as pd

from estimation.inputs.text.columns import words_of
from estimation.inputs.text.values import NOT_GIVEN

FEW_VALUES = 12
"""A column with no more distinct values than this may be a set of categories."""
SAYS_NO = {"0", "n", "no", "false"}


def distinct_values(cells: pd.Series) -> pd.Series:
    """Return the distinct things that a column says, in lower case."""
    values = cells.dropna().drop_duplicates().str.lower().drop_duplicates()
    return values[~values.isin(NOT_GIVEN)]


def has_word(name: str, words: re.Pattern) -> bool:
    return any(map(words.fullmatch, words_of(name)))


def follows(cells: pd.Series, key: pd.Series) -> bool:
    """Say whether the rows that share a key all say the same."""
    return bool((cells.groupby(key).nunique() <= 1).all())
