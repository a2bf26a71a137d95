"""Moran's I, and local clusters (Anselin 1995), as Graetz and Elo use them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from estimation.analysis.queries import Answer, query
from estimation.analysis.ranks import FALSE_DISCOVERIES
from estimation.analysis.view import View
from estimation.errors import InputError
from estimation.geography.areas import counties
from estimation.store.store import Store

# By esda's number for the quadrant.
KINDS = {1: "High, among high", 4: "High, among low", 0: "No clear cluster", 2: "Low, among high", 3: "Low, among low"}
CAVEAT = "The model smooths across neighbours, so its estimates cluster somewhat more than the true values do."
_PERMUTATIONS, _FEWEST_AREAS = 999, 10


@dataclass(frozen=True)
class Clusters:
    """The answer's table has a `cluster`."""

    answer: Answer
    moran: float
    p_value: float


def clusters(store: Store, view: View) -> Clusters:
    """Among the counties or regions that are shown and have a neighbour that is."""
    import esda  # It takes seconds to load.
    from libpysal.weights import W

    answer = query(store, view)
    if answer.view.level != "county":
        raise InputError("Clusters are of counties.", "Choose data by county.")
    members = answer.members[answer.members.index.isin(answer.shown.index)]
    unit_of = dict(zip(members, answer.units[members.index], strict=True))
    neighbours: dict[str, set[str]] = {}
    for county, near in counties()["neighbours"][list(unit_of)].items():
        neighbours.setdefault(unit_of[county], set()).update(unit_of[own] for own in near.split() if own in unit_of)
    linked = {unit: sorted(near - {unit}) for unit, near in sorted(neighbours.items()) if near - {unit}}
    if len(linked) < _FEWEST_AREAS:
        raise InputError(
            "Too few neighbouring areas are shown to look for clusters.", "Choose a larger place or group."
        )
    values = answer.shown["estimate"].groupby(answer.units).first()[list(linked)].to_numpy()
    weights = W(linked, id_order=list(linked), silence_warnings=True)
    with warnings.catch_warnings(action="ignore"):
        whole = esda.Moran(values, weights, permutations=0)
        local = esda.Moran_Local(values, weights, permutations=_PERMUTATIONS, seed=0, keep_simulations=False)
    # esda's p-values are for the nearer tail.
    clear = false_discovery_control(np.minimum(2 * local.p_sim, 1)) <= FALSE_DISCOVERIES
    kinds = pd.Series([KINDS[quadrant] for quadrant in local.q * clear], list(linked))
    cluster = answer.table["area"].map(answer.units).map(kinds).fillna(KINDS[0]).where(answer.table["mask"] == "", "")
    return Clusters(replace(answer, table=answer.table.assign(cluster=cluster)), float(whole.I), float(whole.p_rand))
