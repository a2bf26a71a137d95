"""One side of a view: a run's estimates and draws, on units that every side can share."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from estimation.analysis.resolve import Offer
from estimation.analysis.view import View
from estimation.analysis.withholding import with_evidence
from estimation.core.flags import flag_union
from estimation.core.intervals import limits
from estimation.core.strata import STANDARD_AGES, Period
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.pooling import pooled
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.lifetables.working_age import working_age_rate
from estimation.store.runs import Run


class Side(NamedTuple):
    """Both are indexed by unit. Draws are read only where they are needed."""

    estimates: pd.DataFrame
    draws: pd.DataFrame | None


class Rates(NamedTuple):
    """(set, age) mean death rates, and (draw, set, age) rates if the run holds them."""

    mean: np.ndarray
    draws: np.ndarray | None

    @property
    def stacked(self) -> np.ndarray:
        """The mean, and then any draws."""
        return self.mean[None] if self.draws is None else np.concatenate([self.mean[None], self.draws])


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


def read_side(offer: Offer, view: View, parts: pd.Series, with_draws: bool) -> Side:
    """`parts` has the areas of each unit, under an index that repeats the unit."""
    run, stratum = offer.run, (offer.period, offer.group, offer.sex)
    own = pd.DataFrame({"unit": parts.index, "own": run.areas["unit"][parts].to_numpy()}).drop_duplicates()
    first = own.drop_duplicates("unit").set_index("unit")["own"]
    several = own[own.duplicated("unit", keep=False)].groupby("unit")["own"].agg(list)
    if view.outcome == "working-age":
        stored, drawn = run.working_age(*stratum)
    else:
        stored = run.limits(*stratum, view.age)
        drawn = run.draws(*stratum, view.age, own["own"].unique().tolist()) if with_draws or len(several) else None
    estimates = stored.loc[first].set_axis(first.index)
    draws = None if drawn is None else drawn.loc[first].set_axis(first.index)
    if len(several):
        assert draws is not None
        together, their_draws = _pooled(offer, view, several, stored, drawn)
        draws = draws.iloc[:, : their_draws.shape[1]]
        estimates.loc[several.index], draws.loc[several.index] = together[estimates.columns], their_draws
    flags = with_evidence(estimates["flags"], run, offer.period, offer.group, own.set_index("unit")["own"])
    return Side(estimates.assign(flags=flags), draws)


def _pooled_flags(flags: list[str], people: np.ndarray, is_region: bool) -> str:
    """Merged counties have all their flags; a region, those raised for more than half of its people."""
    if not is_region:
        return flag_union("merged", *flags)
    shares = {name: people @ [name in own.split(";") for own in flags] for name in flag_union(*flags).split(";")}
    return flag_union(*(name for name, share in shares.items() if share > people.sum() / 2 and name != "merged"))


def pooled_rates(offer: Offer, sets: Collection[list[str]]) -> Rates:
    """For each set of the run's own units, weighted by population within each draw."""
    stratum, units = (offer.period, offer.group, offer.sex), sorted(set().union(*sets))
    stored, drawn = offer.run.rates(units, *stratum), offer.run.rate_draws(units, *stratum)
    mx, people = (stored[column].to_numpy(float).reshape(len(units), -1) for column in ("mx", "person_years"))
    rates = mx[None] if drawn is None else np.concatenate([mx[None], drawn])
    position = {unit: index for index, unit in enumerate(units)}
    positions = [sorted({position[unit] for unit in own}) for own in sets]
    rates = np.stack([pooled(rates[:, own], people[own], axis=-2) for own in positions], axis=1)
    return Rates(rates[0], None if drawn is None else rates[1:])


def years_lived_in(offer: Offer, mx: np.ndarray) -> np.ndarray:
    """ax, as the run found it."""
    rule = offer.run.info.settings.rule
    growth = open_band_growth(rule, STANDARD_AGES[-1], Period.parse(offer.period), offer.group, offer.sex)
    return years_lived(rule, STANDARD_AGES, mx, offer.sex, growth)


def _pooled(
    offer: Offer, view: View, sets: pd.Series, stored: pd.DataFrame, drawn: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """The outcome of each set's pooled rates.

    Where the run has no draws of rates, a draw is the estimate plus the parts' deviations, weighted by size.
    """
    mx = pooled_rates(offer, list(sets)).stacked
    if view.outcome == "working-age":
        values = working_age_rate(mx)
    else:
        values = life_expectancies(STANDARD_AGES, mx, years_lived_in(offer, mx))[..., STANDARD_AGES.index(view.age)]
    stored = stored.loc[drawn.index]
    estimate, draws, positions = values[0], values[1:].T, [drawn.index.get_indexer(own) for own in sets]
    people, flags = stored["population"].to_numpy(), stored["flags"].to_numpy()
    if not draws.size:
        deviations = drawn.sub(stored["estimate"], axis=0).to_numpy()
        draws = estimate[:, None] + [
            np.average(deviations[own], axis=0, weights=people[own] + 1e-9) for own in positions
        ]
    columns = dict(zip(["estimate", "lower", "upper"], [estimate, *limits(draws, estimate)], strict=True))
    table = pd.DataFrame(columns, sets.index).assign(
        population=[people[own].sum() for own in positions],
        flags=[_pooled_flags(list(flags[own]), people[own], bool(view.regions)) for own in positions],
    )
    return table, draws
