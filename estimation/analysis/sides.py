"""One side of a view: a run's estimates and draws, on units that every side can share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from estimation.adjustment.calibration import pooled
from estimation.analysis.resolve import Offer
from estimation.flags import flag_union
from estimation.intervals import limits
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.store.runs import Run
from estimation.strata import STANDARD_AGES, Period


class Side(NamedTuple):
    """Both are indexed by unit. Draws are read only where they are needed."""

    estimates: pd.DataFrame
    draws: pd.DataFrame | None


class Rates(NamedTuple):
    """By age: the mean death rates, and (draw, age) rates if the run holds them."""

    mean: np.ndarray
    draws: np.ndarray | None


def common_units(runs: list[Run], level: str, state: str | None) -> pd.Series:
    """The unit of each area that all the runs have. Counties that one run merges are merged for all."""
    unit_maps = [run.areas["unit"][run.areas["level"] == level] for run in runs]
    if level != "nation" and state:
        unit_maps = [units[units.index.str.startswith(state)] for units in unit_maps]
    if len(unit_maps) == 1:
        return unit_maps[0]
    areas = sorted(set.intersection(*(set(units.index) for units in unit_maps)))
    sets = DisjointSet(areas)
    for units in unit_maps:
        for area, unit in units[areas][lambda units: units != units.index].items():
            sets.merge(area, unit)
    return pd.Series([min(sets.subset(area)) for area in areas], index=areas, dtype=str)


def read_side(offer: Offer, age: int, parts: pd.Series, with_draws: bool, are_regions: bool = False) -> Side:
    """`parts` has the areas of each unit, under an index that repeats the unit."""
    run, stratum = offer.run, (offer.period, offer.group, offer.sex)
    own = pd.DataFrame({"unit": parts.index, "own": run.areas["unit"][parts].to_numpy()}).drop_duplicates()
    first = own.drop_duplicates("unit").set_index("unit")["own"]
    several = own[own.duplicated("unit", keep=False)].groupby("unit")["own"]
    stored = run.limits(*stratum, age)
    estimates = stored.loc[first].set_axis(first.index)
    if not (with_draws or len(several)):
        return Side(estimates, None)
    drawn = run.draws(*stratum, age, own["own"].unique().tolist())
    draws = drawn.loc[first].set_axis(first.index)
    for unit, members in several:
        row, together = _pooled(offer, age, stored.loc[members], drawn.loc[members])
        flags = _main_flags(stored.loc[members]) if are_regions else flag_union("merged", *stored["flags"][members])
        draws = draws.iloc[:, : len(together)]
        estimates.loc[unit], draws.loc[unit] = pd.Series(row | {"flags": flags}), together
    return Side(estimates, draws)


def _main_flags(estimates: pd.DataFrame) -> str:
    """Those raised for more than half of the people."""
    raised = estimates["flags"].str.get_dummies(";").drop(columns="merged", errors="ignore")
    return flag_union(*raised.columns[estimates["population"] @ raised > estimates["population"].sum() / 2])


def pooled_rates(offer: Offer, units: list[str]) -> Rates:
    """Of the run's own units together, weighted by population within each draw."""
    stratum = offer.period, offer.group, offer.sex
    rates, drawn = offer.run.rates(units, *stratum), offer.run.rate_draws(units, *stratum)
    mx, people = (rates[column].to_numpy(float).reshape(len(units), -1) for column in ("mx", "person_years"))
    return Rates(pooled(mx[None], people, axis=-2)[0], None if drawn is None else pooled(drawn, people, axis=-2))


def years_lived_in(offer: Offer, mx: np.ndarray) -> np.ndarray:
    """ax, as the run found it."""
    rule = offer.run.about["settings"]["rule"]
    growth = open_band_growth(rule, STANDARD_AGES[-1], Period.parse(offer.period), offer.group, offer.sex, [])
    return years_lived(rule, STANDARD_AGES, mx, offer.sex, growth)


def _pooled(offer: Offer, age: int, estimates: pd.DataFrame, draws: pd.DataFrame) -> tuple[dict, np.ndarray]:
    """The life table of the parts' pooled rates.

    Where the run has no draws of rates, a draw is the estimate plus the parts' deviations, weighted by size.
    """

    def expectancy(mx: np.ndarray) -> np.ndarray:
        return life_expectancies(STANDARD_AGES, mx, years_lived_in(offer, mx))[..., STANDARD_AGES.index(age)]

    rates = pooled_rates(offer, list(estimates.index))
    estimate = expectancy(rates.mean)
    if rates.draws is None:
        deviations = draws.sub(estimates["estimate"], axis=0)
        together = estimate + np.average(deviations, axis=0, weights=estimates["population"] + 1e-9)
    else:
        together = expectancy(rates.draws)
    row: Mapping = dict(
        zip(["estimate", "lower", "upper"], map(float, (estimate, *limits(together, estimate))), strict=True)
    )
    return {**row, "population": estimates["population"].sum()}, together
