"""The two bundled tables of county populations."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.census_series import yearly_populations
from estimation.core.rounding import three_figures
from estimation.core.strata import RACES, SEXES, STANDARD_AGES
from estimation.geography.areas import VALDEZ_CORDOVA, counties, renamed
from estimation.geography.units import county_units
from estimation.inputs.populations.bundled import ANCHOR_YEARS, CENSUS_YEARS, PARTS

# Arrays by part are (county, origin, race, sex, age); the origins are not Latino, then Latino.
_SHAPE = (2, len(RACES["bridged"]), len(SEXES), len(STANDARD_AGES))
_RACE_LABELS = ["White", "Black or African American", "American Indian or Alaska Native", "Asian or Pacific Islander"]
_SURVEY_PEOPLE: dict[str, tuple[int | slice, int | slice]] = {
    "WHITE": (0, 0),
    "BLACK": (slice(None), 1),
    "ASIAN": (slice(None), 3),
    "HISPANIC": (1, slice(None)),
}
_RAKES = 30
# A part's ages in 1999 are mixed with the nation's: by this many people's worth, and by more each year.
_PRIOR_PEOPLE, _YEARLY_TURNOVER = 40, 0.015
# The survey gets half its greatest weight for an age band of this many people.
_SURVEY_HALF_WEIGHT, _SURVEY_MOST_WEIGHT = 150, 0.8


def build_recent_populations(sources: Path, target: Path) -> None:
    table = yearly_populations(sources).sel(year=list(CENSUS_YEARS)).to_series().rename("population").reset_index()
    table["population"] = _rounded(table["population"].to_numpy())
    _write(table.astype({"year": "int16", "age": "int8"}), target)


def build_populations_by_group(sources: Path, target: Path) -> None:
    """1999's ages by race, moved toward a survey's for 2012, and raked to each anchor year's totals."""
    folder = sources / "population"
    all_races = yearly_populations(sources)
    national = pd.read_csv(folder / "pop_bridged.csv.gz")
    by_race = _totals(folder / "bridged_county_sex_race_1999_2020.csv.gz", _RACE_LABELS)
    by_origin = _totals(
        folder / "bridged_county_sex_ethnicity_1999_2020.csv.gz", ["Not Hispanic or Latino", "Hispanic or Latino"]
    )
    seed = _seed(folder / "icen1999.txt.gz")

    def raked(start: np.ndarray, year: int) -> np.ndarray:
        everyone = all_races.sel(year=year).to_numpy()
        # The 2020 census moved the national series, but not the county ones, so only its shares are used.
        shares = _national_shares(national, year)
        margins = {
            (0,): shares * everyone.sum(axis=0),
            (1, 4): _scaled_to(by_race[year], everyone)[:, None, :, :, None],
            (2, 4): _scaled_to(by_origin[year], everyone)[:, :, None, :, None],
            (1, 2): everyone[:, None, None],
        }
        people = start.copy()
        for _ in range(_RAKES):
            for axes, margin in margins.items():
                factor = margin / np.maximum(people.sum(axis=axes, keepdims=True), 1e-9)
                people *= np.where(np.isfinite(factor), factor, 1)
        return people

    tilt = _survey_tilt(folder / "acs_2010_2014_county_age_sex_race.csv.gz", raked(_mixed(seed, 2012), 2012))
    anchors = {year: raked(_mixed(seed, year) * tilt ** min((year - 1999) / 13, 1.2), year) for year in ANCHOR_YEARS}
    index = pd.MultiIndex.from_product(
        [counties().index, ["/".join(part) for part in PARTS], SEXES, STANDARD_AGES],
        names=["area", "part", "sex", "age"],
    )
    _write(pd.DataFrame({str(year): _rounded(x.ravel()) for year, x in anchors.items()}, index).reset_index(), target)


def _rounded(people: np.ndarray) -> np.ndarray:
    return np.where(people < 2, people.round(1), three_figures(people).round()).astype("float32")


def _write(table: pd.DataFrame, target: Path) -> None:
    table.to_parquet(target, index=False, compression="zstd", compression_level=19)


