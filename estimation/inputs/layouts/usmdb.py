"""The input files of the US Mortality DataBase, which name each area in a column PopCode."""

from estimation.inputs.conventions.counts import Dialect
from estimation.inputs.layouts.plain_table import read_in_dialect
from estimation.inputs.rows.source import Absent, Contents
from estimation.inputs.text.table import TextTable

_DIALECT = Dialect("USMDB input", has_fractions=True, omits_zeros=True)


def recognizes(table: TextTable) -> bool:
    return bool(table.name_of("PopCode"))


def read(table: TextTable, absent: Absent | None) -> Contents:
    return read_in_dialect(table, _DIALECT, absent)
