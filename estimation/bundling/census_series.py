"""County populations by year, sex and age, all races together, from Census series that each lack something."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from estimation.core.strata import SEXES
from estimation.geography.areas import PLANNING_REGIONS, VALDEZ_CORDOVA, counties
from estimation.inputs.reader import read_files

# The series on the 2010 base gives these counties only as sums, each under one code.
_LUMPED = {"08014": ["08001", "08013", "08014", "08059", "08123"], "30113": ["30031", "30067"]}
_AXES = ["area", "year", "sex", "age"]


@cache
def yearly_populations(sources: Path) -> xr.DataArray:
    """(area, year, sex, age) for 1999-2024. Like WONDER: the 2010 base until 2020, and 2020's after."""
    folder = sources / "population"
    single_ages = _census(folder / "census-2020-2024")
    recent = _census(folder / "cc-est2023-agesex-all.csv.gz")
    earlier = _earlier_series(folder / "county_sex_age_1999_2022.csv.gz", recent.sel(year=2020, drop=True))

    five_years = single_ages.groupby(single_ages["age"] // 5 * 5).sum(min_count=1).reindex(area=recent["area"])
    # The 2024 vintage lacks Texas, which carries on at its mean growth since 2020.
    totals = recent.sum(["sex", "age"])
    trend = (totals.sel(year=2023, drop=True) / totals.sel(year=2020, drop=True)) ** (1 / 3)
    latest = five_years.sel(year=[2024]).fillna(recent.sel(year=2023, drop=True) * trend)
    recent = xr.concat([recent.sel(year=slice(2021, None)), latest], "year")

    # Connecticut's counties keep their 2020 shares of the state, by age and sex.
    shares = earlier.sel(year=2020, area=earlier["area"].str.startswith("09"), drop=True)
    connecticut = shares / shares.sum("area") * recent.sel(area=sorted(PLANNING_REGIONS)).sum("area")
    recent = recent.combine_first(connecticut).reindex(area=earlier["area"])
    return _with_infants(xr.concat([earlier, recent], "year"), single_ages).transpose(*_AXES)


def _census(path: Path) -> xr.DataArray:
    rows = pd.concat(source.rows for source in read_files([path]))
    return _as_array(rows.rename(columns={"first_year": "year", "age_from": "age"}), "person_years")


def _as_array(rows: pd.DataFrame, column: str) -> xr.DataArray:
    area = rows["area"].replace(VALDEZ_CORDOVA)
    array = rows.assign(area=area).groupby(_AXES)[column].sum().to_xarray()
    return array.assign_coords({axis: np.array(list(array[axis].values)) for axis in _AXES})


def _earlier_series(path: Path, in_2020: xr.DataArray) -> xr.DataArray:
    wide = pd.read_csv(path, dtype={"fips": str}).rename(columns={"fips": "area"})
    rows = wide.melt(["area", "sex", "age"], var_name="year").astype({"year": int}).query("year <= 2020")
    people = _as_array(rows.assign(sex=rows["sex"].map({2: SEXES[0], 1: SEXES[1]})), "value")
    for code, members in _LUMPED.items():
        shares = in_2020.sel(area=members) / in_2020.sel(area=members).sum("area")
        people = (shares * people.sel(area=code, drop=True)).combine_first(people)
    return people.reindex(area=np.array(list(counties().index)))


def _with_infants(people: xr.DataArray, single_ages: xr.DataArray) -> xr.DataArray:
    """Split 0-4 by the county's share of infants in 2020-2024, or the nation's where that is missing."""
    young = single_ages.sel(age=slice(0, 4)).sum("year", min_count=1)
    national = young.sel(age=0, drop=True).sum() / young.sum()
    share = (young.sel(age=0, drop=True) / young.sum("age")).reindex(area=people["area"]).fillna(national)
    under_five = people.sel(age=0, drop=True)
    parts = [(under_five * share).expand_dims(age=[0]), (under_five * (1 - share)).expand_dims(age=[1])]
    return xr.concat([*parts, people.sel(age=slice(5, None))], "age")


def census_totals(sources: Path) -> pd.DataFrame:
    """The estimates of 2010-2020, names and group quarters among them, by code."""
    census = pd.read_csv(sources / "population/co-est2020-alldata.csv.gz", encoding="latin-1")
    return census.set_axis((census["STATE"] * 1000 + census["COUNTY"]).map("{:05d}".format))
