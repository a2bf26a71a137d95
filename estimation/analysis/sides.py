"""One side of a view: a run's estimates and draws, on units that every side can share."""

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
    """Both are indexed by unit. Draws are read only for differences."""

    estimates: pd.DataFrame
    draws: pd.DataFrame | None


def common_units(runs: list[Run], level: str, state: str | None) -> pd.Series:
    """The unit of each area that all the runs have. Counties that one run merges are merged for all."""
    unit_maps = [run.areas["unit"][run.areas["level"] == level] for run in runs]
    areas = sorted(set.intersection(*(set(units.index) for units in unit_maps)))
    areas = [area for area in areas if level == "nation" or area.startswith(state or "")]
    sets = DisjointSet(areas)
    for units in unit_maps:
        for area, unit in units[areas][lambda units: units != units.index].items():
            sets.merge(area, unit)
    return pd.Series([min(sets.subset(area)) for area in areas], index=areas, dtype=str)


def read_side(offer: Offer, age: int, units: pd.Series, with_draws: bool) -> Side:
    run, stratum = offer.run, (offer.period, offer.group, offer.sex)
    estimates = run.limits(*stratum, age)
    draws = run.draws(*stratum, age) if with_draws else None
    own = pd.DataFrame({"common": units, "own": run.areas["unit"][units.index]}).drop_duplicates()
    for unit, parts in own[own.duplicated("common", keep=False)].groupby("common")["own"]:
        assert draws is not None
        estimates.loc[unit], draws.loc[unit] = _pooled(offer, age, estimates.loc[parts], draws.loc[parts])
    kept = units.unique()
    return Side(estimates.loc[kept], None if draws is None else draws.loc[kept])


def _pooled(offer: Offer, age: int, estimates: pd.DataFrame, draws: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """The life table of the parts' pooled rates. A draw is that, plus the parts' deviations weighted by size."""
    rates = offer.run.rates(list(estimates.index), offer.period, offer.group, offer.sex)
    mx, people = (rates[column].to_numpy(float).reshape(len(estimates), -1) for column in ("mx", "person_years"))
    mx = pooled(mx[None], people, axis=-2)[0]
    rule = offer.run.about["settings"]["rule"]
    growth = open_band_growth(rule, STANDARD_AGES[-1], Period.parse(offer.period), offer.group, offer.sex, [])
    ax = years_lived(rule, STANDARD_AGES, mx, offer.sex, growth)
    estimate = life_expectancies(STANDARD_AGES, mx, ax)[STANDARD_AGES.index(age)]
    deviations = draws.sub(estimates["estimate"], axis=0)
    together = estimate + np.average(deviations, axis=0, weights=estimates["population"] + 1e-9)
    lower, upper = limits(together, estimate)
    row = [estimate, lower, upper, estimates["population"].sum(), flag_union("merged", *estimates["flags"])]
    return pd.Series(row, index=estimates.columns), together
