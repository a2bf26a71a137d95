"""Practice data with a known truth, simulated from the bundled atlas alone.

The truth has features that the model does not assume: a national break in trend, a local one, a local
shock in a single year, and spatial noise made by averaging neighbours.
"""

import hashlib
import json
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from estimation.adjustment.adjuster import STRATA, correct_groups
from estimation.adjustment.misreporting import RaceCorrection
from estimation.core.errors import InputError
from estimation.core.flags import FLAGS
from estimation.core.notes import Note
from estimation.core.strata import DRAW_AGES, RACES, SEXES, STANDARD_AGES, Period, bands_from
from estimation.geography.areas import names, state_code
from estimation.geography.units import county_units
from estimation.inputs.rows.dataset import Dataset, InputFile
from estimation.inputs.rows.source import COUNT_COLUMNS, KEY, MOST_HIDDEN, POPULATION_COLUMNS
from estimation.inputs.text.values import parse_period
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.pooling import pooled, pooled_over, with_both_sexes
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.pipeline.shortfall.expected import mortality_level
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places
from estimation.preparation.reference import standard_person_years
from estimation.store.store import ATLAS, Store

_BASE_RUN, _BASE_PERIOD = "atlas-counties-1999-2016", Period(1999, 2016)
_POSSIBLE_YEARS = Period(1990, 2030)
_BEFORE_PANDEMIC = Period(2019, 2019)
_AGES = np.array(STANDARD_AGES)
_WORKING_AGE = (_AGES >= 20) & (_AGES < 55)
_SOURCE = "simulated practice data"


def simulate(states: Sequence[str] = ("OH",), years: str = "2000-2019", seed: int = 0) -> Dataset:
    """Deaths by county, year, group, sex and age, with state totals, hidden as WONDER hides them."""
    span, codes = parse_period(years), sorted({state_code(state) for state in states})
    if not set(span.years) <= set(_POSSIBLE_YEARS.years):
        raise InputError(f"{span} is too far from the atlas's years.", f"Choose years within {_POSSIBLE_YEARS}.")
    units = county_units(span.first, [])
    places = Places("county", units, [unit for unit in units.members if unit[:2] in codes], codes)
    axes = Axes(
        [Period(year, year) for year in span.years],
        [*RACES["bridged"], "latino"],
        list(SEXES),
        bands_from(_AGES.tolist()),
    )
    identity = hashlib.sha256(json.dumps([codes, span, seed]).encode())
    rng = np.random.default_rng(list(identity.digest()))

    true_rates = _base_rates(places, axes)[:, None] * np.exp(_departures(places, axes, rng))
    true_rates *= _pandemic(places, axes)
    people = np.stack([places.summed(standard_person_years(axes, period)).round() for period in axes.periods], axis=1)
    misreporting, everywhere = RaceCorrection(seed=int(rng.integers(2**31))), np.arange(len(places.codes))
    deaths, truth = np.empty(people.shape, int), []
    for index, period in enumerate(axes.periods):
        rates, own = true_rates[None, :, index], people[:, index]
        ratios = misreporting.ratios(places, everywhere, axes, index, draws=1)
        deaths[:, index] = rng.poisson(correct_groups(rates.copy(), own, 1 / ratios, pooled(rates, own, -3))[0] * own)
        truth.append(_truth(places, axes, period, rates, own))

    by_state = [np.stack([x[areas].sum(axis=(0, 2)) for areas in places.blocks.values()]) for x in (deaths, people)]
    totals = Axes(axes.periods, ["all"], axes.sexes, axes.bands).cells(codes)
    counts = pd.concat([_hidden(axes.cells(places.codes), deaths, people), _hidden(totals, *by_state)])
    counts = counts[COUNT_COLUMNS].sort_values(KEY, ignore_index=True)
    files = (InputFile(name=_SOURCE, sha256=identity.hexdigest(), layout=_SOURCE),)
    return Dataset(
        counts,
        counts[POPULATION_COLUMNS].iloc[:0],
        files,
        (Note("simulated", FLAGS["simulated"]),),
        "bridged",
        pd.concat(truth),
    )


def _base_rates(places: Places, axes: Axes) -> np.ndarray:
    """(unit, group, sex, age)."""
    run = Store(ATLAS).run(_BASE_RUN)
    units = run.areas["unit"][places.codes].tolist()
    rates = [
        [
            run.rates(units, str(_BASE_PERIOD), group, sex).pivot(index="area", columns="age", values="mx").loc[units]
            for sex in axes.sexes
        ]
        for group in axes.groups
    ]
    return np.moveaxis(np.array(rates), 2, 0)


