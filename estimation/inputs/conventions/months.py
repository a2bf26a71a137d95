"""Rows for parts of years: from a column of months, or from the months that a query chose."""

import calendar
import re
from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from estimation.core.errors import InputError
from estimation.inputs.rows.spans import Span
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import BadCell, as_typed, parse_column

_NUMBER_OF = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
    if name
} | {"sept": 9}
# A spreadsheet turns WONDER's codes into dates, and leaves its labels as they are.
MONTH_COLUMNS = ("Month", "Month Code", "Month of death")


def parse_month(text: str) -> tuple[int, int]:
    """Read 'Mar., 2020', '2020/03', 'March' or '3' as (year, month). The year is 0 where it is not given."""
    label = re.sub(r" ?\(provisional.*\)$", "", as_typed(text).lower())
    year = month = 0
    if found := re.fullmatch(r"(\d{4})[-/](\d\d?)(?:[-/]0?1(?: 00:00:00)?)?", label):
        year = int(found[1])
        month = int(found[2])
    elif found := re.fullmatch(r"([a-z]+)[.,]*(?: +(\d{4}))?", label):
        year = int(found[2] or 0)
        month = _NUMBER_OF.get(found[1], 0)
    elif re.fullmatch(r"[0-9]{1,2}", label):
        month = int(label)
    if not 1 <= month <= 12:
        raise BadCell(text, "is not a month", "Write a month as 2020/03, or as 3 beside a column named year.")
    return year, month


def month_column(table: TextTable) -> pd.Series | None:
    """Find a column that gives each row one month, with its year there or in another column."""
    for name in filter(table.name_of, MONTH_COLUMNS):
        try:
            months = parse_column(table.column(name), parse_month, table.file)
        except InputError:
            continue
        if "year" in table.by_role() or all(year for year, _ in set(months)):
            return table.column(name)
    return None


def unbroken_spans(months: Iterable[tuple[int, int]]) -> list[Span]:
    """Cover these (year, month) with as few spans as possible."""
    numbered = enumerate(sorted(set(months)))
    runs = [list(run) for _, run in groupby(numbered, lambda pair: 12 * pair[1][0] + pair[1][1] - pair[0])]
    return [Span(*run[0][1], *run[-1][1]) for run in runs]
