"""Regions: named sets of counties, from a file, a mapping, or one of the built-in sets."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import GEOGRAPHY, VALDEZ_CORDOVA, counties, renamed, urban_classes
from estimation.inputs.columns import ROLES, plain
from estimation.inputs.text import read_text_table

Regions = tuple[tuple[str, tuple[str, ...]], ...]
"""Each region's name, and its counties' codes."""
URBAN_RURAL, MERGED = "urban-rural", "merged"
MERGED_UNITS_FILE = GEOGRAPHY / "merged_units.csv"
_REGION_COLUMNS = ("region", "regionname", "district", "healthdistrict", "group", "name")
_LONGEST_NAME = 80


class _Checked(tuple):
    """Regions that need not be checked again each time a view is copied."""


@cache
def built_in() -> dict[str, Regions]:
    classes = urban_classes().groupby(urban_classes())
    merged = pd.read_csv(MERGED_UNITS_FILE, dtype=str, index_col="fips")["group"]
    units = counties()["name"].groupby(merged.reindex(counties().index).fillna(counties().index.to_series()))
    return {
        URBAN_RURAL: _Checked((str(name), tuple(own.index)) for name, own in classes),
        MERGED: _Checked(
            (own.iloc[0] + f", and {len(own) - 1} more" * (len(own) > 1), tuple(own.index)) for _, own in units
        ),
    }


def as_regions(given: Regions | Mapping[str, Iterable[str]] | Path | str) -> Regions:
    if isinstance(given, _Checked):
        return given
    if given in (URBAN_RURAL, MERGED):
        return built_in()[str(given)]
    if isinstance(given, Path | str):
        return read_regions(Path(given))
    regions = tuple((_name(name), tuple(sorted({_county(code) for code in own}))) for name, own in dict(given).items())
    if not regions or not all(own for _, own in regions):
        raise InputError("A region has no counties.", "Give each at least one.")
    return _Checked(regions)


def read_regions(path: Path) -> Regions:
    """A table of counties and their regions. With no column of regions, it is one region named after the file."""
    table = read_text_table(path, one_of=("fips", *ROLES["county_code"]))
    columns = {plain(name): name for name in table.cells}
    code_column = next(columns[name] for name in ("fips", *ROLES["county_code"]) if name in columns)
    name_column = next((columns[name] for name in _REGION_COLUMNS if name in columns), None)
    regions: dict[str, list[str]] = {}
    for line, row in table.cells.fillna("").iterrows():
        try:
            name = _name(row[name_column] if name_column else path.name.split(".")[0])
            regions.setdefault(name, []).append(_county(row[code_column]))
        except InputError as error:
            raise InputError(error.cause, error.remedy, table.file, line) from None
    return as_regions(regions)


def _name(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= _LONGEST_NAME or min(name) < " ":
        raise InputError("A region has no usable name.", f"Name it in one line of up to {_LONGEST_NAME} characters.")
    return name


def _county(text: str) -> str:
    code = str(text).strip().removesuffix(".0").zfill(5)
    code = (renamed() | VALDEZ_CORDOVA).get(code, code)
    if code not in counties().index:
        raise InputError(f"'{text}' is not the code of a county.", "Give five-digit FIPS codes, such as 39049.")
    return code
