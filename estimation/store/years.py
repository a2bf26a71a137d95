"""Any span of a yearly run. Deaths and person-years are summed over its years, in the mean and within each draw."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.core.flags import FLAGS
from estimation.core.intervals import credible_interval
from estimation.core.strata import STANDARD_AGES, Period
from estimation.core.threads import in_threads
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.pooling import pooled, shares_of
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies, life_table
from estimation.lifetables.working_age import working_age_rate
from estimation.store.array_cache import ArrayCache
from estimation.store.coded_layout import ENDS, WORKING_AGE, Quantity
from estimation.store.files import StoredFile
from estimation.store.info import RunInfo

STEADY_YEARS = 5
_FLAG_NAMES = list(FLAGS)
_OLD_AGE = _FLAG_NAMES.index("old-age")
# One such year is enough to make a span's counts of another kind.
_OF_ANY_YEAR = np.isin(_FLAG_NAMES, ["bridged-race", "no-local-origin"])
# Enough for the nation in about fifty years or spans, or in ten by group.
drawn_values = ArrayCache(most_bytes=128_000_000)
# Enough for the nation in a few periods, so that another outcome, or the other side of a gap, need not decode it again.
pooled_rates = ArrayCache(most_bytes=96_000_000)


class Stratum(NamedTuple):
    """Whose deaths, and when."""

    period: str
    group: str
    sex: str


class MeanRates(NamedTuple):
    """Death rates, and the person-years behind them, with unit and age as the last two axes."""

    mx: np.ndarray
    person_years: np.ndarray


class _Strata(NamedTuple):
    """One group's, by year and unit. `flags` has a last axis, with whether each of FLAGS is raised."""

    population: np.ndarray
    flags: np.ndarray
    own_counts: np.ndarray


