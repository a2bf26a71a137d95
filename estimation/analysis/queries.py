"""Masked answers to views. Everything that the product shows or exports comes through here."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from estimation.analysis.masks import Hidden, hidden_by, mask_of
from estimation.analysis.notes import notes_for
from estimation.analysis.regions import members_of
from estimation.analysis.resolve import Offer, Resolved, resolve
from estimation.analysis.sides import Side, common_units, read_side
from estimation.analysis.view import View
from estimation.analysis.withholding import unit_flags
from estimation.core.errors import WARNING, InputError
from estimation.core.flags import FLAGS, flag_union
from estimation.core.intervals import limits, probability_positive
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.store.runs import Run
from estimation.store.store import Store

COLUMNS = ["area", "name", "period", "group", "sex", "age", "estimate", "lower", "upper", "population", "mask", "flags"]
VALUES = ["estimate", "lower", "upper"]
_READINGS_KEPT = 64


@dataclass(frozen=True)
class Answer:
    """`view` has nothing left open. A masked row of `table` has no values. `notes` belong beside any use of it.

    `sides` has the levels that a difference is made of, by area and masked as the table is: the group in the
    period, then earlier; then the same for the group that it is set against. `members` has the areas behind
    each row, under an index that repeats the row. `draws`, if asked for, has a row for each area that is shown.
    """

    view: View
    table: pd.DataFrame
    hidden: Hidden
    runs: list[Run]
    notes: list[str]
    sides: list[pd.DataFrame]
    members: pd.Series
    units: pd.Series
    draws: pd.DataFrame | None = None

    @property
    def simulated(self) -> bool:
        return any(run.info.simulated for run in self.runs)

    @property
    def warnings(self) -> list[str]:
        """The notes that must not be missed."""
        return [note for note in self.notes if note in FLAGS.values() or note.startswith(WARNING)]

    @property
    def shown(self) -> pd.DataFrame:
        """The rows that are not masked, by area."""
        return self.table[self.table["mask"] == ""].set_index("area")


@dataclass(frozen=True)
class _Reading:
    """Not yet masked. `units` has each row's unit, by which the rest is indexed.

    `deciding` has each side's life expectancy, from which the masks come.
    """

    units: pd.Series
    members: pd.Series
    names: pd.Series
    sides: list[pd.DataFrame]
    deciding: list[pd.DataFrame]
    result: Side
    notes: list[str]


def query(store: Store, view: View, with_draws: bool = False) -> Answer:
    """A row for each area. Gaps and changes are computed within each draw."""
    resolved = resolve(store, view, with_draws)
    view = resolved.view
    unmasked = replace(view, min_population=View.min_population, max_width=View.max_width, show_implausible=False)
    # Draws are too large to keep.
    reading = (_read if with_draws else _read_once)(unmasked, tuple(resolved.sides), with_draws)
    units = reading.units

    def by_area(by_unit: pd.DataFrame) -> pd.DataFrame:
        return by_unit.loc[units].set_axis(units.index).rename_axis("area")

    mask = mask_of([by_area(side) for side in reading.deciding], view)

    def masked(by_unit: pd.DataFrame) -> pd.DataFrame:
        rows = by_area(by_unit).assign(mask=mask)
        rows.loc[mask != "", rows.columns.intersection([*VALUES, "probability_positive"])] = np.nan
        return rows

    labels = {
        "period": view.period,
        "group": view.group,
        "sex": view.sex,
        "age": view.age if view.outcome == "life-expectancy" else "25 to 64",
    }
    compared = ({"versus": view.versus} if view.is_gap else {}) | ({"since": view.since} if view.is_change else {})
    table = masked(reading.result.estimates).assign(name=reading.names, **labels, **compared).reset_index()
    table = table[[*COLUMNS, *compared, *["probability_positive"] * bool(compared)]]
    draws = by_area(reading.result.draws)[mask == ""] if with_draws else None
    sides = [masked(side) for side in reading.sides]
    return Answer(
        view,
        table,
        hidden_by(table, units),
        resolved.runs,
        notes_for(resolved) + reading.notes,
        sides,
        reading.members,
        units,
        draws,
    )


def _read(view: View, offers: tuple[tuple[int, Offer], ...], with_draws: bool) -> _Reading:
    runs = Resolved(view, list(offers)).runs
    units = common_units(runs, str(view.level), view.state)
    if units.empty:
        raise InputError(f"The two runs have no {view.level} in common.", "Choose runs of the same places.")
    notes: list[str] = []
    if view.regions:
        if any(run.info.is_direct for run in runs):
            raise InputError("A direct run withholds the rates that regions pool.", "Use a model, or fit with --merge.")
        regions, notes = members_of(view.regions, units, view.state, view.rest_of_state)
        parts = members = pd.Series(regions).explode()
        names = units = members.index.unique().to_series()
    else:
        members, names = units.index.to_series(), runs[0].areas["name"][units.index]
        parts = pd.Series(units.index, units.to_numpy())
    needs_draws = with_draws or view.measure != "level"
    sides = [read_side(offer, view, parts, needs_draws) for _, offer in offers]
    result = sides[0] if view.measure == "level" else _difference(sides, [sign for sign, _ in offers])
    result = result if with_draws else result._replace(draws=None)
    estimates = deciding = [side.estimates for side in sides]
    if view.outcome != "life-expectancy":
        deciding = [read_side(offer, view.as_life_expectancy(), parts, False).estimates for _, offer in offers]
    return _Reading(units, members, names, estimates, deciding, result, notes)


# A run's file never changes, so moving a mask limit need not read it again.
_read_once = lru_cache(_READINGS_KEPT)(_read)


def _difference(sides: list[Side], signs: list[int]) -> Side:
    drawn = [side.draws.to_numpy() for side in sides if side.draws is not None]
    count = min(x.shape[1] for x in drawn)
    draws = np.tensordot(signs, [x[:, :count] for x in drawn], 1)
    estimate = np.dot(signs, [side.estimates["estimate"] for side in sides])
    lower, upper = limits(draws, estimate)
    texts = list(zip(*(side.estimates["flags"].tolist() for side in sides), strict=True))
    unions = {own: flag_union(*own) for own in set(texts)}
    estimates = sides[0].estimates.assign(
        estimate=estimate,
        lower=lower,
        upper=upper,
        probability_positive=probability_positive(draws, estimate),
        flags=[unions[own] for own in texts],
    )
    return Side(estimates, pd.DataFrame(draws, estimates.index))


def county_life_table(store: Store, view: View, area: str) -> pd.DataFrame | None:
    """The life table behind a level view, or None if it is masked at any age: one age gives the others away.

    A direct run has none where a count is hidden or small. `predicted` is true at ages whose rate is not the county's
    own record, and `flags` are those of the whole table.
    """
    view = resolve(store, view.as_level().as_life_expectancy()).view
    run, stratum = store.run(str(view.run)), (str(view.period), str(view.group), str(view.sex))
    if area not in run.areas.index:
        return None
    unit = run.areas["unit"][area]
    rates = run.rates([unit], *stratum)
    flags = unit_flags(run, str(view.period), str(view.group), [unit])[unit]
    with_limits = rates[rates["age"].isin(run.info.limit_ages)].assign(flags=flags)
    if (mask_of([with_limits], view) != "").any() or rates["ax"].isna().any():
        return None
    table = pd.DataFrame(life_table(STANDARD_AGES, rates["mx"].to_numpy(), rates["ax"].to_numpy())._asdict())
    # The stored estimate, where there is one, so that the table and the map round alike.
    return table.assign(
        age=rates["age"],
        ex=rates["estimate"].fillna(table["ex"]),
        lower=rates["lower"],
        upper=rates["upper"],
        predicted=rates["age"].isin(run.info.predicted_ages) & (run.areas["level"][area] == "county"),
        flags=flags,
    )
