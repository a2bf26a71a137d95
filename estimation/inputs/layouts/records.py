"""A department's list with one row for each death, counted into the rows that any other table has."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from estimation.core.errors import InputError
from estimation.core.notes import Note
from estimation.core.strata import RACES, STANDARD_AGES, bands_from
from estimation.inputs.columns.others import age_unit_column, refuse_unclear_in_list
from estimation.inputs.columns.rivals import without_rivals
from estimation.inputs.columns.subsets import (
    BY_OCCURRENCE,
    CAUSE_COLUMN,
    is_place_of_death,
    limiting_constants,
    limiting_remarks,
)
from estimation.inputs.layouts.absent import absent_rows
from estimation.inputs.layouts.dimensions import DIMENSIONS, read_dimensions, with_groups
from estimation.inputs.layouts.record_dates import missing_months, read_dates
from estimation.inputs.layouts.unplaced import NOT_STATED, placed
from estimation.inputs.rows.source import AGES, MOST_HIDDEN, Source, bands_of
from estimation.inputs.text.columns import find_roles, plain, refuse_near_misses
from estimation.inputs.text.privacy import OF_ONE_DEATH
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import BadCell, parse_choice, parse_column, parse_number

RECORDS = "one row for each death"
# With one of these, a row may stand for many deaths.
_COUNT_LIKE = re.compile(r"n|num|number|freq|frequency|total|value|weight|cases|obs|observed|.*deaths|.*count|.*rate")
_MOST_UNKNOWN_AGES = 0.01
_OLDEST, _UNKNOWN_AGE = 125, 999
_UNITS = {
    "years": "years, year, yrs, yr, y",
    "months": "months, month, mos, mo",
    "weeks": "weeks, week, wks, wk",
    "days": "days, day, d",
    "hours": "hours, hour, hrs, hr, h",
    "minutes": "minutes, minute, mins, min",
}
# The death certificate's own boxes.
_DETAILED_RACES = {
    **dict.fromkeys(
        ["asian indian", "chinese", "filipino", "japanese", "korean", "vietnamese", "other asian"], "asian"
    ),
    **dict.fromkeys(["native hawaiian", "guamanian or chamorro", "samoan", "other pacific islander"], "nhpi"),
}
_IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52.2, "days": 365, "hours": 8760, "minutes": 525_600}
# Heart diseases, the largest chapter of the ICD, are about a third of all deaths.
_FEWEST_TO_JUDGE, _MOST_OF_ONE_CHAPTER = 30, 0.75


def lists_deaths(header: Iterable[str]) -> bool:
    """Only a column that describes one death shows it. A table whose counts we cannot find must not pass for one."""
    names = [plain(name) for name in header]
    is_of_one = any(map(OF_ONE_DEATH.fullmatch, names)) and not any(map(_COUNT_LIKE.fullmatch, names))
    roles = find_roles(names).keys()
    return is_of_one and "age" in roles and not roles & {"deaths", "population", "births"}


def is_records(table: TextTable) -> bool:
    """Also a table with a count of 1 in every row, which would otherwise count its like rows once."""
    roles = find_roles(table.cells.columns)
    if "deaths" not in roles or "population" in roles or "age" not in roles or table.footer:
        return lists_deaths(table.cells.columns)
    ones = table.cells.loc[:, table.cells.columns == roles["deaths"]].isin(["1", "1.0"])
    is_enough = len(ones) >= _FEWEST_TO_JUDGE or any(OF_ONE_DEATH.fullmatch(plain(name)) for name in table.cells)
    return is_enough and bool(ones.all(axis=None))


def counted_records(table: TextTable, source: Source) -> pd.DataFrame:
    """Rows by area, year, standard age band and sex; for all groups, and for each if the list has race."""
    source.layout, file = RECORDS, table.file
    _refuse_repeated_certificates(table)
    table = without_rivals(table, True, source.notes)
    roles = find_roles(table.cells.columns)
    cells = {role: table.column(name) for role, name in roles.items() if role not in ("notes", "age_width", "deaths")}
    if not cells.keys() & {"county", "county_code"}:
        _refuse_without_county(table)
    refuse_near_misses(table.cells.columns, file)
    refuse_unclear_in_list(table)
    source.limits += limiting_remarks(table) + limiting_constants(table) + _one_cause(table)
    if (dates := read_dates(table, cells)) is not None:
        cells["year"] = dates.dt.year.astype(str).rename("year")
        source.limits += missing_months(dates)
    cells["age"] = _age_labels(cells["age"], table)
    _refuse_many_unknown_ages(cells["age"], file)
    for role in cells.keys() & {"race", "origin"}:
        cells[role] = cells[role].mask(cells[role].str.lower().isin(NOT_STATED), "unknown")
    if "race" in cells:
        cells["race"] = cells["race"].str.lower().map(_DETAILED_RACES).fillna(cells["race"])
    cells = placed(cells, True, file, source.notes)
    deaths = _with_totals(read_dimensions(cells, None, file, source.notes, source.limits), source.notes)
    keys = [column for dimension in DIMENSIONS for column in dimension]
    rows = (
        deaths.reset_index(names="line").groupby(keys, as_index=False).agg(least=("line", "size"), line=("line", "min"))
    )
    rows = _with_every_band(rows.assign(most=rows["least"]))
    source.notes.append(
        Note(
            "one-row-one-death",
            "Each row is counted as one death of a resident"
            + ("." if dates is not None else ", and each year is taken to be whole.")
            + " Where an area in the file has no row for an age, nobody died.",
        )
    )
    rows = pd.concat([rows, absent_rows(rows, None, True, "zero", file, [])], ignore_index=True)
    return with_groups(rows.assign(name="", person_years=np.nan))


def _refuse_without_county(table: TextTable) -> None:
    by_occurrence = any(map(is_place_of_death, table.cells))
    cause = f"Its deaths are {BY_OCCURRENCE}." if by_occurrence else "It lists deaths, but not their counties."
    raise InputError(cause, "Give each person's county of residence in a column named fips or county.", table.file)


def _refuse_repeated_certificates(table: TextTable) -> None:
    """Numbers may start again each year, so only rows that are alike in every cell are the same death."""
    numbered = any(
        re.fullmatch(r"id|(certificate|record|statefile|death)(id|no|number)", plain(n)) for n in table.cells
    )
    if numbered and (repeated := table.cells.duplicated()).any():
        cause = "The row repeats an earlier one, with the same record number."
        raise InputError(cause, "Keep one row for each death.", table.file, repeated.idxmax())


def _one_cause(table: TextTable) -> list[str]:
    """Judged by the first column of causes, since the later ones are for contributing causes."""
    name = next((name for name in table.cells if CAUSE_COLUMN.search(name)), None)
    causes = table.column(name) if name else pd.Series(dtype=str)
    chapters = causes[causes != ""].str.upper().str.replace(r"^([A-Z])\d\d.*", r"\1", regex=True)
    if len(chapters) < _FEWEST_TO_JUDGE or chapters.value_counts(normalize=True).iloc[0] < _MOST_OF_ONE_CHAPTER:
        return []
    return [f"one cause of death only, or a few (column '{name}')"]


def _age_labels(ages: pd.Series, table: TextTable) -> pd.Series:
    """Exact ages as the labels of standard bands. Ages that are already in bands stay."""
    unknown = ages.str.lower().isin(NOT_STATED) | ages.str.fullmatch(rf"{_UNKNOWN_AGE}(\.0)?")
    if ages.str.contains(r"\d *(?:-|–|to) *\d").any():
        return ages.mask(unknown, "unknown")
    remedy = "Give the age in years, or leave it blank if it is not known."
    years = parse_column(ages[~unknown], lambda text: parse_number(text.replace(",", "."), remedy=remedy), table.file)
    if unit := age_unit_column(table):
        units = table.column(unit)[~unknown]
        years /= parse_column(units, lambda text: _IN_A_YEAR[parse_choice(text, _UNITS, "unit of age")], table.file)
    if (too_old := years > _OLDEST).any():
        line = too_old.idxmax()
        raise BadCell(ages[line], "is not an age in years", remedy, str(ages.name), table.file, line)
    labels = np.array(["<1", *map(str, bands_from(STANDARD_AGES)[1:])])
    bands = pd.Series(labels[np.searchsorted(STANDARD_AGES, years, "right") - 1], years.index, dtype=str)
    return bands.reindex(ages.index, fill_value="unknown").rename(ages.name)


def _refuse_many_unknown_ages(labels: pd.Series, file: str) -> None:
    """Certificates very seldom lack an age, so many blanks are a fault of the extract, and often are infants."""
    unknown = labels == "unknown"
    if unknown.sum() > max(MOST_HIDDEN, _MOST_UNKNOWN_AGES * len(labels)):
        cause = f"Over {_MOST_UNKNOWN_AGES:.0%} of the deaths have no age."
        raise InputError(cause, "Fill them in, with 0 for infants.", file, unknown.idxmax())


def _with_totals(deaths: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Each death under its group, where the list has races, and again under `all`."""
    everyone = deaths.assign(race="all", origin="")
    if (deaths["race"] == "all").all():
        return everyone
    group = deaths["race"].mask(deaths["origin"].isin(["latino", "unknown"]), deaths["origin"])
    if (group == "other").any():
        # The Census's populations have no other race, so where every race is named, these people are among them.
        named = set(deaths["race"].unique())
        names_every_race = any(named >= set(races) for races in RACES.values())
        group = group.replace("other", "unknown" if names_every_race else "all")
        treatment = "are treated as of unknown race" if names_every_race else "are in no group of their own"
        notes.append(Note("other-race", f"Deaths of race Other count in all groups together, and {treatment}."))
    return pd.concat([everyone, deaths.assign(race=group, origin="")[group != "all"]])


def _with_every_band(rows: pd.DataFrame) -> pd.DataFrame:
    """One zero for each standard band in which nobody in the whole list died, so that it is known as a band."""
    seen = bands_of(rows)
    empty = [band for band in bands_from(STANDARD_AGES) if not any(band.overlaps(other) for other in seen)]
    zeros = rows[rows["race"] == "all"].iloc[[0] * len(empty)].assign(least=0, most=0, line=0)
    zeros[AGES] = np.array(empty, dtype=int).reshape(-1, 2)
    return pd.concat([rows, zeros])
