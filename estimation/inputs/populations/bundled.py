"""Life Atlas's own estimates of county populations, for the rows to which an export gives none.

Two tables: all races together for each recent year, and eight bridged-race parts at a few anchor years.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import BOTH, OPEN, RACES, SEXES, STANDARD_AGES, bands_from, bridged
from estimation.geography.areas import NATION, counties
from estimation.geography.units import county_units
from estimation.inputs.rows.source import AGES, YEARS

RECENT_FILE = DATA / "reference" / "populations_recent.parquet"
BY_GROUP_FILE = DATA / "reference" / "populations_by_group.parquet"
CENSUS_YEARS = range(2018, 2025)
ANCHOR_YEARS = (1999, 2005, 2010, 2015, 2020)
PARTS = [(race, race) for race in RACES["bridged"]] + [("latino", race) for race in RACES["bridged"]]
"""(group, race) of the parts."""
BUNDLED = "Life Atlas's bundled estimates"


def recent_populations(years: Iterable[int], state_codes: Iterable[str]) -> pd.DataFrame:
    """Population rows, all races together, for those of `years` that are covered."""
    table = pd.read_parquet(RECENT_FILE)
    table = table[table["area"].str[:2].isin(set(state_codes)) & table["year"].isin(set(years))]
    return pd.DataFrame(
        {
            "area": table["area"],
            "first_year": table["year"].astype(int),
            "last_year": table["year"].astype(int),
            "age_from": table["age"].astype(int),
            "age_to": table["age"].map(dict(bands_from(STANDARD_AGES))).astype(int),
            "sex": table["sex"],
            "group": "all",
            "race": "all",
            "person_years": table["population"].astype(float),
            "file": BUNDLED,
        }
    )


@cache
def _anchors() -> np.ndarray:
    """(anchor, county, part, sex, age)."""
    table = pd.read_parquet(BY_GROUP_FILE, columns=[str(year) for year in ANCHOR_YEARS])
    return table.to_numpy("float32").T.reshape(len(ANCHOR_YEARS), len(counties()), len(PARTS), len(SEXES), -1)


@cache
def _anchor_totals() -> np.ndarray:
    return _anchors().sum(axis=(3, 4), dtype=float)


def _over(years: Iterable[int], by_anchor: np.ndarray) -> np.ndarray:
    """Summed over the years: straight lines between anchors, level beyond them."""
    weights = [np.interp(list(years), ANCHOR_YEARS, unit).sum() for unit in np.eye(len(ANCHOR_YEARS))]
    return np.tensordot(weights, by_anchor, 1)


def _in_groups(by_part: np.ndarray, groups: Iterable[str]) -> np.ndarray:
    belongs = np.array([[bridged(group) in ("all", part[0]) for part in PARTS] for group in groups], dtype=float)
    return np.einsum("gp,jp...->jg...", belongs, by_part, optimize=True)


def person_years_by_part(years: Iterable[int]) -> np.ndarray:
    """(county, part, sex, age)."""
    return _over(years, _anchors())


def person_years_by_group(years: Iterable[int], groups: Iterable[str]) -> np.ndarray:
    """(county, group, sex, age)."""
    return _in_groups(person_years_by_part(years), groups)


def total_person_years(years: Iterable[int], groups: Iterable[str]) -> np.ndarray:
    """(county, group)."""
    return _in_groups(_over(years, _anchor_totals()), groups)


def rough_person_years(rows: pd.DataFrame) -> pd.Series:
    """The estimate by part for any rows. A retired code gets that of the whole unit that it went into."""
    codes = counties().index
    units = county_units(9999, rows["area"].unique())
    areas = pd.Index(rows["area"].unique())
    members = [_positions(area, codes, units.members.get(units.unit_of.get(area, ""), [])) for area in areas]
    starts, ends = np.array(bands_from(STANDARD_AGES)).T
    found = pd.Series(np.nan, index=rows.index)
    for (first, last), in_period in rows.groupby(YEARS):
        by_county = person_years_by_part(range(first, last + 1))
        by_area = np.stack([by_county[own].sum(axis=0) if len(own) else by_county[0] * np.nan for own in members])
        for (group, race, sex, start, end), alike in in_period.groupby(["group", "race", "sex", *AGES]):
            group, race = bridged(group), bridged(race)
            parts = np.array([group in ("all", own[0]) and race in ("all", own[1]) for own in PARTS])
            sexes = np.array([sex in (BOTH, own) for own in SEXES])
            ages = np.clip(np.minimum(ends, end) - np.maximum(starts, start), 0, None) / (ends - starts)
            if parts.any() and (end <= STANDARD_AGES[-1] or (start <= STANDARD_AGES[-1] and end == OPEN)):
                own = by_area[areas.get_indexer(alike["area"])]
                found[alike.index] = np.einsum("jpsa,p,s,a->j", own, parts, sexes, ages, optimize=True)
    return found


def _positions(area: str, codes: pd.Index, unit: list[str]) -> np.ndarray:
    if len(area) == 2:
        return np.flatnonzero(codes.str.startswith("" if area == NATION else area))
    return np.array([codes.get_loc(code) for code in ([area] if area in codes else unit)], dtype=int)
