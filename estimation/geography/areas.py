"""Codes and names. An area is a five-digit county, a two-digit state, or `US`."""

from collections.abc import Iterable
from functools import cache

import pandas as pd

from estimation.core.errors import unknown_name
from estimation.core.resources import DATA

GEOGRAPHY = DATA / "geography"
NATION = "US"
PLANNING_REGIONS = frozenset(f"091{tens}0" for tens in range(1, 10))
VALDEZ_CORDOVA = {"02063": "02261", "02066": "02261"}
"""The outlines predate its split in 2019."""
TRAITS_FILE = DATA / "reference" / "county_traits.csv"
URBAN_CLASSES = ("Large central metro", "Large fringe metro", "Medium metro", "Small metro", "Micropolitan", "Noncore")


@cache
def states() -> pd.DataFrame:
    """`postal`, `name` and census `region`, by state code."""
    return pd.read_csv(GEOGRAPHY / "states.csv", dtype=str, index_col="state")


@cache
def counties() -> pd.DataFrame:
    """`name` and `neighbours` of the counties that have outlines, by county code."""
    return pd.read_csv(GEOGRAPHY / "counties.csv", dtype=str, index_col="county", keep_default_na=False)


@cache
def traits() -> pd.DataFrame:
    return pd.read_csv(TRAITS_FILE, dtype={"county": str}, index_col="county")


def urban_classes() -> pd.Series:
    """NCHS's scheme of 2013 (Ingram and Franco 2014), by county."""
    return pd.Series(pd.Categorical.from_codes(traits()["urban_class"] - 1, URBAN_CLASSES), traits().index)


@cache
def renamed() -> dict[str, str]:
    """Today's code for each code that was retired with no change of boundary."""
    table = pd.read_csv(GEOGRAPHY / "renamed.csv", dtype=str)
    return dict(zip(table["old"], table["new"], strict=True))


@cache
def names() -> dict[str, str]:
    named = pd.concat([states()["name"], counties()["name"]])
    return {NATION: "United States", **dict(zip(named.index.tolist(), named.tolist(), strict=True))}


@cache
def state_spellings() -> dict[str, str]:
    """State codes by lower-case name, postal abbreviation or code."""
    spellings = {text.lower(): row.Index for row in states()[["postal", "name"]].itertuples() for text in row}
    return spellings | dict.fromkeys(["washington dc", "washington, dc", "washington d.c."], "11")


def state_code(text: str) -> str:
    code = state_spellings().get(text.strip().lower().zfill(2))
    if code is None:
        raise unknown_name("state", text.strip().upper(), states()["postal"])
    return code


def level_of(area: str) -> str:
    if area == NATION:
        return "nation"
    return "state" if area in states().index else "county"


def counties_in(state_codes: Iterable[str]) -> list[str]:
    wanted = set(state_codes)
    return [county for county in counties().index.tolist() if county[:2] in wanted]


def has_both_connecticuts(areas: Iterable[str]) -> bool:
    connecticut = {area for area in areas if area.startswith("09") and len(area) == 5}
    return bool(connecticut & PLANNING_REGIONS and connecticut - PLANNING_REGIONS)


def levels_of(areas: pd.Series) -> pd.Series:
    """Give the level of each of a column of codes, looking each distinct one up once."""
    return areas.map({area: level_of(area) for area in areas.unique()})
