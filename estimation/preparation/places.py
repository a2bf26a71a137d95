"""Which areas a fit takes in, which it reports, and how they adjoin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import Note
from estimation.core.options import Merging
from estimation.geography.areas import NATION, VALDEZ_CORDOVA, counties, has_both_connecticuts, names, states
from estimation.geography.units import Units, county_units, misassigned_cities
from estimation.inputs.layouts.regions import Regions


@dataclass(frozen=True)
class Places:
    """`codes` are the units fitted. Those outside `states` only lend strength to their neighbors."""

    level: str
    units: Units
    codes: list[str]
    states: list[str]

    @property
    def is_national(self) -> bool:
        return len(self.states) == len(states())

    @cached_property
    def blocks(self) -> dict[str, np.ndarray]:
        """Positions of the reported units, by the area that they add up to."""
        state = np.array([code[:2] for code in self.codes])
        if self.level == "state":
            return {NATION: np.flatnonzero(np.isin(state, self.states))}
        return {code: np.flatnonzero(state == code) for code in self.states}

    @cached_property
    def membership(self) -> sparse.csr_array:
        """(unit, county): 1 where the county, in the order of `counties()`, belongs to the unit."""
        unit = pd.Index(self.codes).get_indexer(counties().index.map(self.units.unit_of))
        inside = np.flatnonzero(unit >= 0)
        return sparse.csr_array((np.ones(len(inside)), (unit[inside], inside)), shape=(len(self.codes), len(unit)))

    def summed(self, by_county: np.ndarray) -> np.ndarray:
        """Sum an array whose first axis is every county into one whose first axis is the units."""
        return (self.membership @ by_county.reshape(len(by_county), -1)).reshape(-1, *by_county.shape[1:])

    def averaged(self, by_county: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Average in the same way. `weights` broadcasts against `by_county`."""
        weights = np.broadcast_to(weights + 1e-6, by_county.shape)
        return self.summed(by_county * weights) / self.summed(weights)


def choose_places(
    rows: pd.DataFrame, level: str, wanted: Sequence[str], merging: Merging, merged: Regions, pool_cities: bool
) -> tuple[Places, list[Note]]:
    """Take every unit of the states that have rows, or of those `wanted`, and a ring of neighbors with rows."""
    areas = set(rows["area"].unique())
    if level == "state":
        units = Units({code: code[:2] for code in [*counties().index, *states().index]})
    else:
        _refuse_overlapping_areas(rows)
        units = county_units(rows["first_year"].min(), areas, merging, merged, pool_cities)
    _refuse_impossible_merges(merged, areas)
    _refuse_unknown_areas(rows, units)
    held = sorted({area[:2] for area in areas})
    if lacking := [names()[state] for state in wanted if state not in held]:
        cause = f"The dataset has no rows for {some(lacking)}."
        raise InputError(cause, f"It covers {some(states()['postal'][held], 10)}.")
    reported = sorted(set(wanted)) or held
    inside = {unit for unit in units.members if unit[:2] in reported}
    ring = neighbors_of(inside, units) & {units.unit_of[area] for area in areas}
    notes = _merging_notes(units, inside, merging, as_asked=bool(merged)) if level == "county" else []
    return Places(level, units, sorted(inside | ring), reported), notes


def neighbors_of(inside: set[str], units: Units) -> set[str]:
    return {other for unit in inside for other in units.neighbors(unit)}


def _refuse_impossible_merges(merged: Regions, areas: set[str]) -> None:
    listed = pd.Series([code for _, codes in merged for code in codes], dtype=str)
    if listed.duplicated().any():
        raise InputError(f"County {some(listed[listed.duplicated()])} is in two groups.", "Merge each county once.")
    for name, codes in merged:
        if len({code[:2] for code in codes}) > 1:
            raise InputError(f"The group {name} crosses a state line.", "Merge counties only within a state.")
        if name in areas and areas & (set(codes) - {name}):
            raise InputError(f"There are rows both for {name} and for its counties.", "Keep the rows of one kind.")


def _refuse_unknown_areas(rows: pd.DataFrame, units: Units) -> None:
    unknown = rows[rows["area"].isin(set(rows["area"].unique().tolist()) - set(units.unit_of))]
    if unknown.empty:
        return
    first = unknown.iloc[0]
    if first["area"]:
        cause = f"{some(unknown['area'], 3)} is not the code of a county in the 50 states or DC."
    else:
        cause = "It does not say which area its rows are for."
    remedy = (
        "Give each county's five-digit FIPS code in a column named fips. "
        "For a code that stands for several counties, list them in a file for --merge."
    )
    raise InputError(cause, remedy, first["file"], first["line"])


def _merging_notes(units: Units, reported: set[str], merging: Merging, as_asked: bool) -> list[Note]:
    cities = [
        city
        for city, county in misassigned_cities().items()
        if units.unit_of[city] == units.unit_of[county] and units.unit_of[city] in reported
    ]
    merged = [names()[unit] for unit in sorted(reported) if len(set(units.members[unit]) - set(cities)) > 1]
    notes = []
    if merged:
        why = "as in Dwyer-Lindgren et al. (2022)" if merging == "lancet" else "because their boundaries changed"
        if as_asked:
            why = f"as you asked, or {why}"
        text = f"Counties are merged into {counted(len(merged), 'unit')} {why}, around {some(merged, 3)}."
        notes.append(Note("counties-merged", text))
    if cities:
        listed = ", ".join(names()[city].removesuffix(" city, VA") for city in cities)
        text = (
            "In Virginia, each of these cities is estimated together with the county around it, because death "
            f"certificates often give the one for the other: {listed}."
        )
        notes.append(Note("cities-pooled", text))
    return notes


def _refuse_overlapping_areas(rows: pd.DataFrame) -> None:
    with_deaths = rows[rows["least"] > 0]
    in_alaska_or_connecticut = with_deaths[with_deaths["area"].str[:2].isin(["02", "09"])]
    for _, alike in in_alaska_or_connecticut.groupby(["first_year", "last_year"]):
        areas = set(alike["area"])
        # In a period that spans the split of 2019, each code has its own years.
        both_valdez = "02261" in areas and bool(areas & VALDEZ_CORDOVA.keys()) and alike["first_year"].iloc[0] > 2020
        if has_both_connecticuts(areas) or both_valdez:
            what = (
                "Valdez-Cordova and the areas it split into"
                if both_valdez
                else "Connecticut's counties and its planning regions"
            )
            raise InputError(
                f"There are deaths for both {what}, which overlap and cannot be added together.",
                "Keep the rows of one kind.",
                some(alike["file"], 2),
            )
