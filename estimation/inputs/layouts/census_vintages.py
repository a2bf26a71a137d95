"""The releases of the Census Bureau's county estimates. A file's YEAR column holds codes that differ in each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

_LATEST_VINTAGE = 2025


@dataclass(frozen=True)
class Vintage:
    """One release. `july_of` gives the calendar year of each YEAR code that is a July estimate."""

    july_of: Mapping[int, int]
    last_code: int
    has_infants: bool = False
    """Whether AGEGRP 0 is infants and 1 is ages 1-4. Otherwise 0 is the total and 1 is ages 0-4."""
    rests_on_2020: bool = False


def _julys(first_code: int, first_year: int, last_year: int) -> dict[int, int]:
    return dict(enumerate(range(first_year, last_year + 1), start=first_code))


# By the part of a file's name that follows 'est', in order of release. The codes left out are for April.
VINTAGES = {
    "00int": Vintage(_julys(2, 2000, 2009) | {13: 2010}, last_code=13, has_infants=True),
    **{str(year): Vintage(_julys(3, 2010, year), last_code=year - 2007) for year in range(2011, 2020)},
    # July 2020 comes last: it is 14 in the files that have April 2020 as 13.
    "2020": Vintage(_julys(3, 2010, 2020) | {14: 2020}, last_code=14),
    "2020int": Vintage(_julys(2, 2010, 2019), last_code=12, rests_on_2020=True),
    **{
        str(year): Vintage(_julys(2, 2020, year), last_code=year - 2018, rests_on_2020=True)
        for year in range(2021, _LATEST_VINTAGE + 1)
    },
}
KNOWN_NAMES = f"co-est00int, cc-est2020int, and cc-est2011 to cc-est{_LATEST_VINTAGE}"


def vintage_name(file: str) -> str | None:
    """Find the key in VINTAGES that the file's name shows, if it shows exactly one and we know it."""
    named = set(re.findall(r"(?<![a-z])c[co][-_ ]?est[-_ ]?(\d+(?:[-_ ]?int)?[a-z]*)", Path(file).name.lower()))
    keys = {re.sub(r"[-_ ]|(alldata|agesex|syasex).*", "", name) for name in named}
    return keys.pop() if len(keys) == 1 and keys <= VINTAGES.keys() else None


def release_order(file: str) -> int | None:
    """Number a file by its release, since later ones revise earlier ones. Any other file gets None."""
    name = vintage_name(file)
    return None if name is None else list(VINTAGES).index(name)
