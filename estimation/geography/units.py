"""The units that a fit estimates: counties, merged where their boundaries moved, or whole states."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from estimation.core.options import Merging
from estimation.geography.areas import GEOGRAPHY, counties

MISASSIGNED_FILE = GEOGRAPHY / "misassigned.csv"


@dataclass(frozen=True)
class Units:
    """`unit_of` gives the unit of each area that may appear in data. A unit is named by its first county."""

    unit_of: dict[str, str]

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The counties of each unit that have outlines, with units in the order of their codes."""
        members: dict[str, list[str]] = {}
        for county in counties().index:
            members.setdefault(self.unit_of[county], []).append(county)
        return members

    def neighbors(self, unit: str) -> set[str]:
        adjacent = " ".join(_neighbors()[county] for county in self.members[unit]).split()
        return {self.unit_of[county] for county in adjacent} - {unit}

    def edges(self, units: Sequence[str]) -> np.ndarray:
        """(edge, 2) positions in `units` of each pair that adjoins."""
        position = {unit: index for index, unit in enumerate(units)}
        pairs = [
            (position[unit], position[other])
            for unit in units
            for other in sorted(self.neighbors(unit))
            if position.get(other, -1) > position[unit]
        ]
        return np.array(pairs, dtype=int).reshape(-1, 2)


@cache
def _neighbors() -> dict[str, str]:
    return counties()["neighbours"].to_dict()


@cache
def boundary_changes() -> list[tuple[float, list[str]]]:
    """The year (NaN if the outlines predate it) and the codes of each change."""
    table = pd.read_csv(GEOGRAPHY / "boundary_changes.csv")
    return [(year, codes.split()) for year, codes in zip(table["year"], table["counties"], strict=True)]


@cache
def misassigned_cities() -> dict[str, str]:
    """The county of each of Virginia's cities whose recorded deaths are mixed up with that county's."""
    table = pd.read_csv(MISASSIGNED_FILE, dtype=str)
    return dict(zip(table["city"], table["county"], strict=True))


def county_units(
    first_year: int,
    codes_in_data: Iterable[str],
    merging: Merging = "changes",
    user_units: Iterable[tuple[str, Sequence[str]]] = (),
    pool_cities: bool = False,
) -> Units:
    """Merge where the data begin before a change was complete, or use a code that has no outline.

    `user_units` are named groups of counties, whose names may stand for them in the data. `pool_cities` is for real
    deaths: it joins each misassigned city to its county, if the data have both. The paper's units stay as they are.
    """
    drawn = set(counties().index)
    in_data = set(codes_in_data)
    undrawn = in_data - drawn
    merges = [codes for year, codes in boundary_changes() if first_year <= year or undrawn & set(codes)]
    if merging == "lancet":
        merges += [codes.split() for codes in pd.read_csv(GEOGRAPHY / "lancet_units.csv")["counties"]]
    elif pool_cities:
        merges += [[city, county] for city, county in misassigned_cities().items() if {city, county} <= in_data]
    merges += [[*codes, name] if name in undrawn else [*codes] for name, codes in user_units]
    joined = joined_sets(merges)
    return Units({code: code for code in drawn} | {code: min(unit & drawn) for code, unit in joined.items()})


def joined_sets(merges: Iterable[Sequence[str]]) -> dict[str, set[str]]:
    """Give, for each code that is named, all those that it is merged with, directly or through others."""
    joined: dict[str, set[str]] = {}
    for codes in merges:
        whole = set(codes).union(*(joined.get(code, ()) for code in codes))
        joined |= dict.fromkeys(whole, whole)
    return joined
