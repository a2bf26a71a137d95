"""The estimates behind a resolved view, and the differences between them. Nothing here is masked yet."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from estimation.analysis.expected import Piece, excess_at_each_age, pieces_of
from estimation.analysis.outcomes import DEATHS
from estimation.analysis.parents import parent_codes
from estimation.analysis.regions import members_of
from estimation.analysis.resolve import Resolved
from estimation.analysis.sides import Term, common_units, read_side
from estimation.analysis.sources import Side
from estimation.analysis.view import MASK_FIELDS, View
from estimation.core.flags import DOUBTFUL, flag_union, flags_among
from estimation.core.intervals import credible_interval, probability_positive
from estimation.core.notes import Note
from estimation.geography.areas import NATION

_READINGS_KEPT = 128
# Stored draws are rounded, so an area that is its whole state must not seem to differ from it. In printed steps.
_LEAST_DEVIATION = 0.2


class Sum(NamedTuple):
    """The estimates of each of the `sides`, those `deciding` the masks by their intervals, and the signed sum."""

    sides: list[pd.DataFrame]
    deciding: list[pd.DataFrame]
    result: Side


class Contrast(NamedTuple):
    """The rows of a `Sum` less their parents': a county's state, or else the nation.

    Attributes
    ----------
    differences
        By position in the sum, for the rows whose parent the runs have: the parent's name in `compared_with`, and its
        `flags`; and the `difference`, with `difference_lower`, `difference_upper` and a two-sided `p_value`.
    deciding
        The estimates that decide the parents' masks, with a row for each of those.
    """

    differences: pd.DataFrame
    deciding: list[pd.DataFrame]


@dataclass(frozen=True)
class Reading:
    """`units`, `members` and `names` are by row, as in an answer. The fields of its `Sum` are indexed by unit."""

    units: pd.Series
    members: pd.Series
    names: pd.Series
    sides: list[pd.DataFrame]
    deciding: list[pd.DataFrame]
    result: Side
    contrast: Contrast | None
    notes: list[Note]

    def by_row(self, by_unit: pd.DataFrame) -> pd.DataFrame:
        return by_unit.take(self.unit_positions).set_axis(self.units.index.rename("area"))

    @cached_property
    def unit_positions(self) -> np.ndarray:
        """Where each row's unit is in the fields of the `Sum`, which all have the same order."""
        return self.result.estimates.index.get_indexer(self.units)


def reading_of(resolved: Resolved, with_draws: bool, with_contrast: bool) -> Reading:
    if with_draws:  # They are too large to keep.
        return _read(resolved, with_draws, with_contrast)
    # A run's file never changes, so moving a mask limit need not read it again.
    unmasked = resolved.view.without(MASK_FIELDS)
    return _read_once(replace(resolved, view=unmasked), with_draws, with_contrast)


def _read(resolved: Resolved, with_draws: bool, with_contrast: bool) -> Reading:
    view = resolved.view
    units = common_units(resolved.runs, str(view.level), view.state)
    notes: list[Note] = []
    if view.regions:
        regions, notes = members_of(view.regions, units, view.state, view.rest_of_state)
        parts = members = pd.Series(regions).explode()
        names = units = members.index.unique().to_series()
    else:
        members = units.index.to_series()
        all_names = resolved.runs[0].areas["name"]
        names = all_names.take(resolved.runs[0].positions_of(units.index))
        parts = pd.Series(units.index, units.to_numpy())
    terms = [Term(sign, offer, [offer.period]) for sign, offer in resolved.sides]
    total = summed(terms, view, parts, with_draws or with_contrast)
    contrast = contrasted(terms, view, parts, total.result) if with_contrast else None
    result = total.result if with_draws else total.result._replace(draws=None)
    return Reading(units, members, names, total.sides, total.deciding, result, contrast, notes)


