"""Evidence that an estimate is wrong, whatever its interval says. It is about the rates, and never about the value.

It is weighed when a run is read, not when it is fitted, so that it holds for every stored run and for any region.
docs/methods.md gives the reasons for the thresholds.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from estimation.adjustment.misreporting import national_ratios
from estimation.core.flags import flag_union
from estimation.core.strata import STANDARD_AGES, bridged
from estimation.geography.units import misassigned_cities
from estimation.lifetables.schedules import national_rates
from estimation.store.runs import Run

_OLD_AGES = [age for age in STANDARD_AGES if age >= 75]
# The fewest deaths that are believed, as shares of those at the nation's rates: for everyone, and for the same group.
_LEAST_OF_EVERYONE = 0.5
_LEAST_OF_OWN_GROUP = 0.6


def with_evidence(flags: pd.Series, run: Run, period: str, group: str, parts: pd.Series) -> pd.Series:
    """Add `old-age` and `misassigned` to each row's flags, where the evidence raises them.

    `parts` has the run's units behind each row, once each, under an index that repeats the row.
    """
    by_unit = _old_age_deaths(run, period, group).loc[parts].set_axis(parts.index)
    by_unit["people_parted"] = np.where(_is_parted(run, parts), by_unit["population"], 0)
    is_miscounted = _is_miscounted_as_a_whole(run, period, group, parts)
    by_unit["people_miscounted"] = np.where(is_miscounted, by_unit["population"], 0)
    # A direct run has no rates where a count is small, and a sum that lacks some of its parts is no evidence.
    sums = by_unit.groupby(level=0).sum(skipna=False).loc[flags.index]
    evidence = {
        "old-age": (sums["deaths"] < sums["fewest"]) | (sums["people_miscounted"] > sums["population"] / 2),
        "misassigned": sums["people_parted"] > sums["population"] / 2,
    }
    for flag, raised in evidence.items():
        if raised.any():
            flags = flags.mask(raised, flags[raised].apply(flag_union, args=(flag,)))
    return flags


def unit_flags(run: Run, period: str, group: str, units: list[str]) -> pd.Series:
    """Give all the flags of some of a run's own units."""
    stored = run.life_expectancy(period, group, run.info.sexes[-1], 0)["flags"][units]
    return with_evidence(stored, run, period, group, pd.Series(units, units))


@lru_cache(64)
def _old_age_deaths(run: Run, period: str, group: str) -> pd.DataFrame:
    """Give each unit's `population`, the modeled `deaths` at 75 and over, and the `fewest` that are believed.

    `has_odd_e85` is the fit's own finding that life expectancy at 85 is out of range.
    """
    sex = run.info.sexes[-1]  # Both together, wherever the data have both.
    rates, people = (pd.DataFrame(x, run.units, _OLD_AGES) for x in run.mean_rates(None, period, group, sex, 75))
    rates_of_everyone = national_rates()["all", sex][_OLD_AGES]
    rates_of_group = national_rates()[bridged(group), sex][_OLD_AGES]
    if run.info.race_corrected:
        rates_of_group = rates_of_group * national_ratios(group, sex)[_OLD_AGES]
    fewest = np.maximum(_LEAST_OF_EVERYONE * people @ rates_of_everyone, _LEAST_OF_OWN_GROUP * people @ rates_of_group)
    stored = run.life_expectancy(period, group, sex, 0)
    return pd.DataFrame(
        {
            "population": stored["population"],
            "has_odd_e85": stored["flags"].str.contains("old-age"),
            "deaths": (rates * people).sum(axis=1, skipna=False),
            "fewest": fewest,
        }
    )


def _is_miscounted_as_a_whole(run: Run, period: str, group: str, parts: pd.Series) -> np.ndarray:
    """Say whether each part fails the test for all groups together. A group's rates are scaled to those."""
    if group == "all" or "all" not in run.info.groups:
        return np.zeros(len(parts), bool)
    everyone = _old_age_deaths(run, period, "all").loc[parts]
    return ((everyone["deaths"] < everyone["fewest"]) | everyone["has_odd_e85"]).to_numpy()


def _is_parted(run: Run, parts: pd.Series) -> np.ndarray:
    """Say whether each part is a city or county whose deaths are mixed up with those of an area outside its row."""
    parted = np.zeros(len(parts), bool)
    for pair in _parted_pairs(run):
        in_pair = parts.isin(pair).to_numpy()
        parted[in_pair] |= ~parts.index[in_pair].duplicated(keep=False)
    return parted


@lru_cache(64)
def _parted_pairs(run: Run) -> list[set[str]]:
    """List the units of each misassigned city and its county, where the run did not pool the two."""
    unit_of = run.areas["unit"]
    pairs = [{unit_of[area] for area in pair if area in unit_of} for pair in misassigned_cities().items()]
    return [] if run.info.simulated else [pair for pair in pairs if len(pair) == 2]
