"""Practice data with a known truth, simulated from the bundled atlas alone.

The truth has features that the model does not assume: a national break in trend, a local one, a local
shock in a single year, and spatial noise made by averaging neighbors.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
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
from estimation.lifetables.blocks import pooled_over, with_both_sexes
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.pooling import pooled
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.pipeline.shortfall.expected import mortality_level
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places
from estimation.preparation.reference import standard_person_years
from estimation.store.retired import YEARLY_RUN
from estimation.store.store import ATLAS, Store

_BASE_PERIOD = Period(1999, 2016)
_POSSIBLE_YEARS = Period(1990, 2030)
_BEFORE_PANDEMIC = Period(2019, 2019)
_AGES = np.array(STANDARD_AGES)
_WORKING_AGE = (_AGES >= 20) & (_AGES < 55)
_GROUP_AXIS = -3
_SOURCE = "simulated practice data"


def simulate(states: Sequence[str] = ("OH",), years: str = "2000-2019", seed: int = 0) -> Dataset:
    """Invent deaths whose true life expectancies are known.

    The deaths are by county, year, group, sex and age, with totals for each state. Race is misreported as on
    death certificates, and counts of 1 to 9 are suppressed as CDC WONDER suppresses them.

    Parameters
    ----------
    states
        Postal codes, names or FIPS codes.
    years
        A year or a span of years, within 1990-2030.
    seed
        The same states, years and seed give the same deaths.

    Returns
    -------
    Dataset
        Its `truth` has the true life expectancy `ex` by `area`, `group`, `sex`, `age` and `period`.

    Examples
    --------
    >>> from estimation import simulate
    >>> dataset = simulate(["DE"], "2018-2019", seed=1)
    >>> sorted(set(dataset.counts["area"]))
    ['10', '10001', '10003', '10005']
    >>> list(dataset.truth.columns)
    ['area', 'group', 'sex', 'age', 'ex', 'period']
    """
    span = parse_period(years)
    codes = sorted({state_code(state) for state in states})
    if not set(span.years) <= set(_POSSIBLE_YEARS.years):
        raise InputError(f"{span} is too far from the atlas's years.", f"Choose years within {_POSSIBLE_YEARS}.")
    units = county_units(span.first, [])
    places = Places("county", units, [unit for unit in units.members if unit[:2] in codes], codes)
    axes = Axes(
        periods=[Period(year, year) for year in span.years],
        groups=[*RACES["bridged"], "latino"],
        sexes=list(SEXES),
        bands=bands_from(STANDARD_AGES),
    )
    identity = hashlib.sha256(json.dumps([codes, span, seed]).encode())
    rng = np.random.default_rng(list(identity.digest()))

    # Rates, people and deaths are (unit, period, group, sex, age).
    rates = _base_rates(places, axes)[:, None] * np.exp(_departures(places, axes, rng))
    rates *= _pandemic(places, axes)
    people = np.stack([places.summed(standard_person_years(axes, period)).round() for period in axes.periods], axis=1)
    deaths = _recorded_deaths(places, axes, rates, people, rng)
    truth = [
        _truth(places, axes, period, rates[None, :, index], people[:, index])
        for index, period in enumerate(axes.periods)
    ]

    county_rows = _hidden(axes.cells(places.codes), deaths, people)
    state_cells = replace(axes, groups=["all"]).cells(codes)
    state_rows = _hidden(state_cells, _state_totals(places, deaths), _state_totals(places, people))
    counts = pd.concat([county_rows, state_rows])[COUNT_COLUMNS].sort_values(KEY, ignore_index=True)
    return Dataset(
        counts=counts,
        populations=counts[POPULATION_COLUMNS].iloc[:0],
        files=(InputFile(name=_SOURCE, sha256=identity.hexdigest(), layout=_SOURCE),),
        notes=(Note("simulated", FLAGS["simulated"]),),
        race_scheme="bridged",
        truth=pd.concat(truth),
    )


def _recorded_deaths(
    places: Places, axes: Axes, true_rates: np.ndarray, people: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw Poisson deaths by race as certificates record it, which is the race correction run backward."""
    misreporting = RaceCorrection(seed=int(rng.integers(2**31)))
    every_unit = np.arange(len(places.codes))
    deaths = np.empty(people.shape, int)
    for period in range(len(axes.periods)):
        # The correction works on draws, so the rates are given as one.
        rates = true_rates[None, :, period]
        in_period = people[:, period]
        ratios = misreporting.ratios(places, every_unit, axes, period, draws=1)
        recorded = correct_groups(rates.copy(), in_period, 1 / ratios, pooled(rates, in_period, _GROUP_AXIS))
        deaths[:, period] = rng.poisson(recorded[0] * in_period)
    return deaths


def _state_totals(places: Places, values: np.ndarray) -> np.ndarray:
    """Sum over each state's units, and over the groups."""
    return np.stack([values[units].sum(axis=(0, 2)) for units in places.blocks.values()])


