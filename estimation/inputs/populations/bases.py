"""Telling which Census a table of populations rests on, by holding it against the bundled series on each."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.strata import BOTH, OPEN, SEXES, STANDARD_AGES, Band, Period
from estimation.geography.areas import NATION, counties
from estimation.geography.units import county_units
from estimation.inputs.layouts.census_vintages import VINTAGES, vintage_name
from estimation.inputs.populations.bundled import positions_in_counties, shares_of_standard_bands
from estimation.inputs.populations.closure import CENSUS_YEAR
from estimation.inputs.populations.series_file import SERIES_YEARS, closed_people, published_people
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, YEARS

TABLE = ["file", *YEARS]
"""The rows that share these rest on one Census."""
_SEX_LABELS = pd.Index([*SEXES, BOTH])
_YOUNGEST_COMPARED = 5
# To be told by its numbers, a table must be this near to one base, in mean absolute log ratio, and clearly nearer.
_FARTHEST = 0.03
_CLEARLY_NEARER = 0.8
# It takes more to overturn what the source documents.
_NEARER_THAN_EXPECTED = 0.25


def series_on_each_base(rows: pd.DataFrame) -> pd.DataFrame:
    """Give the series' person-years for each row's area, years, sex and ages, with all groups together.

    `old` is as WONDER has them, and `new` is closed on the 2020 Census. Wholly after 2020, `old` is the 2020 figure
    on the 2010 base, which provisional exports carried forward. Both are NaN for an area that is not known.
    """
    areas = pd.Index(rows["area"].unique())
    units = county_units(9999, areas)
    members = [
        positions_in_counties(area or NATION, counties().index, units.members.get(units.unit_of.get(area, ""), []))
        for area in areas
    ]
    inside = np.concatenate([np.zeros(0, int), *members])
    starts = np.cumsum([0, *map(len, members)])
    area = areas.get_indexer(rows["area"])
    sex = _SEX_LABELS.get_indexer(rows["sex"])
    by_band = rows.groupby(AGES)
    band = by_band.ngroup().to_numpy()
    shares = np.array([shares_of_standard_bands(Band(*ages)) for ages in by_band.size().index])

    found = np.full((len(rows), 2), np.nan)
    for years, positions in rows.groupby(YEARS).indices.items():
        for base, by_county in enumerate(_person_years(Period(*years))):
            running = np.concatenate([np.zeros_like(by_county[:1]), by_county[inside].cumsum(axis=0)])
            # These are (area, sex, band), with both sexes together last.
            people = np.diff(running[starts], axis=0) @ shares.T
            people = np.concatenate([people, people.sum(axis=1, keepdims=True)], axis=1)
            found[positions, base] = people[area[positions], sex[positions], band[positions]]
    return pd.DataFrame(np.where(found > 0, found, np.nan), rows.index, ["old", "new"])


@lru_cache(maxsize=2)
def _person_years(period: Period) -> tuple[np.ndarray, np.ndarray]:
    years = np.clip(period.years, SERIES_YEARS[0], SERIES_YEARS[-1]).tolist()
    old_years = [CENSUS_YEAR] * len(years) if period.first > CENSUS_YEAR else years
    return published_people(old_years).sum(axis=1), closed_people(years).sum(axis=1)


def base_of_each_table(rows: pd.DataFrame, from_wonder: set[str]) -> pd.DataFrame:
    """Give each TABLE of rows with populations its `base`: `old`, `new`, or blank where that cannot be told.

    A Census file's name tells it. Otherwise it is the base that the numbers lie clearly nearer to. The two differ
    little early in the decade, so an unclear period before 2021 follows the next one in its file. What is still
    unclear is `new` from 2021, and `old` before in the files named in `from_wonder`.
    """
    tables = rows[TABLE].drop_duplicates().sort_values(["last_year", "first_year"], ignore_index=True)
    is_earlier = tables["first_year"] <= CENSUS_YEAR
    vintages = {file: VINTAGES[name] for file in tables["file"] if (name := vintage_name(file))}
    of_file = {file: "new" if vintage.rests_on_2020 else "old" for file, vintage in vintages.items()}
    by_numbers = _nearer_base(rows[~rows["file"].isin(vintages)], from_wonder).to_dict()
    keys = tables[TABLE].itertuples(index=False, name=None)
    base = pd.Series([of_file.get(key[0]) or by_numbers.get(key) for key in keys], dtype=object)
    base[is_earlier] = base[is_earlier].groupby(tables["file"]).bfill()
    return tables.assign(base=base.fillna(_expected_base(tables, from_wonder)))


def _nearer_base(rows: pd.DataFrame, from_wonder: set[str]) -> pd.Series:
    distance = _distances(rows)
    tables = distance.index.to_frame()
    base = pd.Series(np.where(distance["old"] < distance["new"], "old", "new"), distance.index, name="base")
    expected = _expected_base(tables, from_wonder)
    margin = np.where((expected == "") | (expected == base), _CLEARLY_NEARER, _NEARER_THAN_EXPECTED)
    nearest = distance.min(axis=1)
    return base[(nearest < _FARTHEST) & (nearest < margin * distance.max(axis=1))]


def _expected_base(tables: pd.DataFrame, from_wonder: set[str]) -> pd.Series:
    is_wonders = [Path(file).name in from_wonder for file in tables["file"]]
    earlier = np.where(is_wonders, "old", "")
    return pd.Series(np.where(tables["first_year"] > CENSUS_YEAR, "new", earlier), tables.index, dtype=object)


def _distances(rows: pd.DataFrame) -> pd.DataFrame:
    """Find how far each TABLE lies from the `old` and `new` bases: the mean absolute log ratio, weighted by people."""
    oldest = STANDARD_AGES[-1]
    cuts_the_oldest = (rows["age_from"] > oldest) | rows["age_to"].between(oldest + 1, OPEN - 1)
    rows = rows[(rows["age_to"] > _YOUNGEST_COMPARED) & ~cuts_the_oldest & (rows["person_years"] > 0)]
    is_everyone = (rows["group"] == "all") & (rows["race"] == "all")
    has_everyone = is_everyone.groupby([rows[column] for column in TABLE]).transform("any")
    rows = without_race_parts(rows[is_everyone | ~has_everyone])
    if rows.empty:
        return pd.DataFrame({"old": [], "new": []}, pd.MultiIndex.from_frame(rows[TABLE]))
    cells = rows.groupby([*TABLE, "area", "sex", *AGES], as_index=False)["person_years"].sum()
    cells = cells.join(series_on_each_base(cells)).dropna()
    # The series has no single ages, so they are compared five at a time.
    band = cells["age_from"] // 5
    cells = cells.groupby([*TABLE, "area", "sex", band])[["person_years", "old", "new"]].sum()
    log_ratios = np.log(cells[["old", "new"]].div(cells["person_years"], axis=0)).abs()
    weighted = log_ratios.mul(cells["new"], axis=0).groupby(TABLE).sum()
    return weighted.div(cells["new"].groupby(TABLE).sum(), axis=0)
