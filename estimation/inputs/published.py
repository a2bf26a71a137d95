"""County life expectancies that others have published, to compare ours with. They are never fitted or stored."""

import re
from pathlib import Path

import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import counties, renamed
from estimation.inputs.columns import plain
from estimation.inputs.text import read_text_table

_CODES = ("5digitfipscode", "fipscode", "fips", "countyfips", "geoid", "countycode")
# County Health Rankings calls life expectancy v147.
_VALUES = re.compile(r"^(lifeexpectancy|e0|v147rawvalue|v147race)")
_NOT_VALUES = re.compile(r"ci(low|high)|95ci|flag|numerator|denominator|lower|upper")
_PLAUSIBLE = (40, 125)


def read_published(path: Path) -> pd.DataFrame:
    """A column for each series in a file from County Health Rankings or IHME, by county."""
    table = read_text_table(path, one_of=_CODES)
    cells = table.cells.loc[:, ~table.cells.columns.duplicated()].fillna("")
    columns = {plain(name): name for name in cells}
    codes = pd.to_numeric(cells[next(columns[name] for name in _CODES if name in columns)], errors="coerce")
    state = columns.get("statecode") or columns.get("statefipscode")
    if state and codes.max() < 1000:
        codes += 1000 * pd.to_numeric(cells[state], errors="coerce")
    wanted = [name for key, name in columns.items() if _VALUES.search(key) and not _NOT_VALUES.search(key)]
    # IHME writes a value and its limits in one cell.
    values = (
        cells[wanted].map(lambda text: text.partition("(")[0].replace(",", ".")).apply(pd.to_numeric, errors="coerce")
    )
    values = values.set_axis(codes.map(lambda code: f"{code:05.0f}").replace(renamed()))
    values = values[values.index.isin(counties().index)]
    values = values.where((values >= _PLAUSIBLE[0]) & (values <= _PLAUSIBLE[1])).dropna(how="all", axis=1)
    if values.empty:
        raise InputError(
            "It has no life expectancies for counties.",
            "Give a file from County Health Rankings or IHME, or a table with the columns fips and life expectancy.",
            table.file,
        )
    if len(values.dropna(how="all")) > 1.5 * values.index.nunique():
        raise InputError("It has several rows for each county.", "Keep one year, sex, age and group.", table.file)
    return values.groupby(level=0).last()
