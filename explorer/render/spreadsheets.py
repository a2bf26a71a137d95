"""Tables made safe for a spreadsheet."""

import pandas as pd

_RATES = ("mx", "qx")


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Years to three decimals. A population is rounded down, so that it never seems to reach a limit that it misses."""
    whole = {"population": int} if "population" in table else {}
    return table.astype(whole).round({name: 7 if name in _RATES else 3 for name in table.select_dtypes("float")})


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """For CSV: an apostrophe before any text that would run as a formula."""
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name].dropna()) and table[name].notna().any()]
    return table.assign(**{name: table[name].str.replace(r"^([=+\-@])", r"'\1", regex=True) for name in texts})
