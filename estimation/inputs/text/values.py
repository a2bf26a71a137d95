"""Single cells into values. Each parser raises a BadCell, to which `parse_column` adds column, file and line."""

import re
from collections.abc import Callable, Container

import numpy as np
import pandas as pd

from estimation.core.errors import InputError
from estimation.core.strata import BOTH, Period
from estimation.geography.areas import NATION, state_spellings
from estimation.inputs.text.columns import plain
from estimation.inputs.text.table import TextTable

DASHES = str.maketrans("–—−‐", "----")
NOT_GIVEN = {"", "na", "n/a", "nan", "null", "not applicable", "not available", "missing"}
TOTALS = {"all", "total"}
NAME_THE_COUNTY = "Give the whole name with its state, as in 'Lake County, OH', or a column of codes named fips."

_SEXES = {
    "female": "f, female, females, woman, women",
    "male": "m, male, males, man, men",
    BOTH: "b, both, both sexes, all, all sexes, total, persons, male and female",
}
_RACES = {
    "white": "white",
    "black": "black, black or african american, black/african american, african american",
    "aian": "aian, american indian or alaska native, american indian/alaska native, american indian and alaska native, "
    "american indian, native american",
    "api": "api, asian or pacific islander, asian/pacific islander",
    "asian": "asian",
    "nhpi": "nhpi, nhopi, native hawaiian or other pacific islander, native hawaiian or pacific islander, "
    "native hawaiian and other pacific islander",
    "multiracial": "multiracial, more than one race, two or more races, multiple races",
    "other": "other, other race, other races, some other race, other/unknown",
    "latino": "latino, hispanic, hispanic or latino, hispanic/latino",
    "all": "all, total, all races",
    "unknown": "unknown, not stated, not available",
}
_ORIGINS = {
    "latino": "hispanic or latino, hispanic/latino, hispanic, latino, yes, y",
    "not latino": "not hispanic or latino, non-hispanic, not hispanic, not latino, no, n",
    "unknown": "not stated, unknown",
    "all": "all, total, all origins, both hispanic origins",
}
_NOT_LATINO = re.compile(r"\b(no[nt][- _]?hispanic|nh)\b", re.IGNORECASE)
# The Census's long identifiers of counties and of states, and SEER*Stat's 'AL: Autauga County (01001)'.
_WRAPPED_CODE = re.compile(r"0500000US(\d{5})|0400000US(\d\d)|(?:[A-Z]{2}: ).+ \((\d{5})\)")
_PROVISIONAL = r"(?: ?\(?(?:p|provisional|preliminary)\)?)?"


class BadCell(InputError):
    """A cell that cannot be read. Its text is kept apart from its `fault`, so that a message can leave it out."""

    def __init__(self, text: str, fault: str, remedy: str, column: str = "", file: str = "", line: int = 0) -> None:
        self.text = text
        self.fault = fault
        self.column = column
        cause = f"'{text}' {fault}."
        super().__init__(f"In column '{column}', {cause}" if column else cause, remedy, file, line)

    def unquoted(self) -> InputError:
        return InputError(f"In column '{self.column}', the cell {self.fault}.", self.remedy, self.file, self.line)


def parse_column(cells: pd.Series, parse: Callable[[str], object], file: str) -> pd.Series:
    """Parse each distinct cell once; an error names the first line that holds it."""
    positions, distinct = pd.factorize(cells)
    parsed: list[object] = []
    try:
        for text in distinct.tolist():
            parsed.append(parse(text))
    except InputError as error:
        line = cells.index[np.argmax(positions == len(parsed))]
        if isinstance(error, BadCell):
            raise BadCell(error.text, error.fault, error.remedy, str(cells.name), file, line) from None
        raise InputError(f"In column '{cells.name}', {error.cause}", error.remedy, file, line) from None
    return pd.Series(parsed).take(positions).set_axis(cells.index)


def parse_choice(text: str, spellings: dict[str, str], kind: str) -> str:
    """Find the value that has `text` among its comma-separated `spellings`."""
    for value, words in spellings.items():
        # A letter of another alphabet is not punctuation, to be passed over.
        if text.isascii() and plain(text) in map(plain, words.split(", ")):
            return value
    raise BadCell(text, f"is not a known {kind}", f"Write one of: {', '.join(spellings)}.")


def parse_sex(text: str) -> str:
    return parse_choice(text, _SEXES, "sex")


def parse_race(text: str) -> str:
    """'White, non-Hispanic' is the group `white`; 'All, non-Hispanic' is no group."""
    race = _NOT_LATINO.sub("", text).strip(" ,()").removesuffix(" alone")
    is_one_race = race and not re.search("all|total|hisp|latin", race.lower())
    return parse_choice(race if is_one_race else text, _RACES, "race or group")