def _base_rates(places: Places, axes: Axes) -> np.ndarray:
    """Read the atlas's rates over the base period, as (unit, group, sex, age)."""
    run = Store(ATLAS).run(YEARLY_RUN)
    position, units = run.areas["unit"][places.codes].factorize(sort=True)
    rates = [
        [run.mean_rates(list(units), str(_BASE_PERIOD), group, sex).mx[position] for sex in axes.sexes]
        for group in axes.groups
    ]
    return np.moveaxis(np.array(rates), 2, 0)


def _departures(places: Places, axes: Axes, rng: np.random.Generator) -> np.ndarray:
    """Draw additions to the log rates, as (unit, period, group, sex, age)."""
    units = len(places.codes)
    periods, groups, _, ages = axes.shape
    first, second = places.units.edges(places.codes).T
    near = np.eye(units)
    near[first, second] = 1
    near[second, first] = 1
    averaging = near / np.sqrt(near.sum(axis=1, keepdims=True))

    def spatial(sd: float, groups: int = 1) -> np.ndarray:
        return np.tensordot(averaging, rng.normal(0, sd, (units, 1, groups, 1, 1)), 1)

    year = np.array([period.first for period in axes.periods]).reshape(-1, 1, 1, 1)
    elapsed = year - _BASE_PERIOD.middle
    since_break = np.maximum(year - np.quantile(year, 0.65), 0)
    result = np.zeros((units, *axes.shape))
    # Trends: each group's, each place's, and each group's in each place.
    result += elapsed * (rng.normal(-0.012, 0.003, (groups, 1, 1)) + spatial(0.003))
    result += elapsed * spatial(0.003, groups)
    # Progress stalls everywhere, most of all at working ages.
    result += since_break * (0.008 + 0.02 * _WORKING_AGE)
    # Levels: each place's, and each group's there, which fades with age.
    result += spatial(0.03) + spatial(0.05, groups) * (1.5 - _AGES / 85)
    # Noise by age, and by year.
    result += rng.normal(0, 0.02, (units, 1, 1, 1, ages)) + rng.normal(0, 0.01, (units, periods, 1, 1, 1))
    # In each state, one cluster of counties worsens after the break, and another has one bad year.
    for block in places.blocks.values():
        worsening, shocked = near[rng.choice(block, 2)] > 0
        result[worsening] += since_break * 0.03 * _WORKING_AGE
        result[shocked, rng.integers(periods)] += 0.12
    return result


def _pandemic(places: Places, axes: Axes) -> np.ndarray:
    """Give (unit, period, group, 1, age) factors on the rates: from 2020, each state's real change since 2019."""
    factors = np.ones((len(places.codes), len(axes.periods), len(axes.groups), 1, len(_AGES)))
    for (when, period), (who, group) in product(enumerate(axes.periods), enumerate(axes.groups)):
        if period > _BEFORE_PANDEMIC:
            before = mortality_level(places.codes, group, _BEFORE_PANDEMIC)
            factors[:, when, who, 0] = mortality_level(places.codes, group, period) / before
    return factors


def _hidden(cells: pd.DataFrame, deaths: np.ndarray, people: np.ndarray) -> pd.DataFrame:
    deaths = deaths.ravel()
    hidden = (deaths >= 1) & (deaths <= MOST_HIDDEN)
    least = np.where(hidden, 1, deaths)
    most = np.where(hidden, MOST_HIDDEN, deaths)
    return cells.assign(
        name=cells["area"].map(names()), least=least, most=most, person_years=people.ravel(), file=_SOURCE, line=1
    )


def _truth(places: Places, axes: Axes, period: Period, rates: np.ndarray, people: np.ndarray) -> pd.DataFrame:
    """Find true life expectancy under the graduated rule, for every stratum that a fit reports."""
    labels = dict(zip(STRATA, [places.codes, axes.groups, axes.sexes, _AGES], strict=True))
    block = xr.Dataset({"rates": (("draw", *STRATA), rates), "person_years": (STRATA, people)}, labels)
    states = [pooled_over(block.isel(area=units), "area", state) for state, units in places.blocks.items()]
    block = xr.concat([block, *states], "area")
    block = xr.concat([block, pooled_over(block, "group", "all")], "group")
    mx = with_both_sexes(block)["rates"].isel(draw=0)
    ex = mx.copy()
    for group, sex in product(mx["group"].values, mx["sex"].values):
        schedules = mx.sel(group=group, sex=sex).to_numpy()
        growth = open_band_growth("graduated", STANDARD_AGES[-1], period, group, sex)
        ax = years_lived("graduated", STANDARD_AGES, schedules, sex, growth)
        ex.loc[:, group, sex] = life_expectancies(STANDARD_AGES, schedules, ax)
    return ex.sel(age=list(DRAW_AGES)).to_series().rename("ex").reset_index().assign(period=str(period))
