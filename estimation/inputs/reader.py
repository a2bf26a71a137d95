"""The one path from a file to rows of counts or of populations."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

import pandas as pd

from estimation.errors import InputError, counted, unknown_name
from estimation.geography.areas import names, renamed
from estimation.inputs.births import BIRTHS
from estimation.inputs.census import census_rows, is_census
from estimation.inputs.columns import find_roles, plain, refuse_near_misses
from estimation.inputs.dimensions import names_a_subset, read_dimensions, with_groups
from estimation.inputs.hidden import absent_rows, death_ranges
from estimation.inputs.query import Query, read_query
from estimation.inputs.source import COUNT_COLUMNS, MOST_HIDDEN, PLAIN_TABLE, POPULATION_COLUMNS, Absent, Source
from estimation.inputs.text import TextTable, read_text_table
from estimation.inputs.values import NOT_GIVEN, parse_column, parse_number, uses_decimal_comma
from estimation.strata import RACES

_TABLE_SUFFIXES = {".csv", ".txt", ".tsv", ".xls", ".xlsx", ".gz"}


def read_files(paths: Iterable[Path], absent: Absent | None = None) -> list[Source]:
    """Read files, and the tables directly inside folders. The same content counts once."""
    if absent not in (None, *get_args(Absent)):
        raise unknown_name("meaning of absent rows", absent, get_args(Absent))
    files = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        if not path.is_dir():
            files.append(path)
        elif inside := sorted(file for file in path.glob("[!.]*") if file.suffix.lower() in _TABLE_SUFFIXES):
            files += inside
        else:
            raise InputError("The folder holds no tables.", "Give one with .csv, .txt or .gz files.", str(path))
    sources: dict[str, Source] = {}
    for source in (read_file(file, absent) for file in files):
        sources.setdefault(source.sha256, source)
    return list(sources.values())


def read_file(path: Path, absent: Absent | None = None) -> Source:
    """`absent` says what the rows that a table leaves out mean; a WONDER footer says so itself."""
    table = read_text_table(path)
    source = Source(table.file, table.sha256, "Census county population estimates", pd.DataFrame())
    rows = census_rows(table, source.notes) if is_census(table) else _table_rows(table, source, absent)
    for old in sorted(renamed().keys() & set(rows["area"])):
        new = renamed()[old]
        source.notes.append(f"Code {old} is retired and is read as its new code {new}, {names()[new]}.")
        if "name" in rows:
            rows.loc[rows["area"] == old, "name"] = names()[new]
    rows = rows.assign(area=rows["area"].replace(renamed()), file=table.file)
    source.rows = rows[COUNT_COLUMNS if "least" in rows else POPULATION_COLUMNS].reset_index(drop=True)
    source.race_scheme = _race_scheme(set(rows["race"]), source.layout)
    return source


def _race_scheme(races: set[str], layout: str) -> str:
    if races <= {"all", "unknown"}:
        return ""
    if races & (set(RACES["single"]) - set(RACES["bridged"])) or re.search(r"Single.Race|Provisional", layout):
        return "single"
    return "bridged" if "api" in races or "WONDER" in layout else ""


def _table_rows(table: TextTable, source: Source, absent: Absent | None) -> pd.DataFrame:
    query = read_query(table.footer, table.file) if table.footer else None
    cells = _cells_by_role(table, source.notes)
    columns = {plain(name) for name in table.cells}
    is_usmdb = "popcode" in columns
    source.layout = f"CDC WONDER, {query.dataset}" if query else "USMDB input" if is_usmdb else PLAIN_TABLE
    if query:
        source.limits += query.limits
        if query.provisional or "Provisional" in query.dataset:
            source.notes.append("It is from WONDER's provisional database; recent counts will still rise.")
    else:
        refuse_near_misses(table.cells.columns, table.file)
        source.limits += [f"it has a column '{name}'" for name in table.cells if names_a_subset(name)]

    rows = read_dimensions(cells, query, table.file, source.notes, source.limits)
    rows["person_years"] = _populations(cells["population"], table) if "population" in cells else float("nan")
    if "births" in cells and not cells.keys() & {"deaths", "population"}:
        source.layout = BIRTHS
        rows = rows.assign(age_from=0, age_to=1, person_years=_populations(cells["births"], table))
    if "deaths" not in cells:
        return with_groups(rows.dropna(subset="person_years"))

    decimal_comma = not is_usmdb and uses_decimal_comma(cells["deaths"], table.delimiter, table.file)
    ranges = death_ranges(cells["deaths"], query, is_usmdb, decimal_comma, table.file, source.notes)
    rows = rows.join(ranges).assign(line=rows.index)
    if not source.limits:
        meaning = _meaning_of_absence(rows, query, columns, absent)
        by_county = bool(cells.keys() & {"county", "county_code"})
        rows = pd.concat([rows, absent_rows(rows, query, by_county, meaning, source.notes)], ignore_index=True)
    rows = rows.dropna(subset="least").fillna({"name": ""})
    if rows.empty:
        raise InputError("No row has a death count.", "Fill the deaths column, or remove it.", table.file)
    return with_groups(rows.astype({"least": int, "most": int, "line": int}))


def _cells_by_role(table: TextTable, notes: list[str]) -> dict[str, pd.Series]:
    roles = find_roles(table.cells.columns)
    for name in roles.values():
        if sum(plain(other) == plain(name) for other in table.cells) > 1:
            raise InputError(f"Two columns are named '{name}'.", "Remove or rename one.", table.file)
    cells = table.cells[list(roles.values())].set_axis(list(roles), axis=1)
    labels = cells.drop(columns=["deaths", "population", "births"], errors="ignore").fillna("")
    # A total says so in its first label, and leaves blank what it sums over.
    is_total = labels.apply(lambda column: column.str.lower() == "total")
    totals = is_total.get("notes", False) | (
        is_total.any(axis=1) & (labels.drop(columns="notes", errors="ignore") == "").any(axis=1)
    )
    # Remarks under a table fill the first cell alone.
    remarks = (table.cells.iloc[:, 1:].fillna("") == "").all(axis=1).iloc[::-1].cummin().iloc[::-1]
    remarks &= table.cells.iloc[:, 0].str.contains(r"[A-Za-z].*\s")
    if remarks.any():
        notes.append(f"{counted(remarks.sum(), 'line')} of text under the table are passed over.")
    partial = labels["year"].str.contains("partial") if "year" in labels else pd.Series(False, labels.index)
    if partial.any():
        notes.append(f"Rows for {labels['year'][partial].iloc[0]} are left out: the year is not complete.")
    cells = cells[~(totals | remarks | partial)]
    if cells.empty:
        raise InputError("It has no rows but totals or part-years.", "Export whole years by age.", table.file)
    short = cells.drop(columns="notes", errors="ignore").isna().any(axis=1)
    if short.any():
        raise InputError(
            "The row has fewer cells than the header, as when a file is cut short.",
            "Complete the row, or export the file again.",
            table.file,
            short.idxmax(),
        )
    return {role: cells[role].astype(str).rename(name) for role, name in roles.items()}


def _populations(cells: pd.Series, table: TextTable) -> pd.Series:
    decimal_comma = uses_decimal_comma(cells, table.delimiter, table.file)

    def parse(text: str) -> float:
        given = text.lower() not in NOT_GIVEN | {"suppressed"}
        return parse_number(text, decimal_comma) if given else float("nan")

    return parse_column(cells, parse, table.file)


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
