"""Single cells into values. Each parser raises an InputError to which the reader adds file and line."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import NATION, renamed, state_spellings
from estimation.strata import BOTH, Period

DASHES = str.maketrans("–—−‐", "----")
NOT_GIVEN = {"", "na", "n/a", "nan", "null", "not applicable", "not available", "missing"}
TOTALS = {"all", "total"}

_SEXES = {"female": "f, female, females, women", "male": "m, male, males, men", BOTH: "b, both, all, total, persons"}
_RACES = {
    "white": "white, non-hispanic white",
    "black": "black, black or african american, non-hispanic black",
    "aian": "aian, american indian or alaska native",
    "api": "api, asian or pacific islander",
    "asian": "asian",
    "nhpi": "nhpi, native hawaiian or other pacific islander",
    "multiracial": "multiracial, more than one race",
    "latino": "latino, hispanic, hispanic or latino",
    "all": "all, total, all races",
    "unknown": "unknown, not stated, not available",
}
_ORIGINS = {
    "latino": "hispanic or latino, hispanic, latino",
    "not latino": "not hispanic or latino, non-hispanic, not hispanic, non_hispanic",
    "unknown": "not stated, unknown",
    "all": "all, total, all origins",
}


def parse_column(cells: pd.Series, parse: Callable[[str], Any], file: str) -> pd.Series:
    """Parse each distinct cell once; an error names the first line that holds it."""
    parsed = {}
    for line, text in cells.drop_duplicates().items():
        try:
            parsed[text] = parse(text)
        except InputError as error:
            raise InputError(f"In column '{cells.name}', {error.cause}", error.remedy, file, line) from None
    return pd.Series([parsed[text] for text in cells], index=cells.index)


def parse_choice(text: str, spellings: dict[str, str], kind: str) -> str:
    for value, words in spellings.items():
        if text.lower() in words.split(", "):
            return value
    raise InputError(f"'{text}' is not a known {kind}.", f"Write one of: {', '.join(spellings)}.")


def parse_sex(text: str) -> str:
    return parse_choice(text.lower().removesuffix(" sexes"), _SEXES, "sex")


def parse_race(text: str) -> str:
    return parse_choice(text, _RACES, "race or group")


def parse_origin(text: str) -> str:
    return parse_choice(text, _ORIGINS, "Hispanic origin")


def parse_period(text: str) -> Period:
    years = re.fullmatch(r"(\d{4})(?:[.,]0+)?(?:\s*(?:-|to)\s*(\d{4}))?(?: \(provisional.*)?", text.translate(DASHES))
    period = Period(int(years[1]), int(years[2] or years[1])) if years else None
    if period is None or not 1900 <= period.first <= period.last <= 2100:
        raise InputError(f"'{text}' is not a year.", "Write a year as 2019, and a period as 2019-2023.")
    return period


def parse_area(text: str) -> str:
    """A county or state code, with any zeros that a spreadsheet dropped, or a state's name."""
    if text.lower() in ("us", "usa", "united states"):
        return NATION
    digits = re.fullmatch(r"(\d{1,5})(?:[.,]0+)?", text)
    if digits and int(digits[1]) == 0:
        return NATION
    if digits and int(digits[1]) >= 1000:
        return digits[1].zfill(5).removesuffix("000")
    # The US Mortality DataBase's code for a group of counties begins with its state's.
    if not digits and re.fullmatch(r"\d\d[A-Za-z0-9]{3}", text) and text[:2] in state_spellings():
        return text
    state = state_spellings().get(f"{int(digits[1]):02d}" if digits else text.lower())
    if state is None:
        raise InputError(
            f"'{text}' is not a county or state code.",
            "Give a county's five-digit FIPS code, or one of the 50 states or DC.",
        )
    return state


def parse_number(text: str, decimal_comma: bool = False) -> float:
    digits = re.sub(r"(?<=\d)[\s'’_](?=\d{3})", "", text)
    if decimal_comma:
        digits = digits.translate(str.maketrans(",.", ".,"))
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        digits = digits.replace(",", "")
    if not re.fullmatch(r"\+?(\d{1,12}\.?\d*|\.\d+)([eE][+-]?0?\d)?", digits):
        raise InputError(
            f"'{text}' is neither a count nor a marker that Life Atlas knows.",
            "Write a number of zero or more, or 'Suppressed' for a hidden count.",
        )
    return float(digits)


def uses_decimal_comma(cells: pd.Series, delimiter: str, file: str) -> bool:
    """Whether '1,5' is one and a half in this column. '12.500' alone could be either, so it is refused."""
    distinct = cells.drop_duplicates()
    marked = distinct[distinct.str.fullmatch(r"[\d.,\s]*[.,][\d\s]*")]
    grouped_by = {mark: marked.str.fullmatch(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
    if (marked.str.fullmatch(r"[\d.\s]+,\d+") & ~grouped_by[","]).any():
        return True
    if marked.empty or not grouped_by["."].all():
        return False
    if delimiter == ";" or (marked.str.count(r"\.") > 1).any():
        return True
    raise InputError(
        f"In column '{cells.name}', the point in '{marked.iloc[0]}' may mark thousands or decimals.",
        "Save the file with no thousands separator.",
        file,
        marked.index[0],
    )


def county_codes(cells: pd.Series) -> pd.Series:
    """Today's five-digit codes, for tables in which rows for other places are simply passed over."""
    return cells.str.replace(r"[.,]0+$", "", regex=True).str.zfill(5).replace(renamed())
