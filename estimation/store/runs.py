"""Reads a run's file. Nothing here is masked: show only what `estimation.analysis` returns."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.store.files import StoredFile
from estimation.store.info import RunInfo

_STRATUM = 'period = ? AND "group" = ? AND sex = ?'
# The range lets DuckDB skip most of the file.
_UNITS = "area BETWEEN ? AND ? AND area IN (SELECT unnest(?))"
# Log rates from -14 to 2 fit in 16 bits.
LOWEST_LOG = -14
STEPS_PER_LOG = 4096


class Stratum(NamedTuple):
    """Whose deaths, and when."""

    period: str
    group: str
    sex: str


class Run(StoredFile):
    """The estimates of one fit. They are kept by unit, which is an area or the first of some merged counties."""

    @cached_property
    def info(self) -> RunInfo:
        return self._info(RunInfo)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """`name`, `level`, and the `unit` under whose code its estimates are kept, by area."""
        return self.select("FROM areas ORDER BY area").set_index("area")

    @cached_property
    def _levels(self) -> dict[str | None, list[str]]:
        levels = self.areas["level"]
        return {None: list(levels.unique()), **levels.groupby(levels.index.str[:2]).unique().map(list)}

    def levels(self, state: str | None = None) -> list[str]:
        """List the kinds of area that it has: anywhere, or within one state."""
        return self._levels.get(state, [])

    @cached_property
    def _codes(self) -> dict[str, frozenset[str]]:
        return {level: frozenset(self.areas.index[self.areas["level"] == level]) for level in self.levels()}

    def codes(self, level: str) -> frozenset[str]:
        """Give the codes of its areas of one kind."""
        return self._codes.get(level, frozenset())

    def life_expectancy(self, period: str, group: str, sex: str, age: int) -> pd.DataFrame:
        """Read its `estimate`, `lower` and `upper` by unit, with each unit's `population` and `flags`."""
        return self._life_expectancy(period, group, sex, age).copy(deep=False)

    # A page asks for the same rows for its counties, its states and the nation.
    @lru_cache(32)  # noqa: B019
    def _life_expectancy(self, period: str, group: str, sex: str, age: int) -> pd.DataFrame:
        sql = f"""
            SELECT area, estimate, lower, upper, population::DOUBLE AS population, flags
            FROM limits JOIN strata USING (area, period, "group") WHERE {_STRATUM} AND age = ? ORDER BY area
        """
        return self.select(sql, [period, group, sex, age]).set_index("area")

    def draws(self, period: str, group: str, sex: str, age: int, units: list[str] | None = None) -> pd.DataFrame:
        """Read life expectancy, with a row for each unit and a column for each draw. Other units may come too."""
        sql = f"SELECT area, ex FROM draws WHERE {_STRATUM} AND age = ? AND area BETWEEN ? AND ? ORDER BY area"
        first, last = (min(units), max(units)) if units else ("", "~")
        rows = self.select(sql, [period, group, sex, age, first, last])
        return pd.DataFrame(np.stack(list(rows["ex"])) / 100, index=rows["area"])

    def working_age(self, period: str, group: str, sex: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Read the age-standardized death rate at 25-64, as `life_expectancy` and `draws` give theirs."""
        sql = f"""
            SELECT area, estimate::DOUBLE AS estimate, lower::DOUBLE AS lower, upper::DOUBLE AS upper,
                population::DOUBLE AS population, flags, rate
            FROM working_age JOIN strata USING (area, period, "group")
                JOIN working_age_draws USING (area, period, "group", sex)
            WHERE {_STRATUM} ORDER BY area
        """
        rows = self.select(sql, [period, group, sex]).set_index("area")
        return rows.drop(columns="rate"), pd.DataFrame(np.stack(list(rows["rate"])) / 10, rows.index)

    def rates(self, units: list[str], period: str, group: str, sex: str) -> pd.DataFrame:
        """Read `mx`, `ax`, `person_years` and `population` by unit and age, and ex where it has an interval."""
        sql = f"""
            SELECT area, age::INTEGER AS age, mx::DOUBLE AS mx, ax::DOUBLE AS ax, person_years,
                population::DOUBLE AS population, estimate, lower, upper
            FROM rates JOIN strata USING (area, period, "group")
                LEFT JOIN limits USING (area, period, "group", sex, age)
            WHERE {_STRATUM} AND {_UNITS} ORDER BY area, age
        """
        return self.select(sql, [period, group, sex, min(units), max(units), units])

    def rates_from_age(self, age: int, period: str, group: str, sex: str) -> pd.DataFrame:
        """Read `area`, `age`, `mx` and `person_years`, for every unit."""
        sql = f"""
            SELECT area, age::INTEGER AS age, mx::DOUBLE AS mx, person_years FROM rates WHERE {_STRATUM} AND age >= ?
        """
        return self.select(sql, [period, group, sex, age])

    def rate_draws(self, units: list[str], period: str, group: str, sex: str) -> np.ndarray | None:
        """Read (draw, unit, age) death rates, with units in the order of their codes. None if the run has none."""
        if not self.info.rate_draws:
            return None
        sql = f"SELECT mx FROM rate_draws WHERE {_STRATUM} AND {_UNITS} ORDER BY area, age"
        steps = np.stack(list(self.select(sql, [period, group, sex, min(units), max(units), units])["mx"]))
        return np.exp(LOWEST_LOG + steps.T / STEPS_PER_LOG).reshape(steps.shape[1], len(units), -1)
