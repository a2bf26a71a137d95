"""Which column means what."""

import re
from collections.abc import Iterable

# For each role, its names in order of preference, in the form that `plain` gives.
_NAMES = {
    "deaths": "deaths, death, count, deathcount, numberofdeaths, ndeaths",
    "population": "population, pop, personyears, exposure, totpop, popestimate",
    "county_code": "countycode, residencecountycode, fips, fipscode, countyfips, geoid, popcode, areacode",
    "county": "county, residencecounty, countyname, ctyname, area, name",
    "state": "statecode, statescode, residencestatecode, statefips, state, states, residencestate",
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
    return len(roles) > 1 and bool(roles.keys() & {"deaths", "population"})
