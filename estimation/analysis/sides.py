"""One side of a view: a run's estimates and draws, on units that every side can share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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


@dataclass
class _Rows:
    """A `Side` as bare arrays, since a series makes many and pandas would take most of its time."""

    codes: list[str]
    columns: dict[str, np.ndarray]
    draws: np.ndarray

    @classmethod
    def of(cls, side: Side, units: list[str]) -> "_Rows":
        """Take just these units. With no draws, that array has no columns."""
        rows = _positions(side.estimates.index.tolist(), units)
        columns = {name: values.to_numpy()[rows] for name, values in side.estimates.items()}
        if side.draws is None:
            return cls(units, columns, np.empty((len(units), 0)))
        return cls(units, columns, side.draws.to_numpy()[_positions(side.draws.index.tolist(), units)])

    def rows_of(self, codes: Iterable[str]) -> np.ndarray:
        return _positions(self.codes, codes)


def _positions(held: list[str], wanted: Iterable[str]) -> np.ndarray:
    if (wanted := list(wanted)) == held:  # As for most maps.
        return np.arange(len(held))
    position_of = {code: position for position, code in enumerate(held)}
    return np.array([position_of[code] for code in wanted], int)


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
    pairs = dict.fromkeys(zip(parts.index.tolist(), map(run.unit_of.__getitem__, parts.tolist()), strict=True))
    units_of: dict[str, list[str]] = {}
    for place, unit in pairs:
        units_of.setdefault(place, []).append(unit)
    part_units = [unit for _, unit in pairs]
    units = list(dict.fromkeys(part_units))
    to_pool = {place: of_place for place, of_place in units_of.items() if len(of_place) > 1}
    by_place = {}
    people = {}
    for period in set(periods):
        of_period = offer._replace(period=period)
        by_unit = _by_unit(of_period, view, units, with_draws or len(to_pool) > 0)
        by_place[period] = _by_place(of_period, view, by_unit, units_of, to_pool)
        people[period] = by_unit.columns["population"][by_unit.rows_of(part_units)]
    in_turn = [by_place[period] for period in periods]
    index = pd.Index(list(units_of) * len(periods), dtype=str, name="place")
    columns = {name: np.concatenate([each.columns[name] for each in in_turn]) for name in in_turn[0].columns}
    unit_parts = pd.Series(part_units, pd.Index([place for place, _ in pairs], object), object)
    population = np.array([people[period] for period in periods])
    flags = with_evidence(pd.Series(columns["flags"], index, object), run, periods, offer.group, unit_parts, population)
    estimates = pd.DataFrame(columns | {"flags": flags.array}, index)
    return Side(
        estimates, pd.DataFrame(np.concatenate([each.draws for each in in_turn]), index) if with_draws else None
    )


def _by_place(
    offer: Offer, view: View, by_unit: _Rows, units_of: dict[str, list[str]], to_pool: dict[str, list[str]]
) -> _Rows:
    """Give each place the figures of its only unit, or if it has several `to_pool`, of those together."""
    firsts = by_unit.rows_of(units[0] for units in units_of.values())
    columns = {name: values[firsts] for name, values in by_unit.columns.items()}
    by_place = _Rows(list(units_of), columns, by_unit.draws[firsts])
    if to_pool:
        pooled = _pooled(offer, view, to_pool, by_unit)
        rows = by_place.rows_of(to_pool)
        for name, values in columns.items():
            values[rows] = pooled.columns[name]
        by_place.draws = by_place.draws[:, : pooled.draws.shape[1]]
        by_place.draws[rows] = pooled.draws
    return by_place


def _by_unit(offer: Offer, view: View, units: list[str], with_draws: bool) -> _Rows:
    """Read the outcome from its own tables, or else compute it from the draws of rates."""
    if view.quantity.stored:
        return _Rows.of(view.quantity.stored.read(offer.run, offer.stratum, view.age, units, with_draws), units)
    columns, draws = _computed(offer, view, [[unit] for unit in units])
    about = _Rows.of(Side(offer.run.strata(offer.period, offer.group, units), None), units).columns
    if view.cause:  # They are of all causes.
        about.pop("own_counts", None)
    return _Rows(units, about | columns | _ends(view, columns["estimate"], draws), draws)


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


def _pooled(offer: Offer, view: View, places: dict[str, list[str]], by_unit: _Rows) -> _Rows:
    """Give the estimates and the draws of places that are each a list of several units.

    Where the run has no draws of rates, a draw is the estimate plus the units' deviations, weighted by population.
    """
    position_of = {unit: position for position, unit in enumerate(by_unit.codes)}
    positions = [[position_of[unit] for unit in units] for units in places.values()]
    people = by_unit.columns["population"]

    def averages(values: np.ndarray) -> np.ndarray:
        return np.array([np.average(values[parts], axis=0, weights=people[parts] + NOBODY) for parts in positions])

    columns, draws = _computed(offer, view, list(places.values()))
    estimate = columns["estimate"]
    if not draws.size:
        draws = estimate[:, None] + averages(by_unit.draws - by_unit.columns["estimate"][:, None])
    columns |= _ends(view, estimate, draws)
    columns["population"] = np.array([people[parts].sum() for parts in positions])
    flags = [
        _pooled_flags(list(by_unit.columns["flags"][parts]), people[parts], is_region=place not in names())
        for place, parts in zip(places, positions, strict=True)
    ]
    columns["flags"] = np.array(flags, object)
    if "own_counts" in by_unit.columns:
        columns["own_counts"] = averages(by_unit.columns["own_counts"])
    return _Rows(list(places), columns, draws)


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
