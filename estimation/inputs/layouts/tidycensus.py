"""Populations as R's tidycensus saves them, from `get_estimates(product = "characteristics")`."""

from collections.abc import Iterable
from dataclasses import replace

from estimation.inputs.conventions.counts import Dialect
from estimation.inputs.layouts.plain_table import read_in_dialect
from estimation.inputs.rows.source import Absent, Contents
from estimation.inputs.text.columns import find_roles, plain
from estimation.inputs.text.table import TextTable

_DIALECT = Dialect("Census estimates from tidycensus")


def is_header(header: Iterable[str]) -> bool:
    names = set(map(plain, header))
    return {"geoid", "name", "agegroup", "value"} <= names and not find_roles(names).keys() & {"deaths", "population"}


def recognizes(table: TextTable) -> bool:
    return is_header(table.cells.columns)


def read(table: TextTable, absent: Absent | None) -> Contents:
    return read_in_dialect(_as_plain_table(table), _DIALECT, absent)


def _as_plain_table(table: TextTable) -> TextTable:
    """Take `value` as the population, and keep only the five-year ages where it has broader ones too."""
    cells = table.cells.rename(columns={table.name_of("value"): "population"})
    if table.name_of("race") and not table.name_of("hisp"):
        cells = cells.assign(hisp="All")
    # The others, such as '18 to 64 years' and 'Median age', do not begin so.
    is_five_year = table.column("agegroup").str.startswith("Age ")
    return replace(table, cells=cells[is_five_year] if is_five_year.any() else cells)
