"""One side of a view: a run's estimates and draws, on units that every side can share."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from estimation.analysis.mortality import read_mortality
from estimation.analysis.offers import Offer
from estimation.analysis.sources import Side
from estimation.analysis.view import View
from estimation.analysis.withholding import with_evidence
from estimation.core.flags import flag_union
from estimation.core.intervals import credible_interval
from estimation.store.runs import Run

# Keeps a weighted mean defined where nobody lives.
NOBODY = 1e-9


def common_units(runs: list[Run], level: str, state: str | None) -> pd.Series:
    """Give the unit of each area that all the runs have. Counties that one run merges are merged for all."""
    unit_maps = [run.areas["unit"][run.areas["level"] == level] for run in runs]
    if level != "nation" and state:
        unit_maps = [units[units.index.str.startswith(state)] for units in unit_maps]
    if len(unit_maps) == 1:
        return unit_maps[0]
    areas = sorted(set.intersection(*(set(units.index) for units in unit_maps)))
    merged = DisjointSet(areas)
    for units in unit_maps:
        shared = units[areas]
        for area, unit in shared[shared != shared.index].items():
            merged.merge(area, unit)
    return pd.Series([min(merged.subset(area)) for area in areas], index=areas, dtype=str)


def read_side(offer: Offer, view: View, parts: pd.Series, with_draws: bool) -> Side:
    """Read the view's outcome for some places. `parts` has the areas of each, under an index that repeats the place."""
    run = offer.run
    pairs = pd.DataFrame({"place": parts.index, "unit": run.areas["unit"][parts].to_numpy()}).drop_duplicates()
    first_unit = pairs.drop_duplicates("place").set_index("place")["unit"]
    to_pool = pairs[pairs.duplicated("place", keep=False)].groupby("place")["unit"].agg(list)
    by_unit = _by_unit(offer, view, pairs["unit"].unique().tolist(), with_draws or len(to_pool) > 0)
    estimates = by_unit.estimates.loc[first_unit].set_axis(first_unit.index)
    draws = None if by_unit.draws is None else by_unit.draws.loc[first_unit].set_axis(first_unit.index)
    if len(to_pool):
        assert draws is not None
        pooled_estimates, pooled_draws = _pooled(offer, view, to_pool, by_unit)
        estimates.loc[to_pool.index] = pooled_estimates[estimates.columns]
        draws = draws.iloc[:, : pooled_draws.shape[1]]
        draws.loc[to_pool.index] = pooled_draws
    flags = with_evidence(estimates["flags"], run, offer.period, offer.group, pairs.set_index("place")["unit"])
    return Side(estimates.assign(flags=flags), draws)


def _by_unit(offer: Offer, view: View, units: list[str], with_draws: bool) -> Side:
    """Read the outcome from its own tables, or else compute it from the draws of rates."""
    if view.quantity.stored:
        return view.quantity.stored.read(offer.run, offer.stratum, view.age, units, with_draws)
    estimate, draws = _computed(offer, view, [[unit] for unit in units])
    lower, upper = credible_interval(draws, estimate)
    about = offer.run.life_expectancy(*offer.stratum, age=0).loc[units]
    return Side(about.assign(estimate=estimate, lower=lower, upper=upper), pd.DataFrame(draws, about.index))


def _computed(offer: Offer, view: View, places: list[list[str]]) -> tuple[np.ndarray, np.ndarray]:
    """Apply the outcome's function to each place's pooled rates: (place) estimates, and (place, draw) draws."""
    values = view.quantity.function(read_mortality(offer.run, offer.stratum, places), view.age)
    return values[0], values[1:].T


def _pooled(offer: Offer, view: View, places: pd.Series, by_unit: Side) -> tuple[pd.DataFrame, np.ndarray]:
    """Give the estimates and the draws of places that are each a list of several units.

    Where the run has no draws of rates, a draw is the estimate plus the units' deviations, weighted by population.
    """
    assert by_unit.draws is not None
    units = by_unit.estimates.loc[by_unit.draws.index]
    positions = [units.index.get_indexer(place) for place in places]
    people = units["population"].to_numpy()
    flags = units["flags"].to_numpy()
    estimate, draws = _computed(offer, view, list(places))
    if not draws.size:
        deviations = by_unit.draws.sub(units["estimate"], axis=0).to_numpy()
        pooled = [np.average(deviations[parts], axis=0, weights=people[parts] + NOBODY) for parts in positions]
        draws = estimate[:, None] + pooled
    lower, upper = credible_interval(draws, estimate)
    columns = {
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "population": [people[parts].sum() for parts in positions],
        "flags": [_pooled_flags(list(flags[parts]), people[parts], bool(view.regions)) for parts in positions],
    }
    return pd.DataFrame(columns, places.index), draws


def _pooled_flags(flags: list[str], people: np.ndarray, is_region: bool) -> str:
    """Give merged counties all their flags, and a region those that are raised for more than half of its people."""
    if not is_region:
        return flag_union("merged", *flags)
    kept = []
    for flag in flag_union(*flags).split(";"):
        people_flagged = people @ [flag in of_unit.split(";") for of_unit in flags]
        if flag != "merged" and people_flagged > people.sum() / 2:
            kept.append(flag)
    return flag_union(*kept)
