"""The Census Bureau's county totals, `co-est…-alldata`, which estimate deaths for each year from July to June."""

import re
from collections.abc import Iterable

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import ALL_AGES, BOTH
from estimation.inputs.rows.source import CENSUS_DEATHS, Absent, Contents, Restriction
from estimation.inputs.text.columns import plain
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import parse_numbers

# The Bureau has no certificates yet for the last years of a vintage, and projects them.
_PROJECTED_YEARS = 2


def is_header(names: Iterable[str]) -> bool:
    names = list(names)
    return {"state", "county"} <= set(map(plain, names)) and bool(_columns_by_year(names))


def recognizes(table: TextTable) -> bool:
    return is_header(table.cells.columns) and bool(table.name_of("SUMLEV"))


def read(table: TextTable, absent: Absent | None) -> Contents:
    """Read each county's deaths. A column is named for the year in whose June it ends."""
    columns = _columns_by_year(table.cells.columns)
    years = sorted(columns)
    # A series starts on the April 1 of a census.
    kept = [year for year in years[:-_PROJECTED_YEARS] if year != years[0] or year % 10]
    state = parse_numbers(table.column("STATE"), table).astype(int)
    county = parse_numbers(table.column("COUNTY"), table).astype(int)
    if not kept or not county.any():
        cause = "It has no counties' deaths for a whole year, other than those that the Census Bureau projected."
        raise InputError(cause, "Give the county file as published, or leave it out.", table.file)
    areas = (state * 1000 + county).astype(str).str.zfill(5)
    blocks = []
    for year in kept:
        deaths = parse_numbers(table.column(columns[year]), table).round().astype(int)
        block = pd.DataFrame({"area": areas, "least": deaths, "most": deaths, "line": areas.index})
        blocks.append(block[county > 0].assign(first_year=year - 1, first_month=7, last_year=year, last_month=6))
    rows = pd.concat(blocks).assign(age_from=ALL_AGES.start, age_to=ALL_AGES.end, sex=BOTH, group="all", race="all")
    text = (
        "Its deaths are the Census Bureau's estimates, from July to June. Those for "
        f"{some(year for year in years if year not in kept)} are left out: they are projected, or for three months."
    )
    return Contents(
        CENSUS_DEATHS,
        rows.assign(name="", person_years=float("nan")),
        (Note("census-deaths", text),),
        (Restriction("estimates for years from July to June", is_by_month=True),),
    )


def _columns_by_year(names: Iterable[str]) -> dict[int, str]:
    return {int(found[1]): name for name in names if (found := re.fullmatch(r"deaths(\d{4})", plain(name)))}
