"""The CDC WONDER queries that give a fit all it needs. WONDER's API refuses queries by county, so a person
must make them."""

from dataclasses import dataclass

from estimation.errors import InputError
from estimation.geography.areas import counties_in, names, state_code
from estimation.inputs.values import parse_period
from estimation.strata import RACES, Period

YEARS = Period(1999, 2024)
# Beyond this, WONDER drops the rows of 0 to 9 deaths, and their populations with them.
MOST_ROWS = 75_000
# With these, unlike five-year ages, county exports have populations for infants and for ages 85 and over.
_AGES, _AGE_ROWS = "Ten-Year Age Groups", 12
_ORIGINS, _SEXES, _MOST_GROUP_BY = 3, 2, 5


@dataclass(frozen=True)
class Database:
    name: str
    address: str
    years: Period
    race: str
    scheme: str


_DATABASES = [
    Database(
        "Underlying Cause of Death, 2018-2024, Single Race",
        "https://wonder.cdc.gov/ucd-icd10-expanded.html",
        Period(2018, 2024),
        "Single Race 6",
        "single",
    ),
    Database(
        "Underlying Cause of Death, 1999-2020",
        "https://wonder.cdc.gov/ucd-icd10.html",
        Period(1999, 2020),
        "Race",
        "bridged",
    ),
]


@dataclass(frozen=True)
class Query:
    group_by: list[str]
    years: Period
    sex: str
    rows: int


@dataclass(frozen=True)
class Guide:
    """`settings` hold for every query."""

    database: Database
    settings: list[str]
    queries: list[Query]
    populations: str

    def __str__(self) -> str:
        queries = [
            f"{number}. Group Results By: {', '.join(query.group_by)}. Years: {query.years}. Sex: {query.sex}. "
            f"At most {query.rows:,} rows."
            for number, query in enumerate(self.queries, start=1)
        ]
        head = f"Open {self.database.name}: {self.database.address}"
        return "\n".join(
            [head, "For every query:", *(f"  {line}" for line in self.settings), *queries, self.populations]
        )


def wonder_guide(state: str, years: str, by_group: bool = True, by_year: bool = False) -> Guide:
    code, span = state_code(state), parse_period(years)
    database = next((own for own in _DATABASES if set(span.years) <= set(own.years.years)), None)
    if database is None:
        raise InputError(
            f"No one WONDER database covers {span}.",
            "Choose years within 1999-2020 or within 2018-2024. The two define race differently, so fit them apart.",
        )
    by_year = by_year and len(span.years) > 1
    groups = [database.race, "Hispanic Origin"] * by_group
    rows_a_year = len(counties_in([code])) * _AGE_ROWS * (len(RACES[database.scheme]) * _ORIGINS if by_group else 1)
    group_by = ["County", _AGES, *groups, *["Year"] * by_year]
    sex_fits = len(group_by) < _MOST_GROUP_BY and rows_a_year * _SEXES <= MOST_ROWS
    sexes, rows_a_year = (["All"], rows_a_year * _SEXES) if sex_fits else (["Female", "Male"], rows_a_year)
    step = MOST_ROWS // rows_a_year if by_year else len(span.years)
    spans = [Period(first, min(first + step - 1, span.last)) for first in span.years[::step]]
    queries = [
        Query(group_by + ["Sex"] * sex_fits, own, sex, rows_a_year * (len(own.years) if by_year else 1))
        for own in spans
        for sex in sexes
    ]
    whole = ["State", _AGES, "Sex", *["Year"] * by_year]
    queries.append(Query(whole, span, "All", _AGE_ROWS * _SEXES * (len(span.years) if by_year else 1)))
    settings = [
        f"Location: choose States, then {names()[code]}.",
        "Demographics: choose Ten-Year Age Groups, and leave all ages, races and origins selected.",
        "Leave the cause of death, months, weekday, autopsy and place of death as they are.",
        "Other options: tick Export Results, Show Zero Values and Show Suppressed Values; untick Show Totals.",
        "Keep each file as it comes. Its footer says which years and sex it holds.",
    ]
    return Guide(database, settings, queries, _populations(code, span, database, by_group))


def _populations(state: str, span: Period, database: Database, by_group: bool) -> str:
    if database.scheme == "bridged" or not by_group:
        return "You need no population file: the exports have populations, and the bundled estimates fill any gaps."
    if state == "09" and span.last >= 2022:
        return (
            "From 2022, neither WONDER nor the Census has populations by race for Connecticut's counties. "
            "Stop at 2021, fit all groups together, or add a population file of your own."
        )
    files = [f"cc-est2020-alldata-{state}.csv"] * (span.first < 2020) + [f"cc-est2024-alldata-{state}.csv"] * (
        span.last >= 2020
    )
    return (
        f"The exports should have their populations. If the check says that some are missing, add {' and '.join(files)}"
        ", from the Census Bureau's County Population by Characteristics, under its own name."
    )
