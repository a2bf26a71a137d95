"""One period's rows of counts, added up into cells that do not overlap, and into the totals of those cells."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.core.strata import ALL_AGES, BOTH, GROUP_NAMES, OPEN, SEXES, Period, covers_everyone, shared_starts
from estimation.geography.areas import NATION, levels_of
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, YEARS, bands_of
from estimation.inputs.rows.sums import summed

PLACE = ["area", "sex", *AGES]
AMOUNTS = ["least", "most", "person_years"]
_LEVELS = ["county", "state", "nation"]


class Cells(NamedTuple):
    """Each table has the columns in PLACE and AMOUNTS, and a `group`.

    `groups` are the cells of each racial and ethnic group in the smallest areas that the rows have.
    `areas` are those areas' cells for all groups. There, `is_total` is false if the rows cover only some groups,
    and `whole` names the state (or for states, the nation) that the area is part of.
    `wholes` are the cells that the rows give for those states, or for the nation.
    """

    groups: pd.DataFrame
    areas: pd.DataFrame
    wholes: pd.DataFrame


def cells_of(counts: pd.DataFrame, period: Period) -> Cells:
    """Lay the rows out as a fit does: in the finest sexes, and the finest standard ages, that they all share."""
    has_age = (counts["age_from"] >= 0) & (counts[AGES] != list(ALL_AGES)).any(axis=1)
    rows = counts[has_age & counts["group"].isin([*GROUP_NAMES, "unknown"])]
    levels = levels_of(rows["area"])
    in_period = (rows[YEARS] == list(period)).all(axis=1)
    level = next((level for level in _LEVELS if (in_period & (levels == level)).any()), None)

    smallest = _in_shared_bands(_in_finest_sexes(rows[in_period & (levels == level)]))
    areas = _for_all_groups(smallest)
    areas["whole"] = areas["area"].str[:2] if level == "county" else NATION
    larger = rows[(levels != level) & (rows["group"] == "all") & rows["area"].isin(areas["whole"].unique())]
    return Cells(smallest[smallest["group"].isin(set(GROUP_NAMES) - {"all"})], areas, _wholes(larger, areas, period))


def _in_finest_sexes(rows: pd.DataFrame) -> pd.DataFrame:
    held = set(rows["sex"])
    is_pooled = rows["sex"] == BOTH
    return rows[is_pooled] if BOTH in held and not held >= set(SEXES) else rows[~is_pooled]


def _in_shared_bands(rows: pd.DataFrame) -> pd.DataFrame:
    edges = np.array([*shared_starts(bands_of(rows)), OPEN])
    position = np.searchsorted(edges, rows["age_from"], "right") - 1
    rows = rows.assign(width=rows["age_to"] - rows["age_from"], age_from=edges[position], age_to=edges[position + 1])
    by_race = rows.groupby([*PLACE, *YEARS, "group", "race"])[[*AMOUNTS, "width"]].sum(skipna=False).reset_index()
    # Where the rows cover only part of a band, any number more may have died in it.
    is_whole = by_race["width"] == by_race["age_to"] - by_race["age_from"]
    by_race["most"] = by_race["most"].astype(float).where(is_whole, np.inf)
    return without_race_parts(by_race).groupby([*PLACE, "group"])[AMOUNTS].sum(skipna=False).reset_index()


def _for_all_groups(cells: pd.DataFrame) -> pd.DataFrame:
    """The rows' own totals where they have them, and else the sums of the groups."""
    given = cells[cells["group"] == "all"].assign(is_total=True)
    parts = cells[cells["group"] != "all"]
    is_known = parts["group"] != "unknown"
    # People of unknown origin are in the populations of the other groups.
    parts = parts.assign(person_years=parts["person_years"].where(is_known, 0), groups=is_known)
    sums = parts.groupby(PLACE)[[*AMOUNTS, "groups"]].sum(skipna=False).reset_index()
    groups = set(parts["group"]) - {"unknown"}
    is_total = (sums.pop("groups") == len(groups)) & covers_everyone(groups)
    return pd.concat([given, sums.assign(group="all", is_total=is_total)]).drop_duplicates(PLACE, ignore_index=True)


def _wholes(rows: pd.DataFrame, areas: pd.DataFrame, period: Period) -> pd.DataFrame:
    """In the areas' own sexes and bands, and also at ages that no area has, such as infants."""
    wanted = areas[["whole", "sex", *AGES]].rename(columns={"whole": "area"})
    bands = bands_of(areas)
    beyond = [band.start for band in bands_of(rows) if not any(band.overlaps(other) for other in bands)]
    other_ages = rows.loc[rows["age_from"].isin(beyond), ["area", *AGES]].merge(
        areas[["sex"]].drop_duplicates(), "cross"
    )
    wanted = pd.concat([wanted, other_ages]).drop_duplicates(ignore_index=True)
    wanted = wanted.assign(group="all", race="all", first_year=period.first, last_year=period.last)
    # A total counts even without its population, and `summed` would leave such a row out.
    sums = summed(rows.fillna({"person_years": np.inf}), wanted, AMOUNTS).replace({"person_years": {np.inf: np.nan}})
    return wanted[[*PLACE, "group"]].join(sums).dropna(subset="least")