class Years(ABC):
    """Pools a run's years. Its kinds differ in how they get the parts: each year's rates, or each year's and sex's.

    Results have exactly the units that were asked for, in the order of their codes; or with None, all.
    """

    def __init__(self, file: StoredFile, info: RunInfo, units: pd.Index) -> None:
        self._file = file
        self._info = info
        self._units = units
        self._position_of = {unit: position for position, unit in enumerate(units)}
        self._first_year = Period.parse(info.periods[0]).first

    @abstractmethod
    def _mean_parts(self, stratum: Stratum, units: list[str] | None, first_age: int) -> MeanRates:
        """Give (part, unit, age) values."""

    @abstractmethod
    def _drawn_parts(self, stratum: Stratum, units: list[str]) -> Iterator[np.ndarray]:
        """Yield each part's (unit, age, draw) rates, which may be overwritten. The units are one of `_blocks`."""

    def _stored_limits(self, stratum: Stratum, quantity: Quantity) -> np.ndarray | None:
        """Give the (unit, end) values of `ENDS` for every unit, if they need not be made from draws."""
        return None

    def steady_period(self, period: str) -> str:
        """Widen a period evenly to five years, as far as the run allows."""
        span = Period.parse(period)
        held = len(self._info.periods)
        length = min(max(len(span.years), STEADY_YEARS), held)
        first = span.first - (length - len(span.years) + 1) // 2
        first = min(max(first, self._first_year), self._first_year + held - length)
        return str(Period(first, first + length - 1))

    def strata(self, period: str, group: str, units: list[str] | None) -> pd.DataFrame:
        positions = self._positions(units)
        return pd.DataFrame(self._strata_columns(period, group, positions), self._units.take(positions), copy=False)

    def estimates(self, stratum: Stratum, quantity: Quantity, units: list[str] | None) -> pd.DataFrame:
        """Give `ENDS`, and the columns of `strata`."""
        positions = self._positions(units)
        stored = self._stored_limits(stratum, quantity)
        if stored is None:
            estimate = self._value(stratum, quantity, self.mean_rates(stratum, units).mx)
            lower, upper = credible_interval(self._draws(stratum, quantity, units), estimate)
            ends = np.stack([estimate, lower.clip(0), upper])
        else:
            ends = stored[positions].T
        columns = dict(zip(ENDS, ends, strict=True)) | self._strata_columns(stratum.period, stratum.group, positions)
        return pd.DataFrame(columns, self._units.take(positions), copy=False)

    def draws(self, stratum: Stratum, quantity: Quantity, units: list[str] | None) -> pd.DataFrame:
        return pd.DataFrame(self._draws(stratum, quantity, units), self._units[self._positions(units)], dtype=float)

    def rates(self, stratum: Stratum, units: list[str]) -> pd.DataFrame:
        """Give the rows of `Run.rates`."""
        positions = self._positions(units)
        mean = self.mean_rates(stratum, units)
        ax = self._years_lived(stratum, mean.mx)
        estimate = life_expectancies(STANDARD_AGES, mean.mx, ax)

        def drawn(block: list[str]) -> np.ndarray:
            return self._at_every_age(stratum, self._pooled_draws(stratum, block)).swapaxes(1, 2)

        lower, upper = credible_interval(np.concatenate(list(in_threads(drawn, self._blocks(units)))), estimate)
        ends = np.stack([estimate, lower.clip(0), upper], axis=-1)
        for band, age in enumerate(STANDARD_AGES):
            if (stored := self._stored_limits(stratum, age)) is not None:
                ends[:, band] = stored[positions]
        population = self._strata_columns(stratum.period, stratum.group, positions)["population"]
        columns = {"mx": mean.mx, "ax": ax, "person_years": mean.person_years}
        columns["population"] = population.repeat(len(STANDARD_AGES))
        columns |= dict(zip(ENDS, np.moveaxis(ends, -1, 0), strict=True))
        index = pd.MultiIndex.from_product([self._units[positions], STANDARD_AGES], names=["area", "age"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()

    def life_tables(self, stratum: Stratum) -> pd.DataFrame:
        """Give the rows of `Run.life_tables`."""
        mx = self.mean_rates(stratum, None).mx
        table = life_table(STANDARD_AGES, mx, self._years_lived(stratum, mx))
        labels = [self._units, *([label] for label in stratum), STANDARD_AGES]
        index = pd.MultiIndex.from_product(labels, names=["area", *Stratum._fields, "age"])
        rows = pd.DataFrame({name: values.ravel() for name, values in table._asdict().items()}, index)
        rows.insert(1, "n", np.tile([*np.diff(STANDARD_AGES), np.nan], len(mx)))
        return rows.rename(columns={"Lx": "nLx"}).reset_index()

    def mean_rates(self, stratum: Stratum, units: list[str] | None, first_age: int = 0) -> MeanRates:
        parts = self._mean_parts(stratum, units, first_age)
        return MeanRates(pooled(parts.mx[None], parts.person_years, axis=-3)[0], parts.person_years.sum(axis=0))

    def rate_draws(self, stratum: Stratum, units: list[str]) -> np.ndarray:
        """Give (draw, unit, age) rates."""
        by_block = in_threads(partial(self._pooled_draws, stratum), self._blocks(units))
        return np.concatenate(list(by_block)).swapaxes(0, 1)

    def _pooled_draws(self, stratum: Stratum, block: list[str]) -> np.ndarray:
        """Give (unit, draw, age) rates."""

        def decode() -> np.ndarray:
            return pooled_parts(self._mean_parts(stratum, block, 0).person_years, self._drawn_parts(stratum, block))

        return pooled_rates.get((self._file.path, stratum, *block), decode)

    def _draws(self, stratum: Stratum, quantity: Quantity, units: list[str] | None) -> np.ndarray:
        """Give (unit, draw) values, a state at a time so that the nation's rates are never in memory at once."""
        # The working-age rate is masked by life expectancy at birth, and costs nothing more, so the two go together.
        age = 0 if quantity == WORKING_AGE else quantity
        both = np.concatenate(list(in_threads(partial(self._drawn_values, stratum, age), self._blocks(units))), axis=1)
        return both[1] if quantity == WORKING_AGE else both[0]

    def _drawn_values(self, stratum: Stratum, age: int, block: list[str]) -> np.ndarray:
        """Give the (unit, draw) values of `_both_values`."""
        key = self._file.path, stratum, age, *block
        return drawn_values.get(key, lambda: self._both_values(stratum, age, self._pooled_draws(stratum, block)))

    def _both_values(self, stratum: Stratum, age: int, mx: np.ndarray) -> np.ndarray:
        """Stack life expectancy at the age, and the working-age rate."""
        return np.stack([self._value(stratum, age, mx), self._value(stratum, WORKING_AGE, mx)])

    def _value(self, stratum: Stratum, quantity: Quantity, mx: np.ndarray) -> np.ndarray:
        if quantity == WORKING_AGE:
            return working_age_rate(mx)
        return self._at_every_age(stratum, mx)[..., STANDARD_AGES.index(quantity)]

    def _at_every_age(self, stratum: Stratum, mx: np.ndarray) -> np.ndarray:
        return life_expectancies(STANDARD_AGES, mx, self._years_lived(stratum, mx))

    def _years_lived(self, stratum: Stratum, mx: np.ndarray) -> np.ndarray:
        rule = self._info.settings.rule
        growth = open_band_growth(rule, STANDARD_AGES[-1], Period.parse(stratum.period), stratum.group, stratum.sex)
        return years_lived(rule, STANDARD_AGES, mx, stratum.sex, growth)

    def _strata_columns(self, period: str, group: str, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Average the years' people, and keep the flags that are raised in more than half of the years, or in any."""
        strata = self._strata(group)
        years = self._years_of(period)
        raised = strata.flags[years, positions].mean(axis=0) > np.where(_OF_ANY_YEAR, 0, 0.5)
        columns = {"population": strata.population[years, positions].mean(axis=0)}
        if self._info.coded:
            # It withholds the estimate, which should not come and go with one year's chance.
            steady = self._years_of(self.steady_period(period))
            raised[:, _OLD_AGE] = strata.flags[steady, positions, _OLD_AGE].mean(axis=0) > 0.5
            columns["own_counts"] = strata.own_counts[years, positions].mean(axis=0)
        bits = raised @ (1 << np.arange(len(FLAGS)))
        return columns | {"flags": np.array(list(map(_flag_text, bits.tolist())), object)}

    @lru_cache(16)  # noqa: B019
    def _strata(self, group: str) -> _Strata:
        sql = f"""
            SELECT population::DOUBLE AS population, flags,
                {"own_counts" if self._info.coded else "NULL"}::DOUBLE AS own_counts
            FROM strata WHERE "group" = ? ORDER BY period, area
        """
        rows = self._file.select(sql, [group])
        which, texts = pd.factorize(rows["flags"])
        raised = np.array([[flag in text.split(";") for flag in FLAGS] for text in texts])
        shape = (len(self._info.periods), len(self._units))
        return _Strata(
            population=rows["population"].to_numpy(float).reshape(shape),
            flags=raised[which.reshape(shape)],
            own_counts=rows["own_counts"].to_numpy(float).reshape(shape),
        )

    def _years_of(self, period: str) -> slice:
        span = Period.parse(period)
        return slice(span.first - self._first_year, span.last - self._first_year + 1)

    def _positions(self, units: list[str] | None) -> np.ndarray:
        if units is None:
            return np.arange(len(self._units))
        return np.array(sorted({self._position_of[unit] for unit in units}), int)

    def _blocks(self, units: list[str] | None) -> list[list[str]]:
        """Cut the units, in order, into each state's counties, and the runs of states and the nation between them."""
        ordered = sorted(self._position_of if units is None else set(units))
        return [list(block) for _, block in groupby(ordered, key=state_of_county)]

    @cached_property
    def _counties(self) -> dict[str | None, list[str]]:
        """Each state's units."""
        return {state_of_county(block[0]): block for block in self._blocks(None)}

    def _within_state(self, block: list[str]) -> slice | np.ndarray:
        """Find a block of counties among all of their state's."""
        counties = self._counties[state_of_county(block[0])]
        return slice(None) if block == counties else np.array([bisect_left(counties, unit) for unit in block])


def pooled_parts(person_years: np.ndarray, parts: Iterable[np.ndarray]) -> np.ndarray:
    """Pool (..., age, draw) rates, which are overwritten, by their (part, ..., age) people.

    The result is (..., draw, age), but age is first in memory, where life tables are quickest.
    """
    total = None
    for share, rates in zip(shares_of(person_years, axis=0).astype("float32"), parts, strict=True):
        rates *= share[..., None]
        by_age = np.moveaxis(rates, -2, 0)
        total = by_age.astype("float32", order="C") if total is None else np.add(total, by_age, out=total)
    assert total is not None
    return np.moveaxis(total, 0, -1)


def state_of_county(unit: str) -> str | None:
    """Give None for a state or the nation."""
    return unit[:2] if len(unit) > 2 else None


@cache
def _flag_text(bits: int) -> str:
    return ";".join(flag for position, flag in enumerate(_FLAG_NAMES) if bits >> position & 1)
