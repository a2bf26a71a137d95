"""The Census Bureau's county population files: `cc-est…-syasex`, `-agesex` and `-alldata`."""

import re
from pathlib import Path

import pandas as pd

from estimation.errors import InputError
from estimation.inputs.text import TextTable
from estimation.inputs.values import parse_numbers
from estimation.strata import OPEN, SEXES, bands_from

_FIVE_YEARS = bands_from(range(0, 90, 5))
_WIDE_STEMS = {"AGE85PLUS" if b.end == OPEN else f"AGE{b.start}{b.end - 1}": b for b in _FIVE_YEARS}
_RACE_STEMS = {"WA": "white", "BA": "black", "IA": "aian", "AA": "asian", "NA": "nhpi", "TOM": "multiracial"}
_PEOPLE = {
    "TOT": ("all", "all"),
    "H": ("latino", "all"),
    **{f"NH{stem}": (race, race) for stem, race in _RACE_STEMS.items()},
    **{f"H{stem}": ("latino", race) for stem, race in _RACE_STEMS.items()},
}


def is_census(table: TextTable) -> bool:
    return all(map(table.name_of, ["SUMLEV", "STATE", "COUNTY", "YEAR"]))


def census_rows(table: TextTable, notes: list[str]) -> pd.DataFrame:
    held = {name for name in ("AGE", "AGEGRP", "NHWA_MALE") if table.name_of(name)}

    def numbers(column: str) -> pd.Series:
        if not table.name_of(column):
            raise InputError(
                f"This Census file has no column {column}.",
                "Give a county file by age and sex: cc-est…-syasex, -agesex or -alldata.",
                table.file,
            )
        return parse_numbers(table.column(column), table)

    codes = (numbers("STATE") * 1000 + numbers("COUNTY")).astype(int)
    year = _years(numbers("YEAR"), table.file, notes)
    place = pd.DataFrame({"area": codes.astype(str).str.zfill(5), "first_year": year, "last_year": year})
    if "AGE" in held or "AGEGRP" in held:
        width = 1 if "AGE" in held else 5
        start = numbers("AGE") if "AGE" in held else 5 * (numbers("AGEGRP") - 1)
        place = place.assign(age_from=start, age_to=(start + width).where(start < 85, OPEN))
        # Files from before 2020 have the same columns, also by single race.
        people = _PEOPLE if "NHWA_MALE" in held else {"TOT": _PEOPLE["TOT"]}
        blocks = [
            place.assign(sex=sex, group=group, race=race, person_years=numbers(f"{stem}_{sex.upper()}"))
            for stem, (group, race) in people.items()
            for sex in SEXES
        ]
    else:
        blocks = [
            place.assign(
                age_from=band.start,
                age_to=band.end,
                sex=sex,
                group="all",
                race="all",
                person_years=numbers(f"{stem}_{end}"),
            )
            for stem, band in _WIDE_STEMS.items()
            for sex, end in zip(SEXES, ["FEM", "MALE"], strict=True)
        ]
    rows = pd.concat(block[block["first_year"].notna() & block["age_from"].between(0, 85)] for block in blocks)
    if rows.empty:
        raise InputError("It has no July estimates by age.", "Give the Census's file with all its rows.", table.file)
    return rows.astype(dict.fromkeys(["first_year", "last_year", "age_from", "age_to"], int))


def _years(codes: pd.Series, file: str, notes: list[str]) -> pd.Series:
    """The calendar year of each July estimate. YEAR is a code that starts again with each census."""
    vintage = re.search(r"est(20\d\d)", Path(file).name)
    since_2020 = int(vintage[1]) > 2020 if vintage else codes.max() < 12
    first_code, first_year = (2, 2020) if since_2020 else (3, 2010)
    if not vintage:
        notes.append(f"The Census's YEAR code {first_code} is taken to mean July {first_year}.")
    years = (codes - first_code + first_year).where(codes.between(first_code, first_code + 9))
    if years.isna().all():
        raise InputError("It has no July estimates.", "Give the Census's file with all its YEAR codes.", file)
    return years
