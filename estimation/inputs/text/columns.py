"""Which column means what."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from estimation.core.errors import InputError

# For each role, its names in order of preference, in the form that `plain` gives.
_NAMES = {
    "deaths": "deaths, death, count, deathcount, deathcounts, numberofdeaths, ndeaths, numdeaths, totaldeaths, "
    "alldeaths, allcausedeaths, residentdeaths",
    "population": "population, pop, personyears, exposure, totpop, popestimate, totalpopulation, populationestimate, "
    "midyearpopulation",
    "births": "births, livebirths, numberofbirths",
    "county_code": "countycode, residencecountycode, residencecountyfips, fips, fipscode, countyfips, countyfipscode, "
    "5digitfipscode, countyfp, geoid, popcode, areacode, statecounty",
    "county": "county, residencecounty, countyofresidence, countyname, ctyname, parish, area, name",
    "state": "statecode, statescode, residencestatecode, statefips, statefipscode, statefp, state, states, "
    "residencestate, residencestates, stateofresidence, statename, stname",
    "year": "year, yearcode, years, period, yearofdeath, deathyear, datayear, calendaryear, "
    "yearlyjuly1stestimatescode, yearlyjuly1stestimates",
    "date": "dateofdeath, deathdate, dod",
    "age": "singleyearages, fiveyearagegroups, tenyearagegroups, agegroup, agegroups, age, ages, ageband, agerange, "
    "agecategory, agecat, agegrp, agestart, startage, ageyears, ageinyears, ageatdeath, singleyearagescode, "
    "fiveyearagegroupscode, tenyearagegroupscode, agegroupcode, agecode, agerecode, agerecodewith1yearolds, "
    "agerecodewith1yearoldsand90, agerecodewithsingleagesand85, agerecodewithsingleagesand90",
    "age_width": "ageinterval, agelength",
    "sex": "sex, gender, sexcode, gendercode",
    "race": "singlerace6, race, group, raceethnicity, raceeth, raceandethnicity, racegroup",
    "origin": "hispanicorigin, ethnicity, origin, hispanic, hispanicethnicity, hisp",
    "notes": "notes",
}
ROLES = {role: names.split(", ") for role, names in _NAMES.items()}
ROLE_OF = {name: role for role, names in ROLES.items() for name in names}
AMOUNT_ROLES = frozenset({"deaths", "population", "births"})
COUNTY_ROLES = ("county_code", "county")
_PLACES = (*COUNTY_ROLES, "state")
_RESIDENCE = re.compile(r"(decedents?)?(of)?(usual)?(residen(ce|t|tial|cy)|resid|^res|res$|home)")


def plain(name: str) -> str:
    """Reduce a name to lower-case letters and digits, so that its spellings compare equal."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def words_of(name: str) -> list[str]:
    """Split a column's name into lower-case words, however they are joined, as in 'AgeUnit' or 'age_unit'."""
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _place_of_residence(name: str) -> str | None:
    """Take the words for residence out of a name such as 'res_county' or 'FIPS of residence', if it has any."""
    rest, marks = _RESIDENCE.subn("", plain(name).replace("cnty", "county"))
    return rest if marks and ROLE_OF.get(rest) in _PLACES and rest not in ("name", "area") else None


def is_of_residence(name: str) -> bool:
    return bool(_place_of_residence(name)) or plain(name) == "residentdeaths"


def role_of(name: str) -> str:
    """Name the role that a column of this name could fill, or return ''."""
    return ROLE_OF.get(_place_of_residence(name) or plain(name), "")


def find_roles(header: Iterable[str]) -> dict[str, str]:
    """Find the column, as the file spells it, that fills each role. A place of residence comes before any other."""
    spelled = {plain(name): name for name in header}
    spelled |= {place: name for name in spelled.values() if (place := _place_of_residence(name))}
    found = {role: [spelled[name] for name in names if name in spelled] for role, names in ROLES.items()}
    return {role: max(columns, key=is_of_residence) for role, columns in found.items() if columns}


class Header(NamedTuple):
    """How a reader knows its header, and what it says if no line suits."""

    suits: Callable[[list[str]], bool]
    lack: str
    remedy: str


def header_with(*columns: Sequence[str]) -> Header:
    """Describe a header in which each column may have any of its names. The first is the one to suggest."""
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
    for name in header:
        if role_of(name) or re.search("birth|occur", plain(name)):
            continue
        for role, hint in _HINTS.items():
            if role not in roles and re.search(hint, plain(name)):
                wanted = "fips" if role == "county_code" else role
                raise InputError(
                    f"It is not clear what column '{name}' holds.", f"Rename it to {wanted}, or remove it.", file
                )
