"""Stretches of time that need not be whole years."""

import calendar
from typing import NamedTuple

import pandas as pd

from estimation.core.strata import Period

SPAN = ["first_year", "first_month", "last_year", "last_month"]
MONTHS = ["first_month", "last_month"]


class Span(NamedTuple):
    """From a month of one year through a month of the same year or a later one."""

    first_year: int
    first_month: int
    last_year: int
    last_month: int

    def __str__(self) -> str:
        if self.is_whole_years:
            return str(self.period)
        first = calendar.month_name[self.first_month]
        last = f"{calendar.month_name[self.last_month]} {self.last_year}"
        if self.first_year < self.last_year:
            return f"{first} {self.first_year} to {last}"
        return last if self.first_month == self.last_month else f"{first} to {last}"

    @property
    def period(self) -> Period:
        return Period(self.first_year, self.last_year)

    @property
    def is_whole_years(self) -> bool:
        return (self.first_month, self.last_month) == (1, 12)

    @property
    def months(self) -> range:
        """Its months, counted from January of year 0."""
        return range(12 * self.first_year + self.first_month - 1, 12 * self.last_year + self.last_month)


def with_months(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that name no months are for whole years."""
    return rows if "first_month" in rows else rows.assign(first_month=1, last_month=12)


def spans_of(rows: pd.DataFrame) -> list[Span]:
    return sorted(Span(*span) for span in with_months(rows)[SPAN].drop_duplicates().to_numpy().tolist())
