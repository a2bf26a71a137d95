"""Growth of the national population aged 85 and over, for Horiuchi and Coale's (1982) e85."""

from functools import cache

import pandas as pd

from estimation.core.notes import Note
from estimation.core.options import Rule
from estimation.core.resources import DATA
from estimation.core.strata import Period

GROWTH_FILE = DATA / "reference" / "growth_85plus.csv"
_OPEN_AGE = 85


@cache
def _table() -> dict[tuple[str, str, int], float]:
    return pd.read_csv(GROWTH_FILE).set_index(["group", "sex", "year"])["growth"].to_dict()


def _known_growth(open_age: int, period: Period, group: str, sex: str) -> list[float]:
    years = period.years if open_age == _OPEN_AGE else []
    return [_table()[group, sex, year] for year in years if (group, sex, year) in _table()]


def open_band_growth(rule: Rule, open_age: int, period: Period, group: str, sex: str) -> float:
    """Average the yearly growth over the ten years up to each year of the period.

    It is zero under Chiang's rule, which takes no account of growth, and wherever the bundled table has no figure.
    """
    known = _known_growth(open_age, period, group, sex)
    return sum(known) / len(known) if known and rule != "chiang" else 0.0


def growth_notes(rule: Rule, open_age: int, period: Period, group: str, sex: str) -> list[Note]:
    """Say so if `open_band_growth` is zero only for want of a figure."""
    if rule == "chiang" or _known_growth(open_age, period, group, sex):
        return []
    text = (
        f"Growth of the population aged {open_age}+ is taken as zero where the bundled national table "
        "lacks that age, group or period, so life expectancy in the open band is 1/m there."
    )
    return [Note("no-growth", text)]