def summed(terms: list[Term], view: View, parts: pd.Series, with_draws: bool) -> Sum:
    """Read the terms for some places, as `read_side` does, and add them up."""
    if view.quantity.is_excess:
        return _excess(terms, view, parts, with_draws)

    def read(view: View, with_draws: bool) -> list[Side]:
        return [read_side(term.offer, term.periods, view, parts, with_draws) for term in terms]

    sides = read(view, with_draws or view.is_difference)
    result = _difference(sides, [term.sign for term in terms]) if view.is_difference else sides[0]
    if not with_draws:
        result = result._replace(draws=None)
    deciding = sides
    if view.quantity.masked_by == "life-expectancy":
        deciding = read(view.as_life_expectancy(), with_draws=False)
    if view.is_gap and "own_counts" in result.estimates:  # A gap is as thin as the thinner of its groups.
        shares = [sides[position].estimates["own_counts"].to_numpy() for position in (0, len(sides) // 2)]
        result = result._replace(estimates=result.estimates.assign(own_counts=np.minimum(*shares)))
    return Sum([side.estimates for side in sides], [side.estimates for side in deciding], result)


def _excess(terms: list[Term], view: View, parts: pd.Series, with_draws: bool) -> Sum:
    """Its sides are numbers of deaths. It is masked and doubted where any of them is, those it is set against too."""
    of_deaths = replace(view, outcome=DEATHS)
    deaths = summed(terms, of_deaths, parts, with_draws=False)
    estimates = deaths.result.estimates
    deciding = deaths.deciding
    pieces = pieces_of(terms[0].offer, view, parts)
    if view.against:
        others = _others(terms, of_deaths, pieces).set_axis(estimates.index)
        doubts = [flags_among(flags, DOUBTFUL) for flags in others["flags"]]
        estimates = estimates.assign(flags=list(map(flag_union, estimates["flags"], doubts)))
        deciding = [*deciding, others]
    values = excess_at_each_age(terms, view, pieces).excess.sum(axis=-1)
    result = _signed(estimates, values[0], values[1:].T)
    return Sum(deaths.sides, deciding, result if with_draws else result._replace(draws=None))


def _others(terms: list[Term], view: View, pieces: list[Piece]) -> pd.DataFrame:
    """Read the view for the areas that each place is set against, together. Many places may share them."""
    against: dict[str, set[str]] = {}
    for piece in pieces:
        against.setdefault(piece.row, set()).update(piece.against)
    labels = [f"against {' '.join(sorted(areas))}" for areas in against.values()]
    distinct = {label: sorted(areas) for label, areas in zip(labels, against.values(), strict=True)}
    estimates = summed(terms, view, pd.Series(distinct).explode(), with_draws=False).result.estimates
    positions = np.arange(len(estimates)).reshape(-1, len(distinct))[:, pd.Index(list(distinct)).get_indexer(labels)]
    return estimates.take(positions.ravel())


def contrasted(terms: list[Term], view: View, parts: pd.Series, result: Side) -> Contrast:
    """Take from the `result` of `summed` the same sum for each place's parent, within each draw.

    The test is p = 2 Φ(−|d| / s), for a difference d whose draws have the standard deviation s.
    """
    parents = parent_codes(parts)
    has_parent = parts[~parts.index.duplicated()].to_numpy() != NATION
    for run in {term.offer.run for term in terms}:
        has_parent &= parents.isin(run.areas.index).to_numpy()
    if view.quantity.is_count or not has_parent.any():  # A count is less than its state's whatever the rates.
        return Contrast(pd.DataFrame(), [])
    periods = len(terms[0].periods)
    positions = np.flatnonzero(np.tile(has_parent, periods))
    wholes = summed(terms, view, parents[has_parent], with_draws=True)
    whole = wholes.result
    assert result.draws is not None and whole.draws is not None
    count = min(result.draws.shape[1], whole.draws.shape[1])
    draws = result.draws.to_numpy()[positions, :count] - whole.draws.to_numpy()[:, :count]
    difference = result.estimates["estimate"].to_numpy()[positions] - whole.estimates["estimate"].to_numpy()
    lower, upper = credible_interval(draws, difference)
    deviation = np.maximum(draws.std(axis=1, ddof=1), _LEAST_DEVIATION * view.quantity.step)
    columns = {
        "compared_with": np.tile(terms[0].offer.run.areas["name"][parents[has_parent]], periods),
        "flags": whole.estimates["flags"].to_numpy(),
        "difference": difference,
        "difference_lower": lower,
        "difference_upper": upper,
        "p_value": 2 * scipy.special.ndtr(-np.abs(difference) / deviation),
    }
    return Contrast(pd.DataFrame(columns, positions), wholes.deciding)


_read_once = lru_cache(_READINGS_KEPT)(_read)


def _difference(sides: list[Side], signs: list[int]) -> Side:
    """Sum the signed sides within each of the draws that they all have."""
    of_sides = [side.draws.to_numpy() for side in sides if side.draws is not None]
    count = min(draws.shape[1] for draws in of_sides)
    draws = np.tensordot(signs, [of_side[:, :count] for of_side in of_sides], 1)
    estimate = np.dot(signs, [side.estimates["estimate"].to_numpy() for side in sides])
    flags_by_unit = list(zip(*(side.estimates["flags"].tolist() for side in sides), strict=True))
    union_of = {flags: flag_union(*flags) for flags in set(flags_by_unit)}
    return _signed(sides[0].estimates.assign(flags=[union_of[flags] for flags in flags_by_unit]), estimate, draws)


def _signed(rows: pd.DataFrame, estimate: np.ndarray, draws: np.ndarray) -> Side:
    lower, upper = credible_interval(draws, estimate)
    is_positive = probability_positive(draws, estimate)
    estimates = rows.assign(estimate=estimate, lower=lower, upper=upper, probability_positive=is_positive)
    return Side(estimates, pd.DataFrame(draws, estimates.index))
