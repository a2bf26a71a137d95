"""The estimates behind a resolved view, and the differences between them. Nothing here is masked yet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.analysis.offers import Offer
from estimation.analysis.regions import members_of
from estimation.analysis.resolve import Resolved
from estimation.analysis.sides import common_units, read_side
from estimation.analysis.sources import Side
from estimation.analysis.view import View
from estimation.core.flags import flag_union
from estimation.core.intervals import credible_interval, probability_positive
from estimation.core.notes import Note

_READINGS_KEPT = 128


class Term(NamedTuple):
    """One side of a view, to add (+1) or subtract (-1), in each of some periods of its run."""

    sign: int
    offer: Offer
    periods: Sequence[str]


class Sum(NamedTuple):
    """The estimates of each of the `sides`, those `deciding` the masks by their intervals, and the signed sum."""

    sides: list[pd.DataFrame]
    deciding: list[pd.DataFrame]
    result: Side


@dataclass(frozen=True)
class Reading:
    """`units`, `members` and `names` are by row, as in an answer. The fields of its `Sum` are indexed by unit."""

    units: pd.Series
    members: pd.Series
    names: pd.Series
    sides: list[pd.DataFrame]
    deciding: list[pd.DataFrame]
    result: Side
    notes: list[Note]

    def by_row(self, by_unit: pd.DataFrame) -> pd.DataFrame:
        return by_unit.loc[self.units].set_axis(self.units.index).rename_axis("area")


def reading_of(resolved: Resolved, with_draws: bool) -> Reading:
    if with_draws:  # They are too large to keep.
        return _read(resolved, with_draws)
    # A run's file never changes, so moving a mask limit need not read it again.
    unmasked = resolved.view.without(["min_population", "max_width", "show_implausible"])
    return _read_once(replace(resolved, view=unmasked), with_draws)


def _read(resolved: Resolved, with_draws: bool) -> Reading:
    view = resolved.view
    units = common_units(resolved.runs, str(view.level), view.state)
    notes: list[Note] = []
    if view.regions:
        regions, notes = members_of(view.regions, units, view.state, view.rest_of_state)
        parts = members = pd.Series(regions).explode()
        names = units = members.index.unique().to_series()
    else:
        members = units.index.to_series()
        names = resolved.runs[0].areas["name"][units.index]
        parts = pd.Series(units.index, units.to_numpy())
    terms = [Term(sign, offer, [offer.period]) for sign, offer in resolved.sides]
    return Reading(units, members, names, *summed(terms, view, parts, with_draws), notes)


def summed(terms: list[Term], view: View, parts: pd.Series, with_draws: bool) -> Sum:
    """Read the terms for some places, as `read_side` does, and add them up."""

    def read(view: View, with_draws: bool) -> list[Side]:
        return [read_side(term.offer, term.periods, view, parts, with_draws) for term in terms]

    sides = read(view, with_draws or view.is_difference)
    result = _difference(sides, [term.sign for term in terms]) if view.is_difference else sides[0]
    if not with_draws:
        result = result._replace(draws=None)
    deciding = sides
    if not view.quantity.is_masked_by_own_interval:
        deciding = read(view.as_life_expectancy(), with_draws=False)
    return Sum([side.estimates for side in sides], [side.estimates for side in deciding], result)


_read_once = lru_cache(_READINGS_KEPT)(_read)


def _difference(sides: list[Side], signs: list[int]) -> Side:
    """Sum the signed sides within each of the draws that they all have."""
    of_sides = [side.draws.to_numpy() for side in sides if side.draws is not None]
    count = min(draws.shape[1] for draws in of_sides)
    draws = np.tensordot(signs, [of_side[:, :count] for of_side in of_sides], 1)
    estimate = np.dot(signs, [side.estimates["estimate"] for side in sides])
    lower, upper = credible_interval(draws, estimate)
    flags_by_unit = list(zip(*(side.estimates["flags"].tolist() for side in sides), strict=True))
    union_of = {flags: flag_union(*flags) for flags in set(flags_by_unit)}
    estimates = sides[0].estimates.assign(
        estimate=estimate,
        lower=lower,
        upper=upper,
        probability_positive=probability_positive(draws, estimate),
        flags=[union_of[flags] for flags in flags_by_unit],
    )
    return Side(estimates, pd.DataFrame(draws, estimates.index))