def _departures(places: Places, axes: Axes, rng: np.random.Generator) -> np.ndarray:
    """(unit, period, group, sex, age) additions to the log rates."""
    areas, (periods, groups, _, ages) = len(places.codes), axes.shape
    near, edges = np.eye(areas), places.units.edges(places.codes)
    near[edges[:, 0], edges[:, 1]] = near[edges[:, 1], edges[:, 0]] = 1

    def spatial(sd: float, *shape: int) -> np.ndarray:
        return np.tensordot(near / np.sqrt(near.sum(axis=1, keepdims=True)), rng.normal(0, sd, (areas, *shape)), 1)

    year = np.array([period.first for period in axes.periods]).reshape(-1, 1, 1, 1)
    elapsed, since_break = year - _BASE_PERIOD.middle, np.maximum(year - np.quantile(year, 0.65), 0)
    result = np.zeros((areas, *axes.shape))
    result += elapsed * (rng.normal(-0.012, 0.003, (groups, 1, 1)) + spatial(0.003, 1, 1, 1, 1))
    result += elapsed * spatial(0.003, 1, groups, 1, 1)
    result += since_break * (0.008 + 0.02 * _WORKING_AGE)
    result += spatial(0.03, 1, 1, 1, 1) + spatial(0.05, 1, groups, 1, 1) * (1.5 - _AGES / 85)
    result += rng.normal(0, 0.02, (areas, 1, 1, 1, ages)) + rng.normal(0, 0.01, (areas, periods, 1, 1, 1))
    for block in places.blocks.values():
        worsening, shocked = near[rng.choice(block, 2)] > 0
        result[worsening] += since_break * 0.03 * _WORKING_AGE
        result[shocked, rng.integers(periods)] += 0.12
    return result


def _pandemic(places: Places, axes: Axes) -> np.ndarray:
    """(unit, period, group, 1, age) factors on the rates: from 2020, each state's real change since 2019."""
    factors = np.ones((len(places.codes), len(axes.periods), len(axes.groups), 1, len(_AGES)))
    for (when, period), (who, group) in product(enumerate(axes.periods), enumerate(axes.groups)):
        if period > _BEFORE_PANDEMIC:
            before = mortality_level(places.codes, group, _BEFORE_PANDEMIC)
            factors[:, when, who, 0] = mortality_level(places.codes, group, period) / before
    return factors


def _hidden(cells: pd.DataFrame, deaths: np.ndarray, people: np.ndarray) -> pd.DataFrame:
    deaths = deaths.ravel()
    hidden = (deaths >= 1) & (deaths <= MOST_HIDDEN)
    least, most = np.where(hidden, 1, deaths), np.where(hidden, MOST_HIDDEN, deaths)
    return cells.assign(
        name=cells["area"].map(names()), least=least, most=most, person_years=people.ravel(), file=_SOURCE, line=1
    )


def _truth(places: Places, axes: Axes, period: Period, rates: np.ndarray, people: np.ndarray) -> pd.DataFrame:
    """True life expectancy under the graduated rule, for every stratum that a fit reports."""
    labels = dict(zip(STRATA, [places.codes, axes.groups, axes.sexes, _AGES], strict=True))
    block = xr.Dataset({"rates": (("draw", *STRATA), rates), "person_years": (STRATA, people)}, labels)
    block = xr.concat(
        [block, *(pooled_over(block.isel(area=areas), "area", state) for state, areas in places.blocks.items())], "area"
    )
    mx = with_both_sexes(xr.concat([block, pooled_over(block, "group", "all")], "group"))["rates"].isel(draw=0)
    ex = mx.copy()
    for group in mx["group"].values:
        for sex in mx["sex"].values:
            own = mx.sel(group=group, sex=sex).to_numpy()
            growth = open_band_growth("graduated", STANDARD_AGES[-1], period, group, sex)
            ex.loc[:, group, sex] = life_expectancies(
                STANDARD_AGES, own, years_lived("graduated", STANDARD_AGES, own, sex, growth)
            )
    return ex.sel(age=list(DRAW_AGES)).to_series().rename("ex").reset_index().assign(period=str(period))
