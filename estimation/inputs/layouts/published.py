"""County life expectancies that others have published, to compare ours with. They are never fitted or stored."""

import re
from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError
from estimation.geography.areas import counties
from estimation.inputs.columns.areas import read_counties
from estimation.inputs.text.columns import COUNTY_COLUMNS, Header, plain
from estimation.inputs.text.table import read_text_table
from estimation.inputs.text.values import NOT_GIVEN, parse_numbers

# County Health Rankings calls life expectancy v147.
_VALUES = re.compile(r"^(lifeexpectancy|e0|v147rawvalue|v147race)")
_NOT_VALUES = re.compile(r"ci(low|high)|95ci|flag|numerator|denominator|lower|upper")
_PLAUSIBLE = (40, 125)


def _is_series(name: str) -> bool:
    return bool(_VALUES.search(plain(name))) and not _NOT_VALUES.search(plain(name))


_HEADER = Header(
    lambda cells: any(map(_is_series, cells)) and any(plain(name) in COUNTY_COLUMNS for name in cells),
    "It has no life expectancies for counties.",
    "Give a file from County Health Rankings or IHME, or a table with the columns fips and life expectancy.",
)


def read_published(path: Path) -> pd.DataFrame:
    """Read a file from County Health Rankings or IHME into a column for each series, by county."""
    table = read_text_table(path, _HEADER).without_remarks()
    codes = read_counties(table)
    codes = codes[codes.isin(counties().index)]
    series = {}
    for name in filter(_is_series, table.cells):
        # IHME writes a value and its limits in one cell.
        cells = table.column(name)[codes.index].str.replace(r"\s*\(.*", "", regex=True)
        series[name] = parse_numbers(cells, table, NOT_GIVEN | {"suppressed", "*", "-"}, small=True)
    values = pd.DataFrame(series)
    values = values.where((values >= _PLAUSIBLE[0]) & (values <= _PLAUSIBLE[1])).dropna(how="all", axis=1)
    if values.empty:
        raise InputError(_HEADER.lack, _HEADER.remedy, table.file)
    # A county may be listed under its old code too, with no value or the same one.
    if (several := (values.groupby(codes).transform("nunique") > 1).any(axis=1)).any():
        cause = f"It has several rows for county {codes[several.idxmax()]}."
        raise InputError(cause, "Keep one year, sex, age and group.", table.file, several.idxmax())
    return values.groupby(codes).last().rename_axis(None)
