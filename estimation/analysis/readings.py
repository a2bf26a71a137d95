"""The estimates behind a resolved view, and the differences between them. Nothing here is masked yet."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from estimation.analysis.regions import members_of
from estimation.analysis.resolve import Resolved
from estimation.analysis.sides import common_units, read_side
from estimation.analysis.sources import Side
from estimation.core.flags import flag_union
from estimation.core.intervals import credible_interval, probability_positive
from estimation.core.notes import Note

_READINGS_KEPT = 64


@dataclass(frozen=True)
class Reading:
    """`units`, `members` and `names` are by row, as in an answer. The rest are indexed by unit.

    `sides` has the estimates of each side, `deciding` those whose intervals decide the masks, and `result` their
    signed sum.
    """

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
    sides = [read_side(offer, view, parts, with_draws or view.is_difference) for offer in resolved.offers]
    result = _difference(sides, [sign for sign, _ in resolved.sides]) if view.is_difference else sides[0]
    if not with_draws:
        result = result._replace(draws=None)
    estimates = deciding = [side.estimates for side in sides]
    if not view.quantity.is_masked_by_own_interval:
        masked_as = view.as_life_expectancy()
        deciding = [read_side(offer, masked_as, parts, with_draws=False).estimates for offer in resolved.offers]
    return Reading(units, members, names, estimates, deciding, result, notes)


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
