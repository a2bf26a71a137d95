"""Finds the small independent cities of Virginia whose deaths are mixed up with those of the county around them.

A postal address names the city for much of its county, so a death certificate can give the wrong one of the two. We
cannot see that directly. But where it happens, the city's share of the two areas' deaths jumps as coding practice
changes, by more than the share of a small county beside its neighbor does anywhere else.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.strata import SEXES
from estimation.geography.areas import counties
from estimation.geography.outlines import outlines
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.inputs.text.unpacking import unpacked_bytes
from estimation.lifetables.schedules import national_rates

_SEPARATOR_OF_FILE = {
    "county_year_2009_2019.csv.gz": ",",
    "county_year_2015_2020.txt.gz": "\t",
    "county_year_2021_2022_provisional.txt.gz": "\t",
}
_VIRGINIA = "51"
_MOST_PEOPLE = 60_000
# Pairs elsewhere are alike if their smaller county has from half to twice as many deaths as the city.
_ALIKE = 2
_RAREST = 0.05
_BORDER_METERS = 50


def build_misassigned(sources: Path, target: Path) -> None:
    """Write each such `city`, its `county`, and the share of like pairs elsewhere that are `as_unsteady`."""
    deaths = _yearly_deaths(sources / "deaths/margins/counties")
    expected = _expected_deaths(deaths.columns).loc[deaths.index]
    totals = deaths.sum(axis=1)
    smaller, larger = _pairs_elsewhere(totals)
    elsewhere = _unsteadiness(deaths, expected, smaller, larger)

    found = []
    for city, county in _small_cities().items():
        alike = totals[smaller].between(totals[city] / _ALIKE, totals[city] * _ALIKE).to_numpy()
        as_unsteady = np.mean(elsewhere[alike] >= _unsteadiness(deaths, expected, [city], [county]))
        found.append((city, county, as_unsteady, counties()["name"][city]))
    table = pd.DataFrame(found, columns=["city", "county", "as_unsteady", "name"])
    table[table["as_unsteady"] < _RAREST].to_csv(target, index=False, float_format="%.3f")


def _pairs_elsewhere(total_deaths: pd.Series) -> tuple[list[str], list[str]]:
    """List the smaller and the larger of each two counties that adjoin within a state other than Virginia."""
    smaller = []
    larger = []
    for county in total_deaths.index[total_deaths.index.str[:2] != _VIRGINIA]:
        for neighbor in counties()["neighbours"][county].split():
            if neighbor[:2] == county[:2] and total_deaths.get(neighbor, 0) > total_deaths[county]:
                smaller.append(county)
                larger.append(neighbor)
    return smaller, larger


def _unsteadiness(deaths: pd.DataFrame, expected: pd.DataFrame, areas: list[str], others: list[str]) -> np.ndarray:
    """For each area and its other, give Pearson's χ² of the area's yearly share of their deaths.

    χ² = Σ (d − n p)² / [n p (1 − p)] over the years, where the area has d of their n deaths. The share p is steady: its
    odds are a constant times the ratio of their `expected` deaths. Both tables are by county and year.
    """
    area_deaths = deaths.loc[areas].to_numpy()
    other_deaths = deaths.loc[others].to_numpy()
    odds = expected.loc[areas].to_numpy() / expected.loc[others].to_numpy()
    odds *= area_deaths.sum(axis=1, keepdims=True) / (other_deaths * odds).sum(axis=1, keepdims=True)
    share = odds / (1 + odds)
    both = area_deaths + other_deaths
    return ((area_deaths - both * share) ** 2 / (both * share * (1 - share))).sum(axis=1)


def _yearly_deaths(folder: Path) -> pd.DataFrame:
    """Read deaths by county and year, where every total is shown. A part of a year serves for a share."""
    tables = []
    for name, separator in _SEPARATOR_OF_FILE.items():
        content = io.BytesIO(unpacked_bytes(folder / name))
        rows = pd.read_csv(content, sep=separator, dtype=str, encoding="cp1252").dropna(subset="Year Code")
        tables.append(
            pd.DataFrame(
                {
                    "county": rows.filter(like="County Code").squeeze().str.zfill(5),
                    "year": rows["Year Code"].astype(int),
                    "deaths": pd.to_numeric(rows["Deaths"], errors="coerce"),
                }
            )
        )
    rows = pd.concat(tables).drop_duplicates(["county", "year"])
    deaths = rows.pivot(index="county", columns="year", values="deaths").dropna()
    return deaths[deaths.index.isin(counties().index)]


def _expected_deaths(years: pd.Index) -> pd.DataFrame:
    """Give the deaths at national rates, so that a share may follow the growth and aging of the people."""
    rates = np.array([national_rates()["all", sex] for sex in SEXES])
    by_year = {year: (person_years_by_group([year], ["all"])[:, 0] * rates).sum((1, 2)) for year in years}
    return pd.DataFrame(by_year, counties().index)


def _small_cities() -> dict[str, str]:
    """Give each of Virginia's small cities the county with which it shares the longest border."""
    table = counties()
    shapes = outlines("county")
    people = pd.Series(person_years_by_group([2019], ["all"]).sum((1, 2, 3)), table.index)
    is_city = table["name"].str.endswith(" city, VA")
    county_of = {}
    for city in table.index[is_city & (people < _MOST_PEOPLE)]:
        around = [code for code in table["neighbours"][city].split() if code[:2] == _VIRGINIA and not is_city[code]]
        county_of[city] = shapes[around].buffer(_BORDER_METERS).intersection(shapes[city].boundary).length.idxmax()
    return county_of