def parse_origin(text: str) -> str:
    return parse_choice(text, _ORIGINS, "Hispanic origin")


def as_typed(code: str) -> str:
    """Strip from a code or year what a spreadsheet, the Census Bureau or SEER*Stat put around it."""
    if wrapped := _WRAPPED_CODE.fullmatch(code):
        return "".join(wrapped.groups(""))
    found = re.fullmatch(r"([1-9]\d?)[., ](\d{3})(?:[.,]0+)?|(\d+)[.,]0+", code)
    return "".join(found.groups("")) if found else code


def parse_period(text: str) -> Period:
    label = as_typed(text).translate(DASHES).lower()
    years = re.fullmatch(rf"(\d{{4}})(?:\s*(?:-|to)\s*(\d{{4}}))?{_PROVISIONAL}", label)
    period = Period(int(years[1]), int(years[2] or years[1])) if years else None
    if period is None or not 1900 <= period.first <= period.last <= 2100:
        raise BadCell(text, "is not a year", "Write a year as 2019, and a period as 2019-2023.")
    return period


def parse_area(text: str) -> str:
    """Read a county's or state's code, with any zeros that a spreadsheet dropped, or a state's name."""
    if text.lower() in ("us", "usa", "united states", "0100000us"):
        return NATION
    digits = re.fullmatch(r"([0-9]{1,5})", as_typed(text))
    if digits and int(digits[1]) == 0:
        return NATION
    if digits and int(digits[1]) >= 1000:
        return digits[1].zfill(5).removesuffix("000")
    # The US Mortality DataBase's code for a group of counties begins with its state's.
    if not digits and re.fullmatch(r"\d\d[A-Za-z0-9]{3}", text) and text[:2] in state_spellings():
        return text
    state = state_spellings().get(f"{int(digits[1]):02d}" if digits else text.lower())
    if state is None:
        raise BadCell(
            text,
            "is not a county or state code",
            "Give a county's five-digit FIPS code, or one of the 50 states or DC.",
        )
    return state


def parse_number(text: str, decimal_comma: bool = False, remedy: str = "Write a plain number.") -> float:
    digits = re.sub(r"(?<=\d)[\s'’_](?=\d{3})", "", text)
    if decimal_comma:
        digits = digits.translate(str.maketrans(",.", ".,"))
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        digits = digits.replace(",", "")
    if not re.fullmatch(r"\+?(\d{1,12}(\.\d*)?|\.\d+)([eE](\+?0?\d|-\d{1,3}))?", digits):
        if re.fullmatch(r"[-−][\d.,]+", text):
            raise BadCell(text, "is below zero", remedy)
        raise BadCell(text, "is neither a number nor a marker that Life Atlas knows", remedy)
    return float(digits)


def uses_decimal_comma(cells: pd.Series, delimiter: str, file: str) -> bool:
    """Say whether '1,5' is one and a half in this column. '12.500' alone could be either, so it is refused."""
    distinct = cells.drop_duplicates()
    marked = distinct[distinct.str.fullmatch(r"[\d.,\s]*[.,][\d\s]*")]
    grouped_by = {mark: marked.str.fullmatch(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
    if (marked.str.fullmatch(r"[\d.\s]+,\d+") & ~grouped_by[","]).any():
        return True
    if marked.empty or not grouped_by["."].all():
        return False
    if delimiter == ";" or (marked.str.count(r"\.") > 1).any():
        return True
    raise BadCell(
        marked.iloc[0],
        "has a point that may mark thousands or decimals",
        "Save the file with no thousands separator.",
        str(cells.name),
        file,
        marked.index[0],
    )


def parse_numbers(cells: pd.Series, table: TextTable, blanks: Container[str] = (), small: bool = False) -> pd.Series:
    """Read a column of numbers, with NaN for the lower-case `blanks`.

    In `small` numbers, which are all under 1,000, any mark is a decimal one.
    """
    decimal_comma = not small and uses_decimal_comma(cells, table.delimiter, table.file)

    def parse(text: str) -> float:
        if text.lower() in blanks:
            return np.nan
        return parse_number(text, decimal_comma or (small and "," in text))

    return parse_column(cells, parse, table.file).astype(float)


def parse_measures(cells: pd.Series, table: TextTable) -> pd.Series:
    """Read a column that may also hold blanks, 20%, -1.5, and (1.5) as accountants write it."""
    sizes = cells.str.replace(r"^[-−(]?([\d.,][^%()]*?) ?%?\)?$", r"\1", regex=True)
    numbers = parse_numbers(sizes, table, NOT_GIVEN)
    return numbers.mask(cells.str.startswith(("-", "−", "(")), -numbers)
