"""Observed death rates to set beside the model's, where the store has the counts and they may be disclosed."""

import pandas as pd

from estimation.analysis.view import View
from estimation.inputs.overlaps import without_race_parts
from estimation.inputs.source import AGES, MOST_HIDDEN
from estimation.store.datasets import StoredDataset
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.strata import BOTH, SEXES, Period

# Rows that are left out of a rate may hold at most this share of its deaths.
_MOST_LEFT_OUT = 0.1


def counts_behind(store: Store, run: Run) -> StoredDataset | None:
    matching = [own for own in store.datasets().values() if own.about["fingerprint"] == run.about["fingerprint"]]
    return matching[-1] if matching else None


def observed_rates(store: Store, view: View, area: str) -> pd.DataFrame | None:
    """`age_from`, `age_to` and `mx`, or None if the store lacks the run's counts.

    Only rows that show ten or more deaths, and their own population, are used.
    """
    run = store.run(str(view.run))
    dataset = counts_behind(store, run)
    if dataset is None:
        return None
    members = run.areas.index[run.areas["unit"] == run.areas["unit"][area]].tolist()
    rows = dataset.counts_of(members, Period.parse(str(view.period)))
    if view.group != "all" or "all" in set(rows["group"]) or "all" not in run.about["groups"]:
        rows = rows[rows["group"] == view.group]
    apart = view.sex == BOTH and set(SEXES) <= set(rows["sex"])
    rows = without_race_parts(rows[rows["sex"].isin(SEXES if apart else [view.sex]) & (rows["group"] != "unknown")])
    used = (rows["least"] == rows["most"]) & (rows["least"] > MOST_HIDDEN) & (rows["person_years"] > 0)
    sums = rows[used].groupby(AGES)[["least", "person_years"]].sum()
    left_out = rows[~used].groupby(AGES)["most"].sum().reindex(sums.index, fill_value=0)
    sums = sums[left_out <= _MOST_LEFT_OUT * sums["least"]]
    return (sums["least"] / sums["person_years"]).rename("mx").reset_index()
