"""The deaths that the bundled atlas expects in any row of counts.

A rate is the nation's recorded rate for the group, sex, age and year, times the area's ratio to the nation in the
atlas, times the way that its state stood in that year. The atlas corrects its rates for misreported race in the
area and in the nation alike, so their ratio is nearly free of that correction, as a user's counts are.
"""

from functools import cache, lru_cache

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import SEXES, STANDARD_AGES, Band, Period
from estimation.geography.areas import NATION
from estimation.geography.units import county_units
from estimation.inputs.populations.bundled import shares_of_standard_bands
from estimation.inputs.rows.source import AGES, YEARS
from estimation.lifetables.schedules import national_rates
from estimation.store.store import ATLAS, Store

LEVELS_FILE = DATA / "reference" / "mortality_levels.csv"
LEVEL_AGES = (0, 25, 45, 65, 85)
"""The first ages of the broad bands for which the file has the nation's level in each year."""
FIRST_YEAR_BY_GROUP = 1999
"""Earlier in the 1990s, several states did not record Hispanic origin."""
# Only the earlier of the atlas's two runs has groups.
_EARLIER = Period(1999, 2016)
_LATER = Period(2019, 2023)


def expected_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each row the `rate` of death that is expected, the `national_rate`, and the atlas's count of its `people`.

    Rows need `area`, years, ages, `sex`, and as their `group` either `all` or one of the atlas's. `people` is in
    person-years. All three are NaN for an area that the atlas does not have.
    """
    area_of_row, areas = rows["area"].factorize()
    units = county_units(9999, areas).unit_of
    drawn = [units.get(area, area) for area in areas]
    band_of_row, bands = pd.MultiIndex.from_frame(rows[AGES]).factorize()
    # (standard band, band of the rows): the share of the first that lies in the second.
    shares = np.array([shares_of_standard_bands(Band(*ages)) for ages in bands]).T
    sums = np.full((3, len(rows)), np.nan)
    strata: dict[tuple[str, str], _Stratum] = {}
    for (group, sex, first, last), positions in rows.groupby(["group", "sex", *YEARS]).indices.items():
        if (group, sex) not in strata:
            strata[group, sex] = _Stratum(drawn, group, sex)
        by_area_and_band = strata[group, sex].over(Period(first, last)) @ shares
        sums[:, positions] = by_area_and_band[:, area_of_row[positions], band_of_row[positions]]
    deaths, national_deaths, people = sums
    columns = {"rate": deaths / people, "national_rate": national_deaths / people, "people": people}
    return pd.DataFrame(columns, rows.index)


def yearly_rates(areas: list[str], years: range) -> np.ndarray:
    """Give the rates expected for all groups together, as (area, year, sex, standard age)."""
    rates = np.empty((len(areas), len(years), len(SEXES), len(STANDARD_AGES)))
    for sex_index, sex in enumerate(SEXES):
        stratum = _Stratum(areas, "all", sex)
        for year_index, year in enumerate(years):
            deaths, _, people = stratum.over(Period(year, year))
            rates[:, year_index, sex_index] = deaths / people
    return rates


def mortality_level(areas: list[str], group: str, period: Period) -> np.ndarray:
    """Say how high mortality was in each area's state, as (area, standard age).

    Only ratios between periods are meaningful.
    """
    broad_ages = np.array(LEVEL_AGES)[np.searchsorted(LEVEL_AGES, STANDARD_AGES, "right") - 1]
    by_age = _level([f"age {age}" for age in broad_ages], period) * _level([group], period)
    return np.outer(_level([area[:2] for area in areas], period), by_age)


def known_years() -> Period:
    """Give the years whose level of mortality is known. For any other, the nearest of these stands in."""
    return Period(_levels().columns[0], _levels().columns[-1])


class _Stratum:
    """One group and sex in some areas. Arrays are (area, standard age)."""

    def __init__(self, areas: list[str], group: str, sex: str) -> None:
        self.group = group
        self.national = national_rates()[group, sex].to_numpy()
        self.areas = areas
        self.ratios, self.people = _against_nation(_EARLIER, tuple(areas), group, sex)
        everyone_before, people_before = _against_nation(_EARLIER, tuple(areas), "all", sex)
        everyone_after, people_after = _against_nation(_LATER, tuple(areas), "all", sex)
        self.change = everyone_after / everyone_before
        self.growth = people_after / people_before

    def over(self, period: Period) -> np.ndarray:
        """Stack three arrays: deaths at the areas' rates, deaths at the nation's rates, and person-years."""
        # Between the atlas's two runs, an area moves steadily from one to the other.
        progress = np.interp(period.years, [_EARLIER.middle, _LATER.middle], [0, 1]).mean()
        people = self.people * (1 - progress + progress * self.growth) * len(period.years)
        local = self.ratios * self.change**progress * mortality_level(self.areas, self.group, period)
        national = mortality_level([NATION], self.group, period)
        return np.stack([people * self.national * local, people * self.national * national, people])


@cache
def _levels() -> pd.DataFrame:
    return pd.read_csv(LEVELS_FILE, dtype={"of": str}, index_col="of", encoding="utf-8").rename(columns=int)


def _level(labels: list[str], period: Period) -> np.ndarray:
    """Average each age's, group's or state's level over the years. It is 1 for the nation, and for all groups."""
    levels = _levels()
    years = np.clip(period.years, *known_years()) - known_years().first
    return np.append(levels.to_numpy()[:, years].mean(axis=1), 1)[levels.index.get_indexer(labels)]


# Every group asks for the rates of all groups together.
@lru_cache(16)
def _against_nation(period: Period, areas: tuple[str, ...], group: str, sex: str) -> tuple[np.ndarray, np.ndarray]:
    """Read one run's ratios of rates to the nation's, without the state's own level; and its yearly people."""
    run = Store(ATLAS).run(f"atlas-counties-{period}")
    units = run.areas["unit"].reindex(list(areas)).fillna("").tolist()
    sql = """
        SELECT area, mx, person_years FROM rates
        WHERE "group" = ? AND sex = ? AND area IN (SELECT unnest(?)) ORDER BY area, age
    """
    table = run.select(sql, [group, sex, [*units, NATION]])
    listed = pd.Index(table["area"].unique())
    values = table[["mx", "person_years"]].to_numpy(float).T.reshape(2, len(listed), -1)
    # An area that is not listed has position -1, and takes this last row.
    rates, people = np.pad(values, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    position = listed.get_indexer(units)
    state_level = _level([area[:2] for area in areas], period)[:, None]
    # Where nobody of an age lives, its rate must still count for something.
    yearly_people = people[position].clip(min=0.5) / len(period.years)
    # Areas that the run estimates as one share its people.
    sharing = np.bincount(position + 1)[position + 1, None]
    return rates[position] / rates[listed.get_loc(NATION)] / state_level, yearly_people / sharing
