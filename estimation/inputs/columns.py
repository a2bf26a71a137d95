"""Which column means what."""

import re
from collections.abc import Iterable

from estimation.errors import InputError

# For each role, its names in order of preference, in the form that `plain` gives.
_NAMES = {
    "deaths": "deaths, death, count, deathcount, numberofdeaths, ndeaths",
    "population": "population, pop, personyears, exposure, totpop, popestimate",
    "births": "births, livebirths",
    "county_code": "countycode, residencecountycode, fips, fipscode, countyfips, countyfp, geoid, popcode, areacode",
    "county": "county, residencecounty, countyname, ctyname, area, name",
    "state": "statecode, statescode, residencestatecode, statefips, statefp, state, states, residencestate",
    "year": "year, yearcode, years, period, yearlyjuly1stestimatescode, yearlyjuly1stestimates",
    "age": "singleyearages, fiveyearagegroups, tenyearagegroups, agegroup, agegroups, age, ages, ageband, "
    "agestart, startage, ageyears, singleyearagescode, fiveyearagegroupscode, tenyearagegroupscode, "
    "agegroupcode, agecode",
    "age_width": "ageinterval, agelength",
    "sex": "sex, gender, sexcode, gendercode",
    "race": "singlerace6, race, group, raceethnicity, raceeth",
    "origin": "hispanicorigin, ethnicity, origin",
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


def is_header(cells: list[str]) -> bool:
    roles = find_roles(cells)
    return len(roles) > 1 and bool(roles.keys() & {"deaths", "population", "births"})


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
            if role not in roles and re.search(hint, plain(name)):
                wanted = "fips" if role == "county_code" else role
                raise InputError(
                    f"It is not clear what column '{name}' holds.", f"Rename it to {wanted}, or remove it.", file
                )
