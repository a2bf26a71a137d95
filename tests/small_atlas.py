"""A small atlas, which the tests build as the bundled one is built, from invented deaths whose true rates are known.

It has the counties of Delaware, Maryland and DC in three pooled periods, and every state by year. Its populations are
the bundled estimates, and its rates start from the nation's, so it owes nothing to the bundled runs.

Its counts are the same every time, but its draws may differ between processors: see `tests.monte_carlo`.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from estimation import FitOptions, ValidationOptions, View
from estimation.core.strata import BOTH, SEXES, STANDARD_AGES, Period, bands_from
from estimation.geography.areas import NATION, counties, counties_in, states
from estimation.inputs.combining import combine
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.inputs.reader import read_files
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.schedules import national_rates
from estimation.lifetables.table import life_table
from tests.samples import suppressed

STATES = ("10", "11", "24")
COUNTIES = counties_in(STATES)
GROUPS = ("white", "black", "aian", "api", "latino")

TINY = "24029"
"""Kent County, MD, is given under 1,000 people, so it is always masked."""
PRISON = "24039"
"""Somerset County, MD, is shown, flagged `group-quarters`, and for Black people `sex-ratio` too."""
TOO_FEW_OLD_DEATHS = "24047"
"""Worcester County, MD, has too few deaths from age 75, so it is withheld as `old-age`."""
MERGED = ("24031", "24033")
"""Montgomery and Prince George's Counties, MD, are one unit in the periods that begin in 1997."""
RISEN = "24021"
"""Frederick County, MD, gains the most by 2019-2023, and is then the longest-lived."""
FALLEN = "24510"
"""Baltimore city, MD, loses the most by 2019-2023, and is always the shortest-lived."""
ORDINARY = "10003"
"""New Castle County, DE, is large, and has no flag."""
WITHOUT_FIRST_YEAR = "40"
"""Oklahoma has no rows in the first year of the yearly run, and is flagged `no-rows` in it."""
GAP_NARROWED = "12"
"""Florida's Black death rates fall so fast in the yearly run that its gap narrows the most."""

_AGES = np.array(STANDARD_AGES)
_TEN_YEAR_AGES = (0, 1, 5, 10, 15, 20, 25, 35, 45, 55, 65, 75, 85)
_TINY_POPULATION = 600
_YEARLY_FALL = 0.005
_DRAWS = 200


@dataclass(frozen=True)
class Counts:
    """What one of the datasets has. `ages` are the first of each band."""

    name: str
    periods: tuple[str, ...]
    groups: tuple[str, ...] = ("all",)
    sexes: tuple[str, ...] = SEXES
    ages: tuple[int, ...] = STANDARD_AGES
    by_county: bool = True
    county_infants: bool = True

    @property
    def run(self):
        return f"atlas-{self.name}"

    @property
    def period(self):
        """The latest."""
        return self.periods[-1]


RECENT = Counts("small-recent", ("2019-2023",), county_infants=False)
EARLIER = Counts("small-earlier", ("1997-2010",))
BY_GROUP = Counts("small-by-group", ("1997-2016",), GROUPS, ages=_TEN_YEAR_AGES)
YEARLY = Counts("small-yearly", ("2006", "2007", "2008", "2009"), GROUPS[:2], (BOTH,), _TEN_YEAR_AGES, by_county=False)
DATASETS = {counts.name: counts for counts in (RECENT, EARLIER, BY_GROUP, YEARLY)}
DRIVERS = "atlas-small-drivers"


def build(folder):
    """Write the atlas to `folder / "atlas"`, and each dataset beside it as a CSV file."""
    from estimation.bundling.builder import AtlasBuilder  # It imports JAX, which most tests can do without.

    for name, counts in DATASETS.items():
        table_of(counts).to_csv(folder / f"{name}.csv", index=False)
    builder = AtlasBuilder(folder / "atlas", lambda name: dataset_in(folder, DATASETS[name]))
    for name in DATASETS:
        builder.add_run(name, FitOptions(draws=_DRAWS))
    studies = ValidationOptions(models=("default",), sizes=(1_000, 25_000), repeats=1, draws=40)
    builder.add_validation(RECENT.name, studies, folder / "pieces")
    builder.add_drivers("small-drivers", View(RECENT.run, "change", since=EARLIER.period), _flows())


def dataset_in(folder, counts):
    """Read the counts behind a run. As for the bundled atlas, they are not checked against any atlas."""
    return combine(read_files([folder / f"{counts.name}.csv"]), [])


