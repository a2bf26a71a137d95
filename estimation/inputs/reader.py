"""The one path from a file to rows of counts or of populations."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some, unknown_name
from estimation.core.notes import Note
from estimation.core.strata import RACES
from estimation.geography.areas import names, renamed
from estimation.inputs.columns.others import refuse_unclear_in_table
from estimation.inputs.columns.rivals import without_rivals
from estimation.inputs.columns.subsets import is_split_by_cause, limiting_columns, limiting_remarks
from estimation.inputs.layouts.absent import absent_rows, refuse_cut_off
from estimation.inputs.layouts.census import census_rows, is_census
from estimation.inputs.layouts.dimensions import read_dimensions, with_groups
from estimation.inputs.layouts.hidden import death_ranges
from estimation.inputs.layouts.origins import judge_origin
from estimation.inputs.layouts.records import counted_records, is_records, lists_deaths
from estimation.inputs.layouts.tidycensus import TIDYCENSUS, as_plain_table, is_tidycensus
from estimation.inputs.layouts.unplaced import placed
from estimation.inputs.layouts.wonder_query import Query, read_query
from estimation.inputs.populations.births import BIRTHS
from estimation.inputs.rows.source import COUNT_COLUMNS, MOST_HIDDEN, PLAIN_TABLE, POPULATION_COLUMNS, Absent, Source
from estimation.inputs.text.columns import Header, find_roles, plain, refuse_near_misses
from estimation.inputs.text.folders import list_files
from estimation.inputs.text.privacy import discreet_errors, is_about_people, refuse_rare_names, without_names
from estimation.inputs.text.table import TextTable, read_text_table
from estimation.inputs.text.values import NOT_GIVEN, parse_numbers, uses_decimal_comma

_NO_POPULATION = NOT_GIVEN | {"suppressed"}
_AMOUNTS = {"deaths", "population", "births"}
_NO_FOOTER = (
    "It has lost its WONDER footer, so it is taken to hold all causes, whole years, and every sex and group that its "
    "columns do not name."
)


def _is_header(cells: list[str]) -> bool:
    roles = find_roles(cells)
    return (len(roles) > 1 and bool(roles.keys() & _AMOUNTS)) or lists_deaths(cells) or is_tidycensus(cells)


COUNTS_HEADER = Header(
    _is_header,
    "No header names a deaths or population column beside an area, year or age column.",
    "Give a WONDER export, a Census population file, a table with the columns fips, year, age, sex, deaths, "
    "population, or one with a row for each death and the columns fips, date_of_death, age, sex.",
)


def read_files(paths: Iterable[Path], absent: Absent | None = None) -> list[Source]:
    """Read files, and the tables directly inside folders. The same content counts once."""
    if absent not in (None, *get_args(Absent)):
        raise unknown_name("meaning of absent rows", absent, get_args(Absent))
    notes: list[Note] = []
    sources: dict[str, Source] = {}
    for file in list_files(map(Path, [paths] if isinstance(paths, str | Path) else paths), notes):
        source = read_file(file, absent)
        first = sources.setdefault(source.sha256, source)
        if first.file != source.file:
            first.notes.append(Note("same-content", f"{file.name} has the same content, which counts once."))
    for first in list(sources.values())[:1]:
        first.notes += notes
    return list(sources.values())


def read_file(path: Path, absent: Absent | None = None) -> Source:
    """`absent` says what the rows that a table leaves out mean; a WONDER footer says so itself."""
    try:
        table = read_text_table(path, COUNTS_HEADER).without_remarks()
        with discreet_errors(table):
            return _read_source(table, absent)
    except MemoryError:
        cause = "There is not enough memory to read it."
        raise InputError(cause, "Split it by year or by state, or keep fewer columns.", str(path)) from None


def _read_source(table: TextTable, absent: Absent | None) -> Source:
    source = Source(table.file, table.sha256, "Census county population estimates", pd.DataFrame())
    if table.remarks:
        source.notes.append(
            Note("remarks-passed-over", f"Text round the table is passed over (line {some(sorted(table.remarks))}).")
        )
    if has_people := is_about_people(table):
        table = without_names(table)
    if is_census(table):
        rows = census_rows(table)
    elif is_records(table):
        rows = counted_records(table, source)
    else:
        rows = _table_rows(table, source, absent)
    if has_people and "least" in rows:
        refuse_rare_names(rows, table.file)
    for old in sorted(renamed().keys() & set(rows["area"].unique())):
        new = renamed()[old]
        source.notes.append(
            Note("retired-code", f"Code {old} is retired and is read as its new code {new}, {names()[new]}.")
        )
        if "name" in rows:
            rows.loc[rows["area"] == old, "name"] = names()[new]
    rows = rows.assign(area=rows["area"].replace(renamed()), file=table.file)
    source.rows = rows[COUNT_COLUMNS if "least" in rows else POPULATION_COLUMNS].reset_index(drop=True)
    judge_origin(source, table)
    source.race_scheme = _race_scheme(set(rows["race"].unique()), source.layout)
    return source


def _race_scheme(races: set[str], layout: str) -> str:
    if races <= {"all", "unknown"}:
        return ""
    if races & (set(RACES["single"]) - set(RACES["bridged"])) or re.search(r"Single.Race|Provisional", layout):
        return "single"
    return "bridged" if "api" in races or "WONDER" in layout else ""


def _table_rows(table: TextTable, source: Source, absent: Absent | None) -> pd.DataFrame:
    query = read_query(table.footer, table.file) if table.footer else None
    columns = {plain(name) for name in table.cells}
    is_usmdb = "popcode" in columns
    source.layout = f"CDC WONDER, {query.dataset}" if query else "USMDB input" if is_usmdb else PLAIN_TABLE
    if is_tidycensus(columns):
        source.layout, table = TIDYCENSUS, as_plain_table(table)
    table = _without_totals(table, source.notes)
    table = table if query else without_rivals(table, False, source.notes)
    cells = {role: table.column(name) for role, name in find_roles(table.cells.columns).items() if role != "notes"}
    if query:
        source.limits += query.limits
        if query.provisional or "Provisional" in query.dataset:
            source.notes.append(
                Note("provisional-database", "It is from WONDER's provisional database; recent counts will still rise.")
            )
    else:
        refuse_near_misses(table.cells.columns, table.file)
        if "deaths" in cells:
            source.limits += limiting_columns(table) + limiting_remarks(table)
            source.notes += [Note("no-footer", _NO_FOOTER)] * ({"cruderate", "deaths"} <= columns)
        # A file by cause is read for the split by cause. One with any other limit is only ever described.
        if all(map(is_split_by_cause, source.limits)):
            refuse_unclear_in_table(table)
        cells = placed(cells, False, table.file, source.notes)

    rows = read_dimensions(cells, query, table.file, source.notes, source.limits)
    rows["person_years"] = (
        parse_numbers(cells["population"], table, _NO_POPULATION) if "population" in cells else np.nan
    )
    if "births" in cells and not cells.keys() & {"deaths", "population"}:
        source.layout = BIRTHS
        rows = rows.assign(age_from=0, age_to=1, person_years=parse_numbers(cells["births"], table, _NO_POPULATION))
    if "deaths" not in cells:
        if rows["person_years"].isna().all():
            raise InputError("It has no populations: no row gives a number.", "Fill the column.", table.file)
        return with_groups(rows.dropna(subset="person_years"))

    # The USMDB's deaths may be fractions, so there a lone point is a decimal one.
    has_points = is_usmdb and table.delimiter != ";"
    decimal_comma = not has_points and uses_decimal_comma(cells["deaths"], table.delimiter, table.file)
    ranges = death_ranges(cells["deaths"], query, absent, is_usmdb, decimal_comma, table.file, source.notes)
    rows = rows.join(ranges).assign(line=rows.index)
    if not source.limits:
        meaning = _meaning_of_absence(rows, query, columns, absent)
        if meaning == "unknown" and not (absent or query):
            refuse_cut_off(rows, table.file)
        by_county = bool(cells.keys() & {"county", "county_code"})
        left_out = absent_rows(rows, query, by_county, meaning, table.file, source.notes)
        rows = pd.concat([rows, left_out], ignore_index=True)
    rows = rows.dropna(subset="least").fillna({"name": ""})
    if rows.empty:
        raise InputError("No row has a death count.", "Fill the deaths column, or remove it.", table.file)
    return with_groups(rows.astype({"least": int, "most": int, "line": int}))


def _without_totals(table: TextTable, notes: list[Note]) -> TextTable:
    """The table without the rows for totals and part-years."""
    roles = find_roles(table.cells.columns)
    cells = table.cells.loc[:, ~table.cells.columns.duplicated()]
    labels = pd.DataFrame({role: cells[name].fillna("") for role, name in roles.items() if role not in _AMOUNTS})
    # A total says so in its first label, and leaves blank what it sums over.
    is_total = labels.apply(lambda column: column.str.fullmatch("(grand )?totals?", case=False)).astype(bool)
    dropped = is_total.get("notes", False) | (
        is_total.any(axis=1) & (labels.drop(columns="notes", errors="ignore") == "").any(axis=1)
    )
    if dropped.any():
        notes.append(
            Note(
                "totals-not-used",
                f"Rows of totals are not used ({counted(dropped.sum(), 'row')}, from line {dropped.idxmax()}).",
            )
        )
    if "year" in labels and (partial := labels["year"].str.contains("partial|ytd|to date", case=False)).any():
        years = some(labels["year"][partial].str.extract(r"(\d{4})", expand=False).dropna()) or "one year"
        notes.append(Note("part-year-left-out", f"Rows for {years} are left out: the year is not complete."))
        dropped |= partial
    if labels.empty or dropped.all():
        raise InputError("It has no rows but totals or part-years.", "Export whole years by age.", table.file)
    return replace(table, cells=table.cells[~dropped])


def _meaning_of_absence(rows: pd.DataFrame, query: Query | None, columns: set[str], stated: Absent | None) -> Absent:
    if query and not (query.shows_zeros and query.shows_suppressed):
        return "hidden"
    if stated or query:
        return stated or "unknown"
    if "popcode" in columns:
        return "zero"
    # An export that lost its footer in a spreadsheet keeps WONDER's column names, and has no small count.
    looks_like_wonder = bool(columns & {"countycode", "statecode"}) and rows["least"].min() > MOST_HIDDEN
    return "hidden" if looks_like_wonder else "unknown"
