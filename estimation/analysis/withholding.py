"""Evidence that an estimate is wrong, whatever its interval says. It is about the rates, and never about the value.

It is weighed when a run is read, not when it is fitted, so that it holds for every stored run and for any region.
docs/methods.md gives the reasons for the thresholds.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.adjustment.published_ratios import national_ratios
from estimation.core.flags import flag_union
from estimation.core.strata import SEXES, STANDARD_AGES, Period, bridged
from estimation.geography.units import misassigned_cities
from estimation.lifetables.schedules import national_rates, national_rates_by_year
from estimation.store.runs import Run

_OLD_AGES = [age for age in STANDARD_AGES if age >= 75]
# The fewest deaths that are believed, as shares of those at the nation's rates: for everyone, and for the same group.
_LEAST_OF_EVERYONE = 0.5
_LEAST_OF_OWN_GROUP = 0.6


class _OldAgeDeaths(NamedTuple):
    """By unit: the `modeled` deaths at 75 and over, and the `fewest` that are believed."""

    modeled: np.ndarray
    fewest: np.ndarray


def with_evidence(
    flags: pd.Series, run: Run, periods: Sequence[str], group: str, parts: pd.Series, people: np.ndarray
) -> pd.Series:
    """Add `old-age` and `misassigned` to each row's flags, where the evidence raises them.

    Parameters
    ----------
    flags
        For each of the `periods` in turn, those of each row, in the order of `parts`.
    parts
        The run's units behind each row, once each, under an index that repeats the row.
    people : (period, part)
        The population of each.
    """
    row_of_part = parts.index.factorize()[0]
    unit_of_part, sorted_units = parts.factorize(sort=True)
    units = tuple(sorted_units.tolist())
    is_parted = _is_parted(run, parts)
    is_scaled = group != "all" and "all" in run.info.groups

    # A direct run has no rates where a count is small, and a sum that lacks some of its parts is no evidence.
    def by_row(by_part: np.ndarray) -> np.ndarray:
        return np.bincount(row_of_part, by_part)

    def are_too_few(period: str) -> np.ndarray:
        deaths = _old_age_deaths(run, period, group, units)
        return by_row(deaths.modeled[unit_of_part]) < by_row(deaths.fewest[unit_of_part])

    # A few years of a small county's old lean on its state's rates. All its years together show a fault that lasts.
    always_too_few = are_too_few(str(run.years)) if run.info.coded and run.years else False
    evidence: dict[str, list[np.ndarray]] = {"old-age": [], "misassigned": []}
    for period, population in zip(periods, people, strict=True):
        too_few = are_too_few(run.steady_period(period)) | always_too_few
        is_miscounted = _is_miscounted_as_a_whole(run, period, units)[unit_of_part] if is_scaled else False
        half = by_row(population) / 2
        evidence["old-age"].append(too_few | (by_row(population * is_miscounted) > half))
        evidence["misassigned"].append(by_row(population * is_parted) > half)
    texts = flags.to_numpy(object, copy=True)
    for flag, by_period in evidence.items():
        raised = np.concatenate(by_period)
        texts[raised] = [flag_union(text, flag) for text in texts[raised]]
    return pd.Series(texts, flags.index, str)


def unit_flags(run: Run, period: str, group: str, units: list[str]) -> pd.Series:
    """Give all the flags of some of a run's own units."""
    stored = run.strata(period, group, units).loc[units]
    people = stored["population"].to_numpy()[None]
    return with_evidence(stored["flags"], run, [period], group, pd.Series(units, units), people)


@lru_cache(128)
def _old_age_deaths(run: Run, period: str, group: str, units: tuple[str, ...]) -> _OldAgeDeaths:
    """The `units` are in the order of their codes."""
    sex = run.info.sexes[-1]  # Both together, wherever the data have both.
    rates, people = run.mean_rates(list(units), period, group, sex, _OLD_AGES[0])
    of_everyone, of_group = _national_rates(group, sex, run.info.race_corrected)
    level = _national_level(period) if run.info.coded else 1
    fewest = np.maximum(
        _LEAST_OF_EVERYONE * people @ (level * of_everyone), _LEAST_OF_OWN_GROUP * people @ (level * of_group)
    )
    return _OldAgeDeaths((rates * people).sum(axis=1), fewest)


@cache
def _national_rates(group: str, sex: str, race_corrected: bool) -> tuple[np.ndarray, np.ndarray]:
    """Give those of 2000-2019 at the old ages: for everyone, and for the group."""
    of_group = national_rates()[bridged(group), sex][_OLD_AGES]
    if race_corrected:
        of_group = of_group * national_ratios(group, sex)[_OLD_AGES]
    return national_rates()["all", sex][_OLD_AGES].to_numpy(), of_group.to_numpy()


@cache
def _national_level(period: str) -> np.ndarray:
    """Give the nation's rates at the old ages, over those of 2000-2019.

    They fell by a fifth between 1999 and 2019, so one threshold for all years would grow stricter with each.
    """
    in_period = national_rates_by_year(Period.parse(period).years).mean(axis=0)[:, -len(_OLD_AGES) :]
    return np.mean(in_period / [_national_rates("all", sex, False)[0] for sex in SEXES], axis=0)


@lru_cache(128)
def _is_miscounted_as_a_whole(run: Run, period: str, units: tuple[str, ...]) -> np.ndarray:
    """Say whether each unit fails the test for all groups together. A group's rates are scaled to those."""
    everyone = _old_age_deaths(run, run.steady_period(period), "all", units)
    # The fit's own finding that life expectancy at 85 is out of range.
    has_odd_e85 = run.strata(period, "all", list(units))["flags"].loc[list(units)].str.contains("old-age")
    is_miscounted = (everyone.modeled < everyone.fewest) | has_odd_e85.to_numpy(bool)
    if run.info.coded and run.years:
        in_all_years = _old_age_deaths(run, str(run.years), "all", units)
        is_miscounted |= in_all_years.modeled < in_all_years.fewest
    return is_miscounted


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
