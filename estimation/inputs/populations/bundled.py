"""Life Atlas's own estimates of county populations, for the rows to which an export gives none.

All races together come from the yearly series. Eight bridged-race parts have a table of a few anchor years.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import BOTH, OPEN, RACES, SEXES, STANDARD_AGES, Band, bands_from, bridged
from estimation.geography.areas import NATION, counties
from estimation.geography.units import boundary_changes, county_units
from estimation.inputs.populations.series_file import SERIES_YEARS, closed_people, published_people
from estimation.inputs.rows.source import AGES, YEARS

BY_GROUP_FILE = DATA / "reference" / "populations_by_group.parquet"
CENSUS_YEARS = range(2018, SERIES_YEARS.stop)
ANCHOR_YEARS = (1999, 2005, 2010, 2015, 2020)
PARTS = [(race, race) for race in RACES["bridged"]] + [("latino", race) for race in RACES["bridged"]]
"""(group, race) of the parts."""
BUNDLED = "Life Atlas's bundled estimates"


def recent_populations(years: Iterable[int], state_codes: Iterable[str]) -> pd.DataFrame:
    """Make population rows, all races together and on WONDER's bases, for those of `years` that are covered."""
    covered = sorted(set(years) & set(CENSUS_YEARS))
    return _as_rows(published_people(covered), covered, state_codes).assign(file=BUNDLED)


def closed_populations(years: Iterable[int], state_codes: Iterable[str]) -> pd.DataFrame:
    """Make population rows, all races together and closed on the 2020 Census, for those of `years` that are covered."""
    covered = sorted(set(years) & set(SERIES_YEARS))
    rows = _as_rows(closed_people(covered), covered, state_codes)
    return rows[~before_a_change(rows)].assign(file=f"{BUNDLED}, closed on the 2020 Census")


def before_a_change(rows: pd.DataFrame) -> pd.Series:
    """Mark the rows whose county may have had other boundaries then than it has in the series."""
    changes = sorted((year, code) for year, codes in boundary_changes() if not np.isnan(year) for code in codes)
    position, areas = rows["area"].factorize()
    return rows["first_year"] <= areas.map({code: year for year, code in changes}).to_numpy(float)[position]


def _as_rows(people: np.ndarray, years: list[int], state_codes: Iterable[str]) -> pd.DataFrame:
    inside = counties().index.str[:2].isin(set(state_codes))
    labels = [counties().index[inside], np.array(years, dtype=int), SEXES, STANDARD_AGES]
    rows = pd.MultiIndex.from_product(labels, names=["area", "first_year", "sex", "age_from"]).to_frame(index=False)
    return rows.assign(
        last_year=rows["first_year"],
        age_to=rows["age_from"].map(dict(bands_from(STANDARD_AGES))).astype(int),
        group="all",
        race="all",
        person_years=people[inside].ravel(),
    )


@cache
def _anchors() -> np.ndarray:
    """Read the people of the anchor years, as (anchor, county, part, sex, age)."""
    table = pd.read_parquet(BY_GROUP_FILE, columns=[str(year) for year in ANCHOR_YEARS])
    by_anchor = np.ascontiguousarray(table.to_numpy("float32").T)
    return by_anchor.reshape(len(ANCHOR_YEARS), len(counties()), len(PARTS), len(SEXES), -1)


@cache
def _anchor_totals() -> np.ndarray:
    return _anchors().sum(axis=(3, 4), dtype=float)


def anchor_weights(years: Iterable[float], anchors: Sequence[int]) -> np.ndarray:
    """Weigh each anchor in each year, as (anchor, year): straight lines between anchors, and level beyond them."""
    return np.array([np.interp(list(years), anchors, one_anchor) for one_anchor in np.eye(len(anchors))])


def _over(years: Iterable[int], by_anchor: np.ndarray) -> np.ndarray:
    """Sum over the years an array whose first axis is the anchors."""
    weights = anchor_weights(years, ANCHOR_YEARS).sum(axis=1)
    total = np.zeros(by_anchor.shape[1:])
    for anchor in np.flatnonzero(weights):  # Few have any weight.
        total += weights[anchor] * by_anchor[anchor]
    return total


def _in_groups(by_part: np.ndarray, groups: Iterable[str]) -> np.ndarray:
    belongs = np.array([_parts_of(bridged(group), "all") for group in groups], dtype=float)
    # g is the group, p the part and j the county.
    return np.einsum("gp,jp...->jg...", belongs, by_part, optimize=True)


def person_years_by_part(years: Iterable[int]) -> np.ndarray:
    """Sum the people over the years, as (county, part, sex, age)."""
    return _over(years, _anchors())


def person_years_by_group(years: Iterable[int], groups: Iterable[str]) -> np.ndarray:
    """Sum the people over the years, as (county, group, sex, age)."""
    return _in_groups(person_years_by_part(years), groups)


def total_person_years(years: Iterable[int], groups: Iterable[str]) -> np.ndarray:
    """Sum the people over the years, sexes and ages, as (county, group)."""
    return _in_groups(_over(years, _anchor_totals()), groups)


def shares_of_standard_bands(band: Band) -> np.ndarray:
    """Give the share of each standard band's years of age that lies in `band`."""
    starts, ends = np.array(bands_from(STANDARD_AGES)).T
    overlaps = np.minimum(ends, band.end) - np.maximum(starts, band.start)
    return overlaps.clip(min=0) / (ends - starts)


def rough_person_years(rows: pd.DataFrame) -> pd.Series:
    """Estimate any rows' person-years from the parts. A retired code gets those of the whole unit that it went into."""
    areas = pd.Index(rows["area"].unique())
    units = county_units(9999, areas)
    members = [
        positions_in_counties(area, counties().index, units.members.get(units.unit_of.get(area, ""), []))
        for area in areas
    ]
    found = pd.Series(np.nan, index=rows.index)
    for (first, last), in_period in rows.groupby(YEARS):
        by_county = person_years_by_part(range(first, last + 1))
        unknown = np.full_like(by_county[0], np.nan)
        by_area = np.stack([by_county[inside].sum(axis=0) if len(inside) else unknown for inside in members])
        for (group, race, sex, start, end), alike in in_period.groupby(["group", "race", "sex", *AGES]):
            parts = _parts_of(bridged(group), bridged(race))
            cuts_the_open_band = start > STANDARD_AGES[-1] or STANDARD_AGES[-1] < end < OPEN
            if cuts_the_open_band or not parts.any():
                continue
            sexes = np.array([sex in (BOTH, one_sex) for one_sex in SEXES])
            ages = shares_of_standard_bands(Band(start, end))
            people = by_area[areas.get_indexer(alike["area"])]
            # j is the area, p the part, s the sex and a the age.
            found[alike.index] = np.einsum("jpsa,p,s,a->j", people, parts, sexes, ages, optimize=True)
    return found


def _parts_of(group: str, race: str) -> np.ndarray:
    """Say which of PARTS belong to these people."""
    return np.array([group in ("all", part_group) and race in ("all", part_race) for part_group, part_race in PARTS])


def positions_in_counties(area: str, codes: pd.Index, unit: list[str]) -> np.ndarray:
    """Find among `codes` the counties of a state, the county itself, or those of a retired code's `unit`."""
    if len(area) == 2:
        return np.flatnonzero(codes.str.startswith("" if area == NATION else area))
    return np.array([codes.get_loc(code) for code in ([area] if area in codes else unit)], dtype=int)
