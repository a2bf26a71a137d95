"""Which column means what."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from estimation.errors import InputError

# For each role, its names in order of preference, in the form that `plain` gives.
_NAMES = {
    "deaths": "deaths, death, count, deathcount, deathcounts, numberofdeaths, ndeaths, numdeaths, totaldeaths, "
    "alldeaths, allcausedeaths, residentdeaths",
    "population": "population, pop, personyears, exposure, totpop, popestimate, totalpopulation, populationestimate, "
    "midyearpopulation",
    "births": "births, livebirths, numberofbirths",
    "county_code": "countycode, residencecountycode, residencecountyfips, fips, fipscode, countyfips, countyfipscode, "
    "5digitfipscode, countyfp, geoid, popcode, areacode",
    "county": "county, residencecounty, countyofresidence, countyname, ctyname, parish, area, name",
    "state": "statecode, statescode, residencestatecode, statefips, statefipscode, statefp, state, states, "
    "residencestate, residencestates, stateofresidence, statename, stname",
    "year": "year, yearcode, years, period, yearofdeath, deathyear, datayear, calendaryear, "
    "yearlyjuly1stestimatescode, yearlyjuly1stestimates",
    "date": "dateofdeath, deathdate, dod",
    "age": "singleyearages, fiveyearagegroups, tenyearagegroups, agegroup, agegroups, age, ages, ageband, agerange, "
    "agecategory, agecat, agegrp, agestart, startage, ageyears, ageinyears, ageatdeath, singleyearagescode, "
    "fiveyearagegroupscode, tenyearagegroupscode, agegroupcode, agecode",
    "age_width": "ageinterval, agelength",
    "sex": "sex, gender, sexcode, gendercode",
    "race": "singlerace6, race, group, raceethnicity, raceeth, raceandethnicity, racegroup",
    "origin": "hispanicorigin, ethnicity, origin, hispanic, hispanicethnicity",
    "notes": "notes",
}
ROLES = {role: names.split(", ") for role, names in _NAMES.items()}
ROLE_OF = {name: role for role, names in ROLES.items() for name in names}


def plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def find_roles(header: Iterable[str]) -> dict[str, str]:
    """The column, as the file spells it, that fills each role."""
    spelled = {plain(name): name for name in header}
    found = {role: [spelled[name] for name in names if name in spelled] for role, names in ROLES.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


class Header(NamedTuple):
    """How a reader knows its header, and what it says if no line suits."""

    suits: Callable[[list[str]], bool]
    lack: str
    remedy: str


def header_with(*columns: Sequence[str]) -> Header:
    """Each column may have any of its names; the first is the one to suggest."""
    return Header(
        lambda cells: all(set(map(plain, cells)) & set(names) for names in columns),
        "No header has the columns that are needed.",
        f"Name them {', '.join(names[0] for names in columns)}.",
    )


COUNTY_COLUMNS = ("fips", *ROLES["county_code"], *ROLES["county"])
_HINTS = {
    "sex": "sex|gender",
    "race": "race",
    "origin": "hisp|ethn|latin",
    "population": "pop",
    "county_code": "fips|cnty",
    "year": "^yr|^year|year$",
}


def refuse_near_misses(header: Iterable[str], file: str) -> None:
    """A column that looks as if it fills an empty role must not be passed over: the rows would mean something else."""
    roles = find_roles(header)
    for name in (name for name in header if plain(name) not in ROLE_OF):
        for role, hint in _HINTS.items():
            if role not in roles and re.search(hint, plain(name)) and not re.search("birth|occur", plain(name)):
                wanted = "fips" if role == "county_code" else role
                raise InputError(
                    f"It is not clear what column '{name}' holds.", f"Rename it to {wanted}, or remove it.", file
                )