def true_life_expectancy(area, period, group="all", sex=BOTH, age=0):
    """Of a county, a state, or several counties together, in the datasets that are by county or else in the yearly one.

    A group's rates are as recorded, before the correction for misreported race, which is slight for White and Black.
    """
    members = _members(area)
    deaths, people = _expected(period, group, sex)
    rates = deaths[members].sum(axis=0) / people[members].sum(axis=0)
    growth = open_band_growth("graduated", STANDARD_AGES[-1], Period.parse(period), group, sex)
    table = life_table(STANDARD_AGES, rates, years_lived("graduated", STANDARD_AGES, rates, sex, growth))
    return table.ex[STANDARD_AGES.index(age)]


def table_of(counts):
    """Draw the deaths of a dataset, and suppress them as WONDER does. One by county has its states' totals too."""
    rng = np.random.default_rng(list(counts.name.encode()))
    starts = np.searchsorted(STANDARD_AGES, counts.ages)
    labels = ["<1", *map(str, bands_from(counts.ages)[1:])]
    tables = []
    for period, group, sex in product(counts.periods, counts.groups, counts.sexes):
        expected, people = (np.add.reduceat(values, starts, axis=1) for values in _expected(period, group, sex))
        deaths = rng.poisson(expected)
        for area in _areas_with_rows(counts, period):
            members = _members(area)
            table = pd.DataFrame({"fips": area, "year": period, "race": group, "sex": sex, "age": labels})
            table["deaths"] = deaths[members].sum(axis=0)
            table["population"] = people[members].sum(axis=0).astype(int)
            tables.append(table[1:] if area in COUNTIES and not counts.county_infants else table)
    return suppressed(pd.concat(tables))


def _areas_with_rows(counts, period):
    if counts.by_county:
        return [*COUNTIES, *STATES]
    return [state for state in states().index if (state, period) != (WITHOUT_FIRST_YEAR, counts.periods[0])]


@cache
def _members(area):
    """Give the positions among `counties()` of an area, or of a tuple of counties."""
    return np.flatnonzero(counties().index.str.startswith("" if area == NATION else area))


@cache
def _expected(period, group, sex):
    """Return the true mean deaths, and the person-years, each by county and standard age."""
    if sex == BOTH:
        return tuple(np.sum([_expected(period, group, each) for each in SEXES], axis=0))
    if (group, period) == ("all", BY_GROUP.period):
        return tuple(np.sum([_expected(period, each, sex) for each in GROUPS], axis=0))
    span = Period.parse(period)
    people = _person_years(span, group)[:, SEXES.index(sex)]
    rates = national_rates()[group, sex].to_numpy() * _ratios_to_nation(span, group) * _scatter(period, group, sex)
    return rates * people, people


def _person_years(span, group):
    """(county, sex, age)."""
    people = person_years_by_group(span.years, [group])[:, 0]
    everyone = person_years_by_group(span.years, ["all"])[_members(TINY)].sum() / len(span.years)
    people[_members(TINY)] *= _TINY_POPULATION / everyone
    return people.round()


def _ratios_to_nation(span, group):
    """(county, age)."""
    rng = np.random.default_rng(0)
    by_state = pd.Series(rng.normal(0, 0.08, len(states())), states().index)
    by_state[list(STATES)] = 0
    level = by_state[counties().index.str[:2]].to_numpy() + rng.uniform(-0.15, 0.15, len(counties()))
    level[_members(FALLEN)] = 0.3
    level[_members(RISEN)] = -0.1
    level -= _YEARLY_FALL * (span.middle - 2010)
    if span.first >= 2019:
        level[_members(RISEN)] -= 0.3
        level[_members(FALLEN)] += 0.25
    if group == "black":
        level[_members(GAP_NARROWED)] -= 0.08 * np.clip(span.middle - 2006, 0, 3)
    # Places differ more in the deaths of the young than in those of the old.
    ratios = np.exp(np.outer(level, 1.5 - _AGES / 85))
    ratios[np.ix_(_members(TOO_FEW_OLD_DEATHS), _AGES >= 75)] = 0.45
    return ratios


def _scatter(period, group, sex):
    """(county, age): what no pattern explains, in counties, in states and in the nation."""
    rng = np.random.default_rng(list(f"{period} {group} {sex}".encode()))
    state_of_county = states().index.get_indexer(counties().index.str[:2])
    by_state = rng.normal(0, 0.02, (len(states()), 1)) + rng.normal(0, 0.02, (len(states()), len(_AGES)))
    by_county = rng.normal(0, 0.02, (len(counties()), len(_AGES)))
    return np.exp(by_county + by_state[state_of_county] + rng.normal(0, 0.02, len(_AGES)))


def _flows():
    """Each year, one person in a hundred moves to each neighboring county."""
    pairs = [(county, other) for county in COUNTIES for other in counties()["neighbours"][county].split()]
    return pd.DataFrame(pairs, columns=["origin", "destination"]).assign(share=0.01)
