"""Dates of death, and whether they cover whole years."""

import calendar

import pandas as pd

from estimation.inputs.columns.subsets import SOME_MONTHS
from estimation.inputs.rows.source import Restriction
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import BadCell, as_typed, parse_column

# How unlikely a stretch with no deaths must be before the list is taken to leave it out.
_CHANCE = 1e-6
_MOST_DAYS_LEFT = 3
_TIME = r"[ T]\d\d?:\d\d.*$"


def read_dates(table: TextTable, cells: dict[str, pd.Series]) -> pd.Series | None:
    """Read a column of dates; or those of years and months, as each month's first day. Without either, return None."""
    if "date" in cells:
        labels = cells["date"].str.replace(_TIME, "", regex=True)
    elif "year" in cells and (month := table.name_of("month", "monthofdeath", "deathmonth")):
        months_as_given = table.column(month)
        years = parse_column(cells["year"], as_typed, table.file)
        months = parse_column(months_as_given, as_typed, table.file)
        labels = (years + "-" + months + "-01").rename(month)
    else:
        return None
    # Either order gives the same year, and a list long enough to judge by has days past the 12th.
    day_first = bool(labels.str.match(r"(1[3-9]|2\d|3[01])[-/.]\d\d?[-/.]\d{4}").any())

    def parse(text: str) -> pd.Timestamp:
        date = pd.to_datetime(text, format="mixed", dayfirst=day_first and not text[:4].isdigit(), errors="coerce")
        # A year alone, or a spreadsheet's serial number, is not a date.
        if pd.isna(date) or date.tzinfo or not 1900 <= date.year <= 2100 or str(date.year) not in text or len(text) < 7:
            raise BadCell(text, "is not a date with a four-digit year", "Write dates as 2019-03-31.")
        return date

    return parse_column(labels, parse, table.file)


def missing_months(dates: pd.Series) -> list[Restriction]:
    """Find each year that has more time free of deaths than chance would leave.

    All of n deaths miss a given share s of the year with a chance of (1 - s)^n.
    """
    # Departments often give only the month, as its first or middle day.
    is_daily = dates.dt.day.nunique() > 1
    found = []
    for year, in_year in dates.groupby(dates.dt.year):
        empty = [calendar.month_abbr[month] for month in sorted(set(range(1, 13)) - set(in_year.dt.month))]
        days_left = (pd.Timestamp(year, 12, 31) - in_year.max()).days if is_daily else 0
        if (1 - len(empty) / 12) ** len(in_year) < _CHANCE:
            found.append(Restriction(f"{SOME_MONTHS} (none of its deaths in {year} are in {', '.join(empty)})"))
        elif days_left > _MOST_DAYS_LEFT and (1 - days_left / 366) ** len(in_year) < _CHANCE:
            found.append(Restriction(f"{SOME_MONTHS} (its deaths in {year} stop well before the end of the year)"))
    return found
