"""Deaths of unknown age or origin, shared out as multipliers on the rates (Dwyer-Lindgren et al. 2022, 2.1)."""

import numpy as np
import pandas as pd

from estimation.core.notes import Note
from estimation.core.strata import ALL_AGES, UNKNOWN_AGE
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import YEARS, is_shown, is_unassigned, periods_of
from estimation.preparation.axes import Axes

_PLACE = ["unit", *YEARS, "sex"]
SHARED_OUT = Note(
    "shared-out",
    "Deaths of unknown age or origin, where their count is shown, are shared out by multiplying the rates.",
)


def multipliers(known: pd.DataFrame, unassigned: pd.DataFrame, units: int, axes: Axes) -> np.ndarray:
    """Find 1 + unassigned deaths / assigned deaths, as (unit, period, group, sex).

    Both tables have `unit`, a position. Hidden unassigned deaths count as none.
    """
    unassigned = without_race_parts(unassigned)
    unassigned = unassigned[is_shown(unassigned) & (unassigned["least"] > 0)]
    shared = [unassigned[unassigned["group"] != "unknown"]]
    if axes.groups != ["all"]:
        shared.append(_by_population(unassigned[unassigned["group"] == "unknown"], known))

    def total(rows: pd.DataFrame, deaths: pd.Series) -> np.ndarray:
        where = np.array([rows["unit"], *axes.positions(rows)[:3]], dtype=int)
        inside = (where >= 0).all(axis=0)
        sums = np.zeros((units, *axes.shape[:3]))
        np.add.at(sums, tuple(where[:, inside]), deaths.to_numpy(float)[inside])
        return sums

    extra = sum(total(rows, rows["least"]) for rows in shared)
    # A hidden count enters at its least, or at 1 death in 500 person-years if that is in its range.
    assigned = total(known, (known["person_years"] / 500).clip(known["least"], known["most"]))
    return 1 + extra / np.maximum(assigned, 1)


def row_multipliers(known: pd.DataFrame, counts: pd.DataFrame) -> pd.Series:
    """Find each known row's multiplier for the unassigned deaths among `counts`, whatever strata the rows are for."""
    result = pd.Series(1.0, known.index)
    unassigned = counts[is_unassigned(counts)]
    if unassigned.empty:
        return result
    areas = pd.Index(known["area"].unique())
    known = known.assign(unit=areas.get_indexer(known["area"]))
    unassigned = unassigned.assign(unit=areas.get_indexer(unassigned["area"]))
    for _, rows in known.groupby(known["group"] == "all"):
        axes = Axes(periods_of(rows), list(rows["group"].unique()), list(rows["sex"].unique()), [ALL_AGES])
        by_table = multipliers(rows.fillna({"person_years": 0}), unassigned, len(areas), axes)
        result[rows.index] = by_table[rows["unit"], *axes.positions(rows)[:3]]
    return result


def _by_population(unknown: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Split each count between the Latino and other people of its race, age and sex."""
    people = known[[*_PLACE, "age_from", "race", "group", "person_years"]]
    unknown = unknown[[*_PLACE, "age_from", "race", "least"]].reset_index(names="row")
    splits = []
    with_race = ~unknown["race"].isin(["all", "unknown"])
    with_age = unknown["age_from"] != UNKNOWN_AGE.start
    for (has_race, has_age), rows in unknown.groupby([with_race, with_age]):
        keys = list(_PLACE)
        if has_race:
            keys.append("race")
        if has_age:
            keys.append("age_from")
        weights = people.groupby([*keys, "group"], as_index=False)["person_years"].sum()
        split = rows.merge(weights, on=keys)
        share = split["person_years"] / split.groupby("row")["person_years"].transform("sum")
        splits.append(split.assign(least=split["least"] * share.fillna(0)))
    return pd.concat(splits) if splits else unknown.assign(group="")
