"""A file's deaths by age, as `check` prints them: each counted once, and with no count of 1 to 9 to be had."""

from itertools import combinations

import pandas as pd

from estimation.core.errors import counted
from estimation.core.strata import BOTH, Band
from estimation.geography.areas import NATION
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import (
    AGES,
    KEY,
    MOST_HIDDEN,
    YEARS,
    bands_of,
    in_periods,
    is_absent,
    is_in,
    periods_of,
    shortest_periods,
)
from estimation.inputs.rows.spans import MONTHS, with_months

_MOST_BANDS_LISTED = 25


def deaths_by_age(rows: pd.DataFrame, beside_other_files: bool) -> list[str]:
    """Write a line for each age band, or one for all ages if there are many bands.

    One sum taken from another that holds it could give a small count, as all races less White would. So wherever
    that might be done, between files or between nested bands, sums are given only to the ten.
    """
    rows = _each_death_once(rows)
    bands = bands_of(rows)
    in_tens = beside_other_files or any(first.overlaps(second) for first, second in combinations(bands, 2))
    if len(bands) > _MOST_BANDS_LISTED:
        parts = {"all ages": _without_wider_ages(rows)}
    else:
        parts = {f"age {Band(*ages)}": in_band for ages, in_band in rows.groupby(AGES)}
    lines = [f"  {ages + ':':<16}{_sum(part, in_tens)}{_details(part)}" for ages, part in parts.items()]
    return ["Deaths:", *lines]


def _each_death_once(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a total stands beside its parts, keep the one or the other."""
    rows = without_race_parts(with_months(rows).drop_duplicates([*KEY, *MONTHS]))
    for column, total, alike in [("group", "all", ["sex"]), ("sex", BOTH, ["group", "race"])]:
        is_total = rows[column] == total
        rows = rows[is_total | ~is_in(rows, ["area", *YEARS, *AGES, *alike], rows[is_total])]
    areas = set(rows["area"].unique())
    larger = {area[:2] for area in areas if len(area) > len(NATION)}
    if len(areas) > 1:
        larger.add(NATION)
    return rows[~rows["area"].isin(larger) & in_periods(rows, shortest_periods(periods_of(rows)))]


def _without_wider_ages(rows: pd.DataFrame) -> pd.DataFrame:
    bands = bands_of(rows)
    narrowest = [wide for wide in bands if not any(wide != other and wide.holds(other) for other in bands)]
    return rows[is_in(rows, AGES, pd.DataFrame(narrowest, columns=AGES))]


def _sum(rows: pd.DataFrame, in_tens: bool) -> str:
    least = int(rows["least"].sum())
    most = int(rows["most"].sum())
    shown = int(rows["least"][rows["least"] == rows["most"]].sum())
    if 1 <= shown <= MOST_HIDDEN:
        # The shown counts enter as one more hidden count would.
        least += 1 - shown
        most += MOST_HIDDEN - shown
    if in_tens and most > 0:
        least = max(least // 10 * 10, min(least, 1))
        most = most // 10 * 10 + 9
    return f"{least:,} deaths" if least == most else f"{least:,} to {most:,} deaths"


def _details(rows: pd.DataFrame) -> str:
    # Rows that are left out for having no deaths go unsaid: their number would tell how the rest divide.
    states = {
        "suppressed": (rows["least"] < rows["most"]) & (rows["line"] > 0),
        "absent": is_absent(rows),
        "with no population": rows["person_years"].isna(),
    }
    details = [f"{counted(int(which.sum()), 'row')} {what}" for what, which in states.items() if which.any()]
    return f" ({', '.join(details)})" if details else ""
