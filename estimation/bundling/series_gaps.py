"""The Census's estimates on each base, for every one of today's counties. Arrays are by area, year, sex and age.

Where a source lacks a county's ages, they are raked to the totals that are published.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from estimation.bundling.census_series import (
    AXES,
    LUMPED,
    as_array,
    census_totals,
    july_1999,
    on_the_2010_base,
    vintage_2023,
    vintage_2024,
)
from estimation.core.strata import SEXES, STANDARD_AGES
from estimation.geography.areas import PLANNING_REGIONS, counties, counties_in
from estimation.geography.units import county_units

_CONNECTICUT = "09"
_TEXAS = "48"
_RAKES = 30
# Added to every cell of a start, since raking cannot fill an empty one.
_TRACE = 1e-3


def people_to_2020(sources: Path) -> xr.DataArray:
    """Give 1999-2020 on the 2010 base, in five-year ages."""
    people = on_the_2010_base(sources).fillna(0)
    parts = [_apart(sources, people.sel(area=code, drop=True), members) for code, members in LUMPED.items()]
    people = xr.concat([people.drop_sel(area=list(LUMPED)), *parts], "area")
    return _on_todays_counties(_with_newer_counties(people))


def people_from_2020(sources: Path, earlier: xr.DataArray) -> xr.DataArray:
    """Give 2020-2024 on the 2020 base, in five-year ages. All are of one vintage, so that no revision is a step."""
    single_ages = vintage_2024(sources)
    people = single_ages.groupby(single_ages["age"] // 5 * 5).sum()
    connecticut = _connecticut(sources, earlier, people.sel(area=sorted(PLANNING_REGIONS)).sum("area"))
    return _on_todays_counties(xr.concat([people, connecticut, _texas(sources)], "area"))


def _on_todays_counties(people: xr.DataArray) -> xr.DataArray:
    return people.sel(area=list(counties().index), sex=list(SEXES)).transpose(*AXES)


def _raked(start: xr.DataArray, *totals: xr.DataArray) -> xr.DataArray:
    """Scale to each of the totals in turn, which is iterative proportional fitting. The last is met exactly."""
    people = start + _TRACE
    for _ in range(_RAKES):
        for total in totals:
            people = people * (total + _TRACE) / people.sum([axis for axis in people.dims if axis not in total.dims])
    return people


def _apart(sources: Path, together: xr.DataArray, members: list[str]) -> xr.DataArray:
    """Share a sum among its counties, whose ages move from those of 1999 to those of 2020."""
    rows = july_1999(sources).query("area in @members")
    ages = np.array(STANDARD_AGES)[rows["age"]] // 5 * 5
    first = as_array(rows.assign(age=ages, sex=np.array(SEXES)[rows["sex"]]), "people").reindex(area=members)
    last = vintage_2023(sources).sel(area=members, year=2020, drop=True)
    first = first.fillna(last)
    progress = (together["year"] - 1999) / (2020 - 1999)
    start = (1 - progress) * first / first.sum("age") + progress * last / last.sum("age")

    by_race = pd.read_csv(sources / "population/bridged_county_sex_race_1999_2020.csv.gz", dtype={"fips": str})
    rows = by_race.query("fips in @members").melt(["fips", "sex", "race"], var_name="year").astype({"year": int})
    totals = as_array(rows.assign(area=rows["fips"], sex=rows["sex"].map({"F": "female", "M": "male"})), "value")
    return _raked(start, totals, together)


def _with_newer_counties(people: xr.DataArray) -> xr.DataArray:
    """1999 lacks the counties that were formed later, so each of their units shares its people as in 2000."""
    people = people.copy()
    units = county_units(1999, [])
    is_empty = people.sel(year=1999).sum(["sex", "age"]).to_series() < 1
    for unit in {units.unit_of[county] for county in counties().index if is_empty[county]}:
        codes = [code for code in is_empty.index if units.unit_of.get(code) == unit]
        members = units.members[unit]
        whole = people.sel(area=codes, year=1999, drop=True).sum("area")
        in_2000 = people.sel(area=members, year=2000, drop=True) + _TRACE
        people.loc[{"area": members, "year": 1999}] = in_2000 / in_2000.sum("area") * whole
    return people


def _connecticut(sources: Path, earlier: xr.DataArray, whole_state: xr.DataArray) -> xr.DataArray:
    """Its counties' totals on the 2020 base end in 2021, and their shares then hold. Their ages start from 2020's."""
    members = counties_in([_CONNECTICUT])
    tables = [
        pd.read_csv(sources / f"population/by-group/county_race_sex_{year}.csv.gz", dtype=str).assign(year=year)
        for year in (2020, 2021)
    ]
    rows = pd.concat(tables).query("county_fips in @members and race == 'All' and sex != 'All'")
    rows = rows.assign(area=rows["county_fips"], sex=rows["sex"].str.lower()).astype({"population": float})
    totals = as_array(rows, "population").reindex(year=whole_state["year"], method="ffill")
    start = earlier.sel(area=members, year=2020, drop=True).expand_dims(year=whole_state["year"])
    return _raked(start, totals, whole_state)


def _texas(sources: Path) -> xr.DataArray:
    """We hold the 2024 vintage for its counties' totals and the state's ages. The rest is from the 2023 vintage."""
    members = counties_in([_TEXAS])
    states = pd.read_csv(sources / "population/pop_singlerace_state.csv.gz", dtype={"state_fips": str})
    rows = states.rename(columns={"state_fips": "area"}).query("area == @_TEXAS").astype({"age": int})
    whole_state = as_array(rows, "pop").sel(area=_TEXAS, drop=True)
    years = whole_state["year"].to_numpy()
    totals = census_totals(sources, 2024).loc[members, [f"POPESTIMATE{year}" for year in years]].to_numpy()
    start = vintage_2023(sources).sel(area=members).reindex(year=years, method="ffill")
    return _raked(start, xr.DataArray(totals, {"area": members, "year": years}), whole_state)
