"""Growth of the national population aged 85 and over, for Horiuchi and Coale's (1982) e85."""

from functools import cache

import pandas as pd

from estimation.core.options import Rule
from estimation.core.resources import DATA
from estimation.core.strata import Period

GROWTH_FILE = DATA / "reference" / "growth_85plus.csv"


@cache
def _table() -> dict[tuple[str, str, int], float]:
    return pd.read_csv(GROWTH_FILE).set_index(["group", "sex", "year"])["growth"].to_dict()


def open_band_growth(rule: Rule, open_age: int, period: Period, group: str, sex: str, notes: list[str]) -> float:
    """Mean yearly growth over the ten years up to each year of the period, or zero with a note."""
    if rule == "chiang":
        return 0.0
    rates = [_table().get((group, sex, year)) for year in period.years]
    known = [rate for rate in rates if rate is not None]
    if open_age == 85 and known:
        return sum(known) / len(known)
    note = (
        f"Growth of the population aged {open_age}+ is taken as zero where the bundled national table "
        "lacks that age, group or period, so life expectancy in the open band is 1/m there."
    )
    if note not in notes:
        notes.append(note)
    return 0.0
