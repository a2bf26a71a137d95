"""One side of a view: a run's estimates and draws, on units that every side can share."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.analysis.cause_rates import rates_of_cause
from estimation.analysis.mortality import Mortality, read_mortality
from estimation.analysis.offers import Offer
from estimation.analysis.sources import Side
from estimation.analysis.view import View
from estimation.analysis.withholding import with_evidence
from estimation.core.flags import flag_union
from estimation.core.intervals import credible_interval
from estimation.geography.areas import names
from estimation.geography.units import joined_sets
from estimation.store.runs import Run

# Keeps a weighted mean defined where nobody lives.
NOBODY = 1e-9


class Term(NamedTuple):
    """One side of a view, to add (+1) or subtract (-1), in each of some periods of its run."""

    sign: int
    offer: Offer
    periods: Sequence[str]


def common_units(runs: list[Run], level: str, state: str | None) -> pd.Series:
    """Give the unit of each area that all the runs have. Counties that one run merges are merged for all."""
    unit_maps = [run.areas["unit"][run.areas["level"] == level] for run in runs]
    if level != "nation" and state:
        unit_maps = [units[units.index.str.startswith(state)] for units in unit_maps]
    if len(unit_maps) == 1:
        return unit_maps[0]
    areas = sorted(set.intersection(*(set(units.index) for units in unit_maps)))
    joined = joined_sets((area, unit) for units in unit_maps for area, unit in units[areas].items() if area != unit)
    return pd.Series([min(joined.get(area, [area])) for area in areas], index=areas, dtype=str)


def read_side(offer: Offer, periods: Sequence[str], view: View, parts: pd.Series, with_draws: bool) -> Side:
    """Read the view's outcome for some places, in each of some periods of the offer's run in turn.

    `parts` has the areas of each place, under an index that repeats the place.
    """
    run = offer.run
    pairs = pd.DataFrame({"place": parts.index, "unit": run.areas["unit"][parts].to_numpy()}).drop_duplicates()
    unit_parts = pairs.set_index("place")["unit"]
    first_unit = unit_parts[~unit_parts.index.duplicated()]
    to_pool = pairs[pairs.duplicated("place", keep=False)].groupby("place")["unit"].agg(list)
    units = unit_parts.unique().tolist()
    by_place = {}
    people = {}
    for period in set(periods):
        of_period = offer._replace(period=period)
        by_unit = _by_unit(of_period, view, units, with_draws or len(to_pool) > 0)
        by_place[period] = _by_place(of_period, view, by_unit, first_unit, to_pool)
        people[period] = by_unit.estimates["population"].to_numpy()[_rows_of(by_unit.estimates, unit_parts)]
    sides = [by_place[period] for period in periods]
    estimates = pd.concat([side.estimates for side in sides])
    in_turn = np.array([people[period] for period in periods])
    estimates["flags"] = with_evidence(estimates["flags"], run, periods, offer.group, unit_parts, in_turn)
    return Side(estimates, pd.concat([side.draws for side in sides]) if with_draws else None)


def _by_place(offer: Offer, view: View, by_unit: Side, first_unit: pd.Series, to_pool: pd.Series) -> Side:
    """Give each place the figures of its only unit, or if it has several `to_pool`, of those together."""

    def of_first_unit(table: pd.DataFrame) -> pd.DataFrame:
        return table.take(_rows_of(table, first_unit)).set_axis(first_unit.index)

    estimates = of_first_unit(by_unit.estimates)
    draws = None if by_unit.draws is None else of_first_unit(by_unit.draws)
    if len(to_pool):
        assert draws is not None
        pooled_estimates, pooled_draws = _pooled(offer, view, to_pool, by_unit)
        estimates.loc[to_pool.index] = pooled_estimates[estimates.columns]
        draws = draws.iloc[:, : pooled_draws.shape[1]]
        draws.loc[to_pool.index] = pooled_draws
    return Side(estimates, draws)


def _rows_of(by_unit: pd.DataFrame, units: pd.Series) -> np.ndarray:
    """Find the units' positions. A series does this many times, and `loc` takes several times as long."""
    position_of = {unit: position for position, unit in enumerate(by_unit.index.tolist())}
    return np.array([position_of[unit] for unit in units.tolist()], int)


def _by_unit(offer: Offer, view: View, units: list[str], with_draws: bool) -> Side:
    """Read the outcome from its own tables, or else compute it from the draws of rates."""
    if view.quantity.stored:
        return view.quantity.stored.read(offer.run, offer.stratum, view.age, units, with_draws)
    columns, draws = _computed(offer, view, [[unit] for unit in units])
    about = offer.run.strata(offer.period, offer.group, units).loc[units]
    if view.cause:  # They are of all causes.
        about = about.drop(columns="own_counts", errors="ignore")
    columns = {name: column.array for name, column in about.items()} | columns | _ends(view, columns["estimate"], draws)
    return Side(pd.DataFrame(columns, about.index), pd.DataFrame(draws, about.index))


def mortality_in(offer: Offer, view: View, places: list[list[str]]) -> Mortality:
    """Read the rates that the view's outcome is of, for places that are each a list of units."""
    read = partial(rates_of_cause, offer.causes, view.cause) if view.cause else view.quantity.read
    return read_mortality(offer.run, offer.stratum, places, read)


def _computed(offer: Offer, view: View, places: list[list[str]]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Apply the outcome to each place's pooled rates. Give its `estimate` and any `births`, and (place, draw) draws."""
    outcome = view.quantity
    mortality = mortality_in(offer, view, places)
    values = outcome.function(mortality, view.age).astype(float)
    births = {"births": outcome.births(mortality)} if outcome.births else {}
    return {"estimate": values[0], **births}, values[1:].T


def _ends(view: View, estimate: np.ndarray, draws: np.ndarray) -> dict[str, np.ndarray]:
    if view.quantity.masked_by == "share":  # Its error is in proportion to it, and it is never below zero.
        lower, upper = np.exp(credible_interval(np.log(draws + NOBODY), np.log(estimate + NOBODY)))
    else:
        lower, upper = credible_interval(draws, estimate)
    return {"lower": lower, "upper": upper}


def _pooled(offer: Offer, view: View, places: pd.Series, by_unit: Side) -> tuple[pd.DataFrame, np.ndarray]:
    """Give the estimates and the draws of places that are each a list of several units.

    Where the run has no draws of rates, a draw is the estimate plus the units' deviations, weighted by population.
    """
    assert by_unit.draws is not None
    units = by_unit.estimates.loc[by_unit.draws.index]
    positions = [units.index.get_indexer(place) for place in places]
    people = units["population"].to_numpy()
    flags = units["flags"].to_numpy()
    columns, draws = _computed(offer, view, list(places))
    estimate = columns["estimate"]
    if not draws.size:
        deviations = by_unit.draws.sub(units["estimate"], axis=0).to_numpy()
        pooled = [np.average(deviations[parts], axis=0, weights=people[parts] + NOBODY) for parts in positions]
        draws = estimate[:, None] + pooled
    estimates = pd.DataFrame(columns | _ends(view, estimate, draws), places.index)
    estimates["population"] = [people[parts].sum() for parts in positions]
    estimates["flags"] = [
        _pooled_flags(list(flags[parts]), people[parts], is_region=place not in names())
        for place, parts in zip(places.index, positions, strict=True)
    ]
    if "own_counts" in units:
        shares = units["own_counts"].to_numpy()
        estimates["own_counts"] = [np.average(shares[parts], weights=people[parts] + NOBODY) for parts in positions]
    return estimates, draws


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
