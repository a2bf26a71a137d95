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
    """`codes` are the units fitted. Those outside `states` only lend strength to their neighbours."""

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
        return (self.membership @ by_county.reshape(len(by_county), -1)).reshape(-1, *by_county.shape[1:])

    def averaged(self, by_county: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`weights` broadcasts against `by_county`."""
        weights = np.broadcast_to(weights + 1e-6, by_county.shape)
        return self.summed(by_county * weights) / self.summed(weights)


def choose_places(
    rows: pd.DataFrame,
    level: str,
    wanted: Sequence[str],
    merging: Merging,
    own: Regions,
    notes: list[Note],
    pool_cities: bool,
) -> Places:
    """Every unit of the states that have rows, or of those `wanted`, and a ring of neighbours with rows."""
    areas = set(rows["area"].unique())
    if level == "state":
        units = Units({code: code[:2] for code in [*counties().index, *states().index]})
    else:
        _refuse_overlapping_areas(rows)
        units = county_units(rows["first_year"].min(), areas, merging, own, pool_cities)
    listed = pd.Series([code for _, codes in own for code in codes], dtype=str)
    if listed.duplicated().any():
        raise InputError(f"County {some(listed[listed.duplicated()])} is in two groups.", "Merge each county once.")
    for name, codes in own:
        if len({code[:2] for code in codes}) > 1:
            raise InputError(f"The group {name} crosses a state line.", "Merge counties only within a state.")
        if name in areas and areas & set(codes) - {name}:
            raise InputError(f"There are rows both for {name} and for its counties.", "Keep the rows of one kind.")
    unknown = rows[~rows["area"].isin(units.unit_of)]
    if len(unknown):
        first = unknown.iloc[0]
        raise InputError(
            f"{some(unknown['area'], 3)} is not the code of a county in the 50 states or DC."
            if first["area"]
            else "It does not say which area its rows are for.",
            "Give each county's five-digit FIPS code in a column named fips. "
            "For a code that stands for several counties, list them in a file for --merge.",
            first["file"],
            first["line"],
        )
    held = sorted({area[:2] for area in areas})
    if lacking := [names()[state] for state in wanted if state not in held]:
        raise InputError(
            f"The dataset has no rows for {some(lacking)}.", f"It covers {some(states()['postal'][held], 10)}."
        )
    reported = sorted(set(wanted)) or held
    inside = {unit for unit in units.members if unit[:2] in reported}
    ring = {other for unit in inside for other in units.neighbours(unit)} & {units.unit_of[area] for area in areas}
    if level == "county":
        notes += _merging_notes(units, inside, merging, bool(own))
    return Places(level, units, sorted(inside | ring), reported)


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
        why = "as you asked, or " + why if as_asked else why
        notes.append(
            Note(
                "counties-merged",
                f"Counties are merged into {counted(len(merged), 'unit')} {why}, around {some(merged, 3)}.",
            )
        )
    if cities:
        listed = ", ".join(names()[city].removesuffix(" city, VA") for city in cities)
        notes.append(
            Note(
                "cities-pooled",
                f"In Virginia, each of these cities is estimated together with the county around it, because death "
                f"certificates often give the one for the other: {listed}.",
            )
        )
    return notes


def _refuse_overlapping_areas(rows: pd.DataFrame) -> None:
    with_deaths = rows[rows["least"] > 0]
    for _, alike in with_deaths[with_deaths["area"].str[:2].isin(["02", "09"])].groupby(["first_year", "last_year"]):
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
