"""Moran's I, and local clusters (Anselin 1995), after Graetz and Elo but with every area weighted alike."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.analysis.standings import FALSE_DISCOVERIES, are_discoveries
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.geography.areas import counties
from estimation.store.store import Store

# By the quadrant of Moran's scatter plot.
HIGH = "High, among high"
HIGH_OUTLIER = "High, among low"
UNCLEAR = "No clear cluster"
LOW_OUTLIER = "Low, among high"
LOW = "Low, among low"
KINDS = (HIGH, HIGH_OUTLIER, UNCLEAR, LOW_OUTLIER, LOW)
CAVEAT = (
    "The model smooths across neighbors, so its estimates cluster somewhat more than the true values do. "
    "An estimate that may be biased is in no cluster, and counts toward none."
)
_FEWEST_AREAS = 10
# One area alone passes the false-discovery rule with a tail of 0.05 / (2 × areas). About this many shuffles reach it.
_SHUFFLES_IN_THE_SMALLEST_TAIL = 5
_FEWEST_SHUFFLES = 100_000


@dataclass(frozen=True)
class Clusters:
    """The answer's table has a `cluster`."""

    answer: Answer
    moran: float
    p_value: float


def clusters(store: Store, view: View) -> Clusters:
    """Look for clusters among the counties or regions that are shown and have a neighbor that is.

    Moran's I describes the whole map: I = (N / W) Σi Σj w_ij z_i z_j / Σi z_i², where z is a value less the mean, and
    the weights w, which sum to W, are shared among each of the N areas' neighbors (Graetz and Elo, equation 1). The
    local tests leave out the estimates that may be biased.
    """
    import esda  # It takes seconds to load.
    from libpysal.weights import W

    answer = query(store, view)
    if answer.view.level != "county":
        raise InputError("Clusters are of counties.", "Choose data by county.")
    shown = answer.shown
    linked = _neighbors(answer, shown.index)
    if len(linked) < _FEWEST_AREAS:
        raise InputError("Too few neighboring areas are shown to look for clusters.", "Choose a larger place or group.")
    values = shown["estimate"].groupby(answer.units).first()
    with warnings.catch_warnings(action="ignore"):
        weights = W(linked, id_order=list(linked), silence_warnings=True)
        whole = esda.Moran(values[list(linked)].to_numpy(), weights, permutations=0)
    sound = _neighbors(answer, shown.index[~is_doubtful(shown)])
    kinds = _local_kinds(values[list(sound)], sound) if len(sound) >= _FEWEST_AREAS else {}
    cluster = answer.table["area"].map(answer.units).map(lambda unit: kinds.get(unit, UNCLEAR))
    table = answer.table.assign(cluster=cluster.where(answer.table["mask"] == "", ""))
    return Clusters(replace(answer, table=table), float(whole.I), float(whole.p_rand))


def _neighbors(answer: Answer, rows: pd.Index) -> dict[str, list[str]]:
    """List, for the unit of each of these rows, the others that touch it. A unit with none is left out."""
    members = answer.members[answer.members.index.isin(rows)]
    unit_of = dict(zip(members, answer.units[members.index], strict=True))
    neighbors: dict[str, set[str]] = {}
    for county, near in counties()["neighbours"][list(unit_of)].items():
        neighbors.setdefault(unit_of[county], set()).update(
            unit_of[other] for other in near.split() if other in unit_of
        )
    return {unit: sorted(near - {unit}) for unit, near in sorted(neighbors.items()) if near - {unit}}


def _local_kinds(values: pd.Series, linked: dict[str, list[str]]) -> dict[str, str]:
    position = {unit: index for index, unit in enumerate(values.index)}
    neighbors = [[position[other] for other in linked[unit]] for unit in values.index]
    centered = (values - values.mean()).to_numpy()
    is_clear = are_discoveries(local_p_values(centered, neighbors))
    among_high = np.array([centered[near].sum() > 0 for near in neighbors])
    quadrants = np.where(centered > 0, np.where(among_high, HIGH, HIGH_OUTLIER), np.where(among_high, LOW_OUTLIER, LOW))
    return dict(zip(values.index, np.where(is_clear, quadrants, UNCLEAR).tolist(), strict=True))


def local_p_values(values: np.ndarray, neighbors: list[list[int]]) -> np.ndarray:
    """Give two-sided p-values of each area's local Moran's I, by conditional permutation (Anselin 1995).

    With an area's own value held fixed, its statistic depends only on the sum of its neighbors' values. So all areas
    with as many neighbors share one set of shuffles, and each ignores those that put it among its own neighbors.
    """
    areas = len(values)
    shuffles = max(_FEWEST_SHUFFLES, round(_SHUFFLES_IN_THE_SMALLEST_TAIL * 2 * areas / FALSE_DISCOVERIES))
    sizes = np.array([len(near) for near in neighbors])
    observed = np.array([values[near].sum() for near in neighbors])
    # Sums of the same values in another order must count as equal.
    slack = 1e-9 * np.abs(values).max()
    picked = _distinct_picks(areas, sizes.max(), shuffles)
    sums = np.zeros(shuffles)
    p_values = np.ones(areas)
    for size in range(1, sizes.max() + 1):
        sums += values[picked[size - 1]]
        has_size = sizes == size
        if not has_size.any():
            continue
        ordered = np.sort(sums)
        at_most = np.searchsorted(ordered, observed + slack, "right")
        at_least = shuffles - np.searchsorted(ordered, observed - slack)
        usable = np.full(areas, shuffles)
        for picks in picked[:size]:
            to_ignore = np.flatnonzero(has_size[picks])
            area = picks[to_ignore]
            excess = sums[to_ignore] - observed[area]
            usable -= np.bincount(area, minlength=areas)
            at_most -= np.bincount(area[excess <= slack], minlength=areas)
            at_least -= np.bincount(area[excess >= -slack], minlength=areas)
        p_values[has_size] = (2 * (np.minimum(at_most, at_least) + 1) / (usable + 1))[has_size]
    return p_values.clip(max=1)


def _distinct_picks(areas: int, size: int, shuffles: int) -> np.ndarray:
    """Pick the first areas of each shuffle, as (size, shuffle). The seed is fixed, so that a map does not change."""
    rng = np.random.default_rng(0)
    picked = np.empty((size, shuffles), "int32")
    for row in range(size):
        pending = np.arange(shuffles)
        while len(pending):
            picked[row, pending] = rng.integers(areas, size=len(pending))
            pending = pending[(picked[:row, pending] == picked[row, pending]).any(axis=0)]
    return picked
