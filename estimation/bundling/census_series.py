"""County populations by year, sex and age, all races together, from Census series that each lack something."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from estimation.geography.areas import PLANNING_REGIONS, VALDEZ_CORDOVA, counties
from estimation.inputs.reader import read_files

# The series on the 2010 base gives these counties only as sums, each under one code.
_LUMPED = {"08014": ["08001", "08013", "08014", "08059", "08123"], "30113": ["30031", "30067"]}
_SEX_CODES = {1: "male", 2: "female"}
_CONNECTICUT = "09"
_AXES = ["area", "year", "sex", "age"]


@cache
def yearly_populations(sources: Path) -> xr.DataArray:
    """Give the people of 1999-2024 by area, year, sex and standard age.

    Like WONDER's, they rest on the 2010 Census until 2020, and on the 2020 Census after.
    """
    folder = sources / "population"
    single_ages = _read_vintage(folder / "census-2020-2024")
    vintage_2023 = _read_vintage(folder / "cc-est2023-agesex-all.csv.gz")
    earlier = _on_the_2010_base(folder / "county_sex_age_1999_2022.csv.gz", vintage_2023.sel(year=2020, drop=True))
    recent = xr.concat([vintage_2023.sel(year=slice(2021, None)), _in_2024(single_ages, vintage_2023)], "year")
    recent = recent.combine_first(_connecticuts_counties(earlier, recent)).reindex(area=earlier["area"])
    return _with_infants(xr.concat([earlier, recent], "year"), single_ages).transpose(*_AXES)


def census_totals(sources: Path) -> pd.DataFrame:
    """Read the estimates of 2010-2020, names and group quarters among them, by county code."""
    census = pd.read_csv(sources / "population/co-est2020-alldata.csv.gz", encoding="latin-1")
    codes = (census["STATE"] * 1000 + census["COUNTY"]).map("{:05d}".format)
    return census.set_axis(codes)


def _read_vintage(path: Path) -> xr.DataArray:
    rows = pd.concat(source.rows for source in read_files([path]))
    return _as_array(rows.rename(columns={"first_year": "year", "age_from": "age"}), "person_years")


def _as_array(rows: pd.DataFrame, column: str) -> xr.DataArray:
    rows = rows.assign(area=rows["area"].replace(VALDEZ_CORDOVA))
    array = rows.groupby(_AXES)[column].sum().to_xarray()
    return array.assign_coords({axis: np.array(list(array[axis].values)) for axis in _AXES})


def _on_the_2010_base(path: Path, in_2020: xr.DataArray) -> xr.DataArray:
    """Read 1999-2020. Counties that are given only as a sum share it as they shared their people in 2020."""
    wide = pd.read_csv(path, dtype={"fips": str}).rename(columns={"fips": "area"})
    rows = wide.melt(["area", "sex", "age"], var_name="year").astype({"year": int}).query("year <= 2020")
    people = _as_array(rows.assign(sex=rows["sex"].map(_SEX_CODES)), "value")
    for code, members in _LUMPED.items():
        shares = in_2020.sel(area=members) / in_2020.sel(area=members).sum("area")
        people = (shares * people.sel(area=code, drop=True)).combine_first(people)
    return people.reindex(area=np.array(list(counties().index)))


def _in_2024(single_ages: xr.DataArray, vintage_2023: xr.DataArray) -> xr.DataArray:
    """The 2024 vintage lacks Texas, whose counties carry on at their mean growth since 2020."""
    five_year_ages = single_ages.groupby(single_ages["age"] // 5 * 5).sum(min_count=1)
    known = five_year_ages.reindex(area=vintage_2023["area"]).sel(year=[2024])
    totals = vintage_2023.sum(["sex", "age"])
    yearly_growth = (totals.sel(year=2023, drop=True) / totals.sel(year=2020, drop=True)) ** (1 / 3)
    return known.fillna(vintage_2023.sel(year=2023, drop=True) * yearly_growth)


def _connecticuts_counties(earlier: xr.DataArray, recent: xr.DataArray) -> xr.DataArray:
    """Recent years have only planning regions, so the counties keep their 2020 shares of the state, by age and sex."""
    in_2020 = earlier.sel(year=2020, area=earlier["area"].str.startswith(_CONNECTICUT), drop=True)
    whole_state = recent.sel(area=sorted(PLANNING_REGIONS)).sum("area")
    return in_2020 / in_2020.sum("area") * whole_state


def _with_infants(people: xr.DataArray, single_ages: xr.DataArray) -> xr.DataArray:
    """Split 0-4 by the county's share of infants in 2020-2024, or the nation's where that is missing."""
    young = single_ages.sel(age=slice(0, 4)).sum("year", min_count=1)
    national_share = young.sel(age=0, drop=True).sum() / young.sum()
    share = young.sel(age=0, drop=True) / young.sum("age")
    share = share.reindex(area=people["area"]).fillna(national_share)
    under_five = people.sel(age=0, drop=True)
    infants = (under_five * share).expand_dims(age=[0])
    one_to_four = (under_five * (1 - share)).expand_dims(age=[1])
    return xr.concat([infants, one_to_four, people.sel(age=slice(5, None))], "age")
