"""The Census Bureau's county population files: `cc-est…-syasex`, `-agesex` and `-alldata`."""

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.strata import OPEN, SEXES, bands_from
from estimation.inputs.layouts.census_vintages import KNOWN_NAMES, VINTAGES, Vintage, vintage_name
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import parse_numbers

_FIRST_CALENDAR_YEAR = 1900
_OLDEST_GROUP, _TOTAL_BESIDE_INFANTS = 18, 99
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
    has_place = all(map(table.name_of, ["STATE", "COUNTY", "YEAR"]))
    return has_place and bool(table.name_of("SUMLEV", "TOT_MALE", "POPEST_MALE"))


def census_rows(table: TextTable) -> pd.DataFrame:
    """July populations by county, year, age and sex, and by group where the file has groups."""
    held = {name for name in ("AGE", "AGEGRP", "NHWA_MALE") if table.name_of(name)}

    def numbers(column: str) -> pd.Series:
        if not table.name_of(column):
            raise InputError(
                f"This Census file has no column {column}.",
                "Give a county file by age and sex: cc-est…-syasex, -agesex or -alldata.",
                table.file,
            )
        return parse_numbers(table.column(column), table)

    if foreign := table.name_of("SEX", "RACE", "ORIGIN", "deaths"):
        cause = f"The Census's county files that Life Atlas reads have no column {foreign}."
        raise InputError(
            cause, "Give the file as published, or a plain table of fips, year, age, sex and population.", table.file
        )
    vintage = VINTAGES.get(vintage_name(table.file) or "")

    codes = (numbers("STATE") * 1000 + numbers("COUNTY")).astype(int)
    year = _years(numbers("YEAR"), vintage, table.file)
    place = pd.DataFrame({"area": codes.astype(str).str.zfill(5), "first_year": year, "last_year": year})
    if "AGE" in held or "AGEGRP" in held:
        if "AGE" in held:
            start = numbers("AGE")
            end = start + 1
        else:
            start, end = _group_ages(numbers("AGEGRP"), numbers("TOT_MALE"), vintage, table.file)
        place = place.assign(age_from=start, age_to=end.where(start < 85, OPEN))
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


def _years(codes: pd.Series, vintage: Vintage | None, file: str) -> pd.Series:
    """The calendar year of each July estimate, and NaN in the rows for April."""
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
    """The age at which each AGEGRP starts, and that at which it ends. Totals start outside 0 to 85."""
    # Group 0 is either the total or infants, who are far fewer than the children in group 1.
    shows_infants = (groups == _TOTAL_BESIDE_INFANTS).any() or 0 < people[groups == 0].sum() < people[groups == 1].sum()
    has_infants = vintage.has_infants if vintage else shows_infants
    known = groups.isin([*range(_OLDEST_GROUP + 1), _TOTAL_BESIDE_INFANTS])
    shows_total = people[groups == 0].sum() > people[groups == 1].sum() > 0
    if not known.all() or (shows_total if has_infants else shows_infants):
        cause = "Its AGEGRP codes are not those of the Census's vintage."
        raise InputError(cause, "Give the file as published, under its own name.", file)
    start, end = 5 * (groups - 1), 5 * groups
    if has_infants:
        return start.mask(groups <= 1, groups), end.mask(groups == 0, 1)
    return start, end
