"""Masked answers to views. Everything that the product shows or exports comes through here."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.analysis.masks import Hidden, hidden_by, mask_of
from estimation.analysis.resolve import Resolved, resolve
from estimation.analysis.sides import Side, common_units, read_side
from estimation.analysis.view import View
from estimation.errors import WARNING, InputError
from estimation.flags import FLAGS, flag_union
from estimation.intervals import limits, probability_positive
from estimation.lifetables.table import life_table
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.strata import STANDARD_AGES, Period

COLUMNS = ["area", "name", "period", "group", "sex", "age", "estimate", "lower", "upper", "population", "mask", "flags"]
_VALUES = ["estimate", "lower", "upper", "probability_positive"]
_PANDEMIC = Period(2020, 2022)


@dataclass(frozen=True)
class Answer:
    """`view` has nothing left open. A masked row of `table` has no values. `notes` belong beside any use of it."""

    view: View
    table: pd.DataFrame
    hidden: Hidden
    runs: list[Run]
    notes: list[str]

    @property
    def simulated(self) -> bool:
        return any(run.about["simulated"] for run in self.runs)


def query(store: Store, view: View) -> Answer:
    """A row for each area. Gaps and changes are computed within each draw."""
    resolved = resolve(store, view)
    view = resolved.view
    units = common_units(resolved.runs, str(view.level), view.state)
    if units.empty:
        raise InputError(f"The two runs have no {view.level} in common.", "Choose runs of the same places.")
    sides = [read_side(offer, view.age, units, view.measure != "level") for _, offer in resolved.sides]
    by_unit = (
        sides[0].estimates if view.measure == "level" else _difference(sides, [sign for sign, _ in resolved.sides])
    )
    by_unit = by_unit.assign(mask=mask_of([side.estimates for side in sides], view))
    by_unit.loc[by_unit["mask"] != "", by_unit.columns.intersection(_VALUES)] = np.nan

    labels = {"period": view.period, "group": view.group, "sex": view.sex, "age": view.age}
    compared = ({"versus": view.versus} if view.is_gap else {}) | ({"since": view.since} if view.is_change else {})
    table = by_unit.loc[units].set_axis(units.index).rename_axis("area")
    table = table.assign(name=resolved.runs[0].areas["name"], **labels, **compared).reset_index()
    table = table[[*COLUMNS, *compared, *["probability_positive"] * bool(compared)]]
    return Answer(view, table, hidden_by(table, units), resolved.runs, _notes(resolved))


def county_life_table(store: Store, view: View, area: str) -> pd.DataFrame | None:
    """The life table behind a level view, or None if it is masked at any age: one age gives the others away."""
    view = resolve(store, replace(view, measure="level", since=None, since_run=None)).view
    run, stratum = store.run(str(view.run)), (str(view.period), str(view.group), str(view.sex))
    if area not in run.areas.index:
        return None
    unit = run.areas["unit"][area]
    rates = run.rates([unit], *stratum)
    with_limits = rates.dropna(subset="lower").assign(population=run.limits(*stratum, view.age)["population"][unit])
    if (mask_of([with_limits], view) != "").any():
        return None
    table = pd.DataFrame(life_table(STANDARD_AGES, rates["mx"].to_numpy(), rates["ax"].to_numpy())._asdict())
    # The stored estimate, where there is one, so that the table and the map round alike.
    return table.assign(
        age=rates["age"], ex=rates["estimate"].fillna(table["ex"]), lower=rates["lower"], upper=rates["upper"]
    )


def _difference(sides: list[Side], signs: list[int]) -> pd.DataFrame:
    drawn = [side.draws.to_numpy() for side in sides if side.draws is not None]
    count = min(x.shape[1] for x in drawn)
    draws = np.tensordot(signs, [x[:, :count] for x in drawn], 1)
    estimate = np.dot(signs, [side.estimates["estimate"] for side in sides])
    lower, upper = limits(draws, estimate)
    flags = [flag_union(*texts) for texts in zip(*(side.estimates["flags"] for side in sides), strict=True)]
    return sides[0].estimates.assign(
        estimate=estimate,
        lower=lower,
        upper=upper,
        probability_positive=probability_positive(draws, estimate),
        flags=flags,
    )


def _notes(resolved: Resolved) -> list[str]:
    abouts = [run.about for run in resolved.runs]
    notes = [FLAGS["simulated"]] if abouts[0]["simulated"] else []
    if not all(about["converged"] for about in abouts):
        notes.append(FLAGS["unconverged"])
    notes += [line for about in abouts for line in about["assumptions"] if line.startswith(WARNING)]
    for label in dict.fromkeys(offer.period for _, offer in resolved.sides):
        if Period.parse(label).overlaps(_PANDEMIC) and not abouts[0]["simulated"]:
            notes.append(f"{label.replace('-', '–')} includes the COVID-19 pandemic.")
    if len(abouts) > 1:
        by_race = any(offer.group != "all" for _, offer in resolved.sides)
        later, earlier = (_traits(about, by_race) for about in abouts)
        differences = [
            f"{what} ({earlier[what]}, then {later[what]})" for what in later if later[what] != earlier[what]
        ]
        if differences:
            notes.append(f"The two periods come from separate fits, which also differ in {'; '.join(differences)}.")
    return notes


def _traits(about: dict, by_race: bool) -> dict[str, str]:
    """What, besides time, could move an estimate from one run to another."""
    settings = about["settings"]
    traits = {
        "age bands": str(about["age_bands"]),
        "life-table rule": settings["rule"],
        "model": settings["preset"],
        "sexes": "apart" if len(about["sexes"]) > 1 else "together",
    }
    corrected = "on" if about["race_corrected"] else "off"
    return traits | (
        {"race definition": about["race_scheme"] or "not stated", "race correction": corrected} if by_race else {}
    )
