"""The Census Bureau's county population files: `cc-est…-syasex`, `-agesex` and `-alldata`."""

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.strata import OPEN, SEXES, bands_from
from estimation.inputs.layouts.census_vintages import KNOWN_NAMES, VINTAGES, Vintage, vintage_name
from estimation.inputs.rows.source import AGES, YEARS, Absent, Contents
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import parse_numbers

_FIRST_CALENDAR_YEAR = 1900
_OLDEST_GROUP = 18
_TOTAL_BESIDE_INFANTS = 99
_FIVE_YEARS = bands_from(range(0, 90, 5))
_SEX_SUFFIXES = {"female": "FEM", "male": "MALE"}
_RACE_STEMS = {"WA": "white", "BA": "black", "IA": "aian", "AA": "asian", "NA": "nhpi", "TOM": "multiracial"}
_PEOPLE = {
    "TOT": ("all", "all"),
    "H": ("latino", "all"),
    **{f"NH{stem}": (race, race) for stem, race in _RACE_STEMS.items()},
    **{f"H{stem}": ("latino", race) for stem, race in _RACE_STEMS.items()},
}


def recognizes(table: TextTable) -> bool:
    has_place = all(map(table.name_of, ["STATE", "COUNTY", "YEAR"]))
    return has_place and bool(table.name_of("SUMLEV", "TOT_MALE", "POPEST_MALE"))


def read(table: TextTable, absent: Absent | None) -> Contents:
    """Read July populations by county, year, age and sex, and by group where the file has groups."""
    if foreign := table.name_of("SEX", "RACE", "ORIGIN", "deaths"):
        raise InputError(
            f"The Census's county files that Life Atlas reads have no column {foreign}.",
            "Give the file as published, or a plain table of fips, year, age, sex and population.",
            table.file,
        )
    vintage = VINTAGES.get(vintage_name(table.file) or "")
    codes = (_numbers(table, "STATE") * 1000 + _numbers(table, "COUNTY")).astype(int)
    year = _years(_numbers(table, "YEAR"), vintage, table.file)
    places = pd.DataFrame({"area": codes.astype(str).str.zfill(5), "first_year": year, "last_year": year})
    if table.name_of("AGE", "AGEGRP"):
        blocks = _with_ages_in_rows(places, table, vintage)
    else:
        blocks = _with_ages_in_columns(places, table)
    rows = pd.concat(block[block["first_year"].notna() & block["age_from"].between(0, 85)] for block in blocks)
    if rows.empty:
        raise InputError("It has no July estimates by age.", "Give the Census's file with all its rows.", table.file)
    return Contents("Census county population estimates", rows.astype(dict.fromkeys([*YEARS, *AGES], int)))


def _numbers(table: TextTable, column: str) -> pd.Series:
    if not table.name_of(column):
        raise InputError(
            f"This Census file has no column {column}.",
            "Give a county file by age and sex: cc-est…-syasex, -agesex or -alldata.",
            table.file,
        )
    return parse_numbers(table.column(column), table)


def _with_ages_in_rows(places: pd.DataFrame, table: TextTable, vintage: Vintage | None) -> list[pd.DataFrame]:
    """Read `-syasex` or `-alldata`, which have a column for each sex and group."""
    if table.name_of("AGE"):
        start = _numbers(table, "AGE")
        end = start + 1
    else:
        start, end = _group_ages(_numbers(table, "AGEGRP"), _numbers(table, "TOT_MALE"), vintage, table.file)
    rows = places.assign(age_from=start, age_to=end.where(start < 85, OPEN))
    # Files from before 2020 have the same columns, also by single race.
    people = _PEOPLE if table.name_of("NHWA_MALE") else {"TOT": _PEOPLE["TOT"]}
    return [
        rows.assign(sex=sex, group=group, race=race, person_years=_numbers(table, f"{stem}_{sex.upper()}"))
        for stem, (group, race) in people.items()
        for sex in SEXES
    ]


def _with_ages_in_columns(places: pd.DataFrame, table: TextTable) -> list[pd.DataFrame]:
    """Read `-agesex`, which has a column for each age band and sex, such as AGE59_FEM."""
    blocks = []
    for band in _FIVE_YEARS:
        stem = "AGE85PLUS" if band.end == OPEN else f"AGE{band.start}{band.end - 1}"
        rows = places.assign(age_from=band.start, age_to=band.end, group="all", race="all")
        for sex, suffix in _SEX_SUFFIXES.items():
            blocks.append(rows.assign(sex=sex, person_years=_numbers(table, f"{stem}_{suffix}")))
    return blocks


def _years(codes: pd.Series, vintage: Vintage | None, file: str) -> pd.Series:
    """Give the calendar year of each July estimate, and NaN in the rows for April."""
    if (codes >= _FIRST_CALENDAR_YEAR).all():
        return codes
    remedy = (
        f"Keep the Census's own name for it; Life Atlas knows {KNOWN_NAMES}. "
        "Or keep only its July rows, and write calendar years in YEAR."
    )
    if vintage is None:
        cause = "Its name shows no Census vintage that Life Atlas knows, and YEAR codes mean different years in each."
        raise InputError(cause, remedy, file)
    if (unknown := ~codes.isin(range(1, vintage.last_code + 1))).any():
        cause = f"The vintage in its name has no YEAR code {codes[unknown].iloc[0]:g}."
        raise InputError(cause, remedy, file, unknown.idxmax())
    years = codes.map(vintage.july_of)
    latest_code = codes.groupby(years).transform("max")
    years = years.where(codes == latest_code)
    if years.isna().all():
        raise InputError("It has no July estimates.", "Give the Census's file with all its YEAR codes.", file)
    return years


def _group_ages(
    groups: pd.Series, people: pd.Series, vintage: Vintage | None, file: str
) -> tuple[pd.Series, pd.Series]:
    """Give the age at which each AGEGRP starts, and that at which it ends. Totals start outside 0 to 85."""
    # Group 0 is either the total or infants, who are far fewer than the children in group 1.
    in_group_0 = people[groups == 0].sum()
    in_group_1 = people[groups == 1].sum()
    shows_infants = (groups == _TOTAL_BESIDE_INFANTS).any() or 0 < in_group_0 < in_group_1
    has_infants = vintage.has_infants if vintage else shows_infants
    known = groups.isin([*range(_OLDEST_GROUP + 1), _TOTAL_BESIDE_INFANTS])
    shows_total = in_group_0 > in_group_1 > 0
    if not known.all() or (shows_total if has_infants else shows_infants):
        cause = "Its AGEGRP codes are not those of the Census's vintage."
        raise InputError(cause, "Give the file as published, under its own name.", file)
    start = 5 * (groups - 1)
    end = 5 * groups
    if has_infants:
        return start.mask(groups <= 1, groups), end.mask(groups == 0, 1)
    return start, end
