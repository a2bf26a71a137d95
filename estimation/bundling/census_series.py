"""The Census Bureau's county estimates, all races together, as arrays by area, year, sex and age."""

import gzip
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from estimation.geography.areas import VALDEZ_CORDOVA, counties
from estimation.inputs.reader import read_files

LUMPED = {"08014": ["08001", "08013", "08014", "08059", "08123"], "30113": ["30031", "30067"]}
"""The series on the 2010 base gives these counties only as sums, each under one code."""
AXES = ["area", "year", "sex", "age"]
_SEX_CODES = {1: "male", 2: "female"}


@cache
def on_the_2010_base(sources: Path) -> xr.DataArray:
    """Read 1999-2020 in five-year ages, under the source's own codes."""
    wide = pd.read_csv(sources / "population/county_sex_age_1999_2022.csv.gz", dtype={"fips": str})
    rows = wide.rename(columns={"fips": "area"}).melt(["area", "sex", "age"], var_name="year")
    rows = rows.astype({"year": int}).query("year <= 2020")
    return as_array(rows.assign(sex=rows["sex"].map(_SEX_CODES)), "value")


@cache
def vintage_2023(sources: Path) -> xr.DataArray:
    """Read 2020-2023 in five-year ages. Connecticut is in planning regions."""
    return _read_vintage(sources / "population/cc-est2023-agesex-all.csv.gz")


@cache
def vintage_2024(sources: Path) -> xr.DataArray:
    """Read 2020-2024 in single ages. Connecticut is in planning regions, and Texas is missing."""
    return _read_vintage(sources / "population/census-2020-2024")


@cache
def july_1999(sources: Path) -> pd.DataFrame:
    """Read `people` by `area`, `race`, `sex`, `age` and `origin`. All but the first are positions, from 0."""
    lines = pd.Series(gzip.decompress((sources / "population/icen1999.txt.gz").read_bytes()).decode().splitlines())
    spans = {"age": (9, 11), "race_sex": (11, 12), "origin": (12, 13), "people": (13, 21)}
    rows = pd.DataFrame({name: lines.str.slice(*span).str.strip().astype(int) for name, span in spans.items()})
    # `race_sex` counts from 1: the men of the first race, then its women, and so on.
    race_sex = rows.pop("race_sex")
    return rows.assign(area=lines.str[4:9], race=(race_sex - 1) // 2, sex=race_sex % 2, origin=rows["origin"] - 1)


def census_totals(sources: Path, vintage: int = 2020) -> pd.DataFrame:
    """Read a vintage's totals and components, names and group quarters among them, by county code."""
    census = pd.read_csv(sources / f"population/co-est{vintage}-alldata.csv.gz", encoding="latin-1")
    codes = (census["STATE"] * 1000 + census["COUNTY"]).map("{:05d}".format)
    return census.set_axis(codes)


def totals_for_groups(sources: Path) -> xr.DataArray:
    """Give the people of 1999-2020 by county, year, sex and standard age, to which the groups are raked.

    Like WONDER's, they rest on the 2010 Census. Counties that are given only as a sum share it as they did in 2020.
    """
    people = on_the_2010_base(sources)
    in_2020 = vintage_2023(sources).sel(year=2020, drop=True)
    for code, members in LUMPED.items():
        shares = in_2020.sel(area=members) / in_2020.sel(area=members).sum("area")
        people = (shares * people.sel(area=code, drop=True)).combine_first(people)
    people = people.reindex(area=np.array(list(counties().index)))
    return _with_infants(people, vintage_2024(sources)).transpose(*AXES)


def as_array(rows: pd.DataFrame, column: str) -> xr.DataArray:
    """Sum a column over whichever of AXES the rows have."""
    axes = [axis for axis in AXES if axis in rows]
    rows = rows.assign(area=rows["area"].replace(VALDEZ_CORDOVA))
    array = rows.groupby(axes)[column].sum().to_xarray()
    return array.assign_coords({axis: np.array(list(array[axis].values)) for axis in axes})


def _read_vintage(path: Path) -> xr.DataArray:
    rows = pd.concat(source.rows for source in read_files([path]))
    return as_array(rows.rename(columns={"first_year": "year", "age_from": "age"}), "person_years")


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