def _seed(path: Path) -> np.ndarray:
    """July 1999 on today's counties: one that is newer starts from all of the unit that it came from."""
    spans = {"area": (4, 9), "age": (9, 11), "race_sex": (11, 12), "origin": (12, 13), "people": (13, 21)}
    rows = pd.read_fwf(path, colspecs=list(spans.values()), names=list(spans), dtype={"area": str}, compression="gzip")
    codes, area = np.unique(rows["area"].replace(renamed()).to_numpy(str), return_inverse=True)
    people = np.zeros((len(codes), *_SHAPE))
    people[area, rows["origin"] - 1, (rows["race_sex"] - 1) // 2, rows["race_sex"] % 2, rows["age"]] = rows["people"]
    unit_of = county_units(1999, codes).unit_of
    units = np.array([unit_of[code] for code in codes])
    # Raking brings a new county down to its own size.
    own = [codes == county if county in codes else units == unit_of[county] for county in counties().index]
    return np.stack([people[chosen].sum(axis=0) for chosen in own])


def _mixed(seed: np.ndarray, year: int) -> np.ndarray:
    """Raking cannot fill an empty cell, and a small group's ages in 1999 say little about later years."""
    size = seed.sum(axis=-1, keepdims=True) + 0.5
    national = seed.sum(axis=0) / seed.sum(axis=(0, 4))[..., None]
    kept = size / (size + _PRIOR_PEOPLE) * (1 - _YEARLY_TURNOVER) ** (year - ANCHOR_YEARS[0])
    return kept * seed + (1 - kept) * size * national


def _totals(path: Path, labels: list[str]) -> dict[int, np.ndarray]:
    """(county, label, sex) for each year; NaN where the county did not exist."""
    table = pd.read_csv(path, dtype={"fips": str})
    table["fips"] = table["fips"].replace(renamed() | VALDEZ_CORDOVA)
    table = table.groupby(["fips", table.columns[2], "sex"]).sum(min_count=1)
    table = table.reindex(pd.MultiIndex.from_product([counties().index, labels, ["F", "M"]]))
    return {int(year): table[year].to_numpy(float).reshape(-1, len(labels), 2) for year in table}


def _scaled_to(totals: np.ndarray, everyone: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return totals / totals.sum(axis=1, keepdims=True) * everyone.sum(axis=-1)[:, None]


def _national_shares(national: pd.DataFrame, year: int) -> np.ndarray:
    """Each part's share of the nation, by sex and age."""
    levels = [
        ["non_hispanic", "hispanic"],
        ["white", "black", "american_indian", "api"],
        SEXES,
        [0, 0, *STANDARD_AGES[2:]],
    ]
    people = national[national["year"] == year].set_index(["hispanic_origin", "race", "sex", "age"])["pop"]
    people = people.loc[list(pd.MultiIndex.from_product(levels))].to_numpy().reshape(_SHAPE)
    return people / people.sum(axis=(0, 1))


def _survey_tilt(path: Path, expected: np.ndarray) -> np.ndarray:
    """By how much the American Community Survey's ages differ from those expected, trusted by size."""
    rows = pd.read_csv(path, dtype={"fips": str})
    rows["age"] = rows["age"].str.extract(r"^(\d+)", expand=False).fillna("0").astype(int)
    starts = sorted(rows["age"].unique())
    band = np.searchsorted(starts, STANDARD_AGES, "right") - 1
    grid = pd.MultiIndex.from_product([counties().index, ["Female", "Male"], starts])
    tilt = np.ones_like(expected)
    for label, (origin, race) in _SURVEY_PEOPLE.items():
        own = rows[rows["raceethnicity"].str.startswith(label)].replace({"fips": renamed()})
        seen = (
            own.groupby(["fips", "sex", "age"])["population"].sum().reindex(grid).to_numpy().reshape(-1, 2, len(starts))
        )
        chosen = np.zeros(_SHAPE[:2], bool)
        chosen[origin, race] = True
        prior = expected[:, chosen].sum(axis=1) @ np.eye(len(starts))[band] + 1e-6
        seen = seen * prior.sum(axis=-1, keepdims=True) / np.maximum(seen.sum(axis=-1, keepdims=True), 1)
        weight = _SURVEY_MOST_WEIGHT * prior / (prior + _SURVEY_HALF_WEIGHT)
        tilt[:, chosen] = np.nan_to_num(1 + weight * (seen / prior - 1), nan=1)[:, None, :, band]
    return tilt
