"""Reads a run's file. Nothing here is masked: show only what `estimation.analysis` returns."""

from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, unknown_name
from estimation.core.strata import STANDARD_AGES, Period
from estimation.inputs.text.values import parse_period
from estimation.store.coded_layout import WORKING_AGE
from estimation.store.coded_years import CodedYears
from estimation.store.files import StoredFile
from estimation.store.group_years import GroupYears
from estimation.store.info import RunInfo
from estimation.store.packing import rates_from_steps
from estimation.store.row_years import RowYears
from estimation.store.years import MeanRates, Stratum, Years, state_of_county

_STRATUM = 'period = ? AND "group" = ? AND sex = ?'
# The range lets DuckDB skip most of the file.
_UNITS = "area BETWEEN ? AND ? AND area IN (SELECT unnest(?))"


class Run(StoredFile):
    """The estimates of one fit. They are kept by unit, which is an area or the first of some merged counties.

    A `period` is one of `info.periods`, or any span within `years`. Where `units` may be left out, that means all of
    them; if they are given, others may come too.
    """

    @cached_property
    def info(self) -> RunInfo:
        return self._info(RunInfo)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """`name`, `level`, and the `unit` under whose code its estimates are kept, by area."""
        return self.select("FROM areas ORDER BY area").set_index("area")

    @cached_property
    def unit_of(self) -> dict[str, str]:
        """The column `unit` of `areas`, which is quicker to look up in."""
        return self.areas["unit"].to_dict()

    def positions_of(self, areas: pd.Index | pd.Series) -> np.ndarray:
        """Find areas' rows in `areas`. Raises a KeyError for one that it lacks."""
        return np.array([self._position_of[area] for area in areas.tolist()], int)

    @cached_property
    def _position_of(self) -> dict[str, int]:
        return {area: position for position, area in enumerate(self.areas.index.tolist())}

    @cached_property
    def _levels(self) -> dict[str | None, list[str]]:
        levels = self.areas["level"].tolist()
        found: dict[str | None, list[str]] = {None: list(dict.fromkeys(levels))}
        for state, level in dict.fromkeys(zip((area[:2] for area in self.areas.index.tolist()), levels, strict=True)):
            found.setdefault(state, []).append(level)
        return found

    def levels(self, state: str | None = None) -> list[str]:
        """List the kinds of area that it has: anywhere, or within one state."""
        return self._levels.get(state, [])

    @cached_property
    def _codes(self) -> dict[str, frozenset[str]]:
        return {level: frozenset(self.areas.index[self.areas["level"] == level]) for level in self.levels()}

    def codes(self, level: str) -> frozenset[str]:
        """Give the codes of its areas of one kind."""
        return self._codes.get(level, frozenset())

    @cached_property
    def units(self) -> pd.Index:
        """The codes of its units, in order."""
        return pd.Index(sorted(set(self.areas["unit"])), name="area")

    @lru_cache(128)  # noqa: B019
    def units_in(self, state: str) -> list[str]:
        """List the units of a state's counties, in order."""
        return [unit for unit in self.units if state_of_county(unit) == state]

    @cached_property
    def years(self) -> Period | None:
        """The years within which it can pool any span. None unless it has draws of rates for each of several."""
        periods = [Period.parse(label) for label in self.info.periods]
        whole = Period(periods[0].first, periods[-1].last)
        is_yearly = periods == [Period(year, year) for year in whole.years]
        return whole if is_yearly and len(periods) > 1 and self.info.rate_draws else None

    def has_period(self, period: str) -> bool:
        """Say whether it has this period, as it was fitted or as a span of its years."""
        return period in self.info.periods or (self.years is not None and self.years.holds(Period.parse(period)))

    def steady_period(self, period: str) -> str:
        """Give the period on which this one's plausibility is judged. In a coded run it is five years or more."""
        return self._all_years.steady_period(period) if self.info.coded else period

    @cached_property
    def _all_years(self) -> Years:
        return (CodedYears if self.info.coded else RowYears)(self, self.info, self.units)

    @cached_property
    def _group_years(self) -> Years:
        everyone = self._all_years
        return GroupYears(self, self.info, self.units, everyone) if isinstance(everyone, CodedYears) else everyone

    def _years(self, group: str) -> Years:
        return self._all_years if group == "all" else self._group_years

    def _has_rows_for(self, period: str) -> bool:
        """Say whether all that it has of the period, draws included, is in its tables as it stands."""
        if not self.has_period(period):
            raise ValueError(f"The run {self.name} has no period {period}.")
        return not self.info.coded and period in self.info.periods

    def strata(self, period: str, group: str, units: list[str] | None = None) -> pd.DataFrame:
        """Read the yearly mean `population` and the `flags` by unit; and in a coded run, `own_counts`."""
        if not self._has_rows_for(period):
            return self._years(group).strata(period, group, units)
        return self._life_expectancy(period, group, self.info.sexes[-1], 0)[["population", "flags"]]

    def life_expectancy(
        self, period: str, group: str, sex: str, age: int, units: list[str] | None = None
    ) -> pd.DataFrame:
        """Read its `estimate`, `lower` and `upper` by unit, with the columns of `strata`."""
        if not self._has_rows_for(period):
            return self._years(group).estimates(Stratum(period, group, sex), age, units)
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
        """Read life expectancy, with a row for each unit and a column for each draw."""
        if not self._has_rows_for(period):
            return self._years(group).draws(Stratum(period, group, sex), age, units)
        sql = f"SELECT area, ex FROM draws WHERE {_STRATUM} AND age = ? AND area BETWEEN ? AND ? ORDER BY area"
        first, last = (min(units), max(units)) if units else ("", "~")
        rows = self.select(sql, [period, group, sex, age, first, last])
        return pd.DataFrame(np.stack(list(rows["ex"])) / 100, index=rows["area"])

    def working_age(
        self, period: str, group: str, sex: str, units: list[str] | None = None, with_draws: bool = True
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Read the age-standardized death rate at 25-64, as `life_expectancy` and `draws` give theirs."""
        if not self._has_rows_for(period):
            stratum = Stratum(period, group, sex)
            draws = self._years(group).draws(stratum, WORKING_AGE, units) if with_draws else None
            return self._years(group).estimates(stratum, WORKING_AGE, units), draws
        sql = f"""
            SELECT area, estimate::DOUBLE AS estimate, lower::DOUBLE AS lower, upper::DOUBLE AS upper,
                population::DOUBLE AS population, flags, rate
            FROM working_age JOIN strata USING (area, period, "group")
                JOIN working_age_draws USING (area, period, "group", sex)
            WHERE {_STRATUM} ORDER BY area
        """
        rows = self.select(sql, [period, group, sex]).set_index("area")
        draws = pd.DataFrame(np.stack(list(rows["rate"])) / 10, rows.index) if with_draws else None
        return rows.drop(columns="rate"), draws

    def rates(self, units: list[str], period: str, group: str, sex: str) -> pd.DataFrame:
        """Read `mx`, `ax`, `person_years` and `population` by unit and age, and ex where it has an interval.

        Those intervals may have to be made from draws, so `mean_rates` is much quicker.
        """
        if not self._has_rows_for(period):
            return self._years(group).rates(Stratum(period, group, sex), units)
        sql = f"""
            SELECT area, age::INTEGER AS age, mx::DOUBLE AS mx, ax::DOUBLE AS ax, person_years,
                population::DOUBLE AS population, estimate, lower, upper
            FROM rates JOIN strata USING (area, period, "group")
                LEFT JOIN limits USING (area, period, "group", sex, age)
            WHERE {_STRATUM} AND {_UNITS} ORDER BY area, age
        """
        return self.select(sql, [period, group, sex, min(units), max(units), units])

    def life_tables(self, period: str, group: str = "all", sex: str = "both") -> pd.DataFrame:
        """Give every unit's life table, with the columns of the SQL view `life_tables`. Nothing is masked.

        Unlike that view, it has any span of a yearly run, and the groups of the bundled counties.

        Raises
        ------
        InputError
            If the run lacks the period, the group or the sex.
        """
        period = str(parse_period(period))
        if not self.has_period(period):
            raise InputError(f"The run {self.name} has no period {period}.", "See `life-atlas runs`.")
        for kind, name, held in [("group", group, self.info.groups), ("sex", sex, self.info.sexes)]:
            if name not in held:
                raise unknown_name(kind, name, held)
        if not self._has_rows_for(period):
            return self._years(group).life_tables(Stratum(period, group, sex))
        return self.select(f"FROM life_tables WHERE {_STRATUM} ORDER BY area, age", [period, group, sex])

    def mean_rates(self, units: list[str] | None, period: str, group: str, sex: str, first_age: int = 0) -> MeanRates:
        """Read the rates and person-years of just these units, in the order of their codes, from an age on."""
        if not self._has_rows_for(period):
            return self._years(group).mean_rates(Stratum(period, group, sex), units, first_age)
        chosen = [] if units is None else [min(units), max(units), units]
        sql = f"""
            SELECT mx::DOUBLE AS mx, person_years FROM rates
            WHERE {_STRATUM} AND age >= ? AND {_UNITS if chosen else "true"} ORDER BY area, age
        """
        rows = self.select(sql, [period, group, sex, first_age, *chosen])
        ages = len(STANDARD_AGES) - STANDARD_AGES.index(first_age)
        return MeanRates(*(rows[column].to_numpy(float).reshape(-1, ages) for column in MeanRates._fields))

    def rate_draws(self, units: list[str], period: str, group: str, sex: str) -> np.ndarray | None:
        """Read (draw, unit, age) death rates, with units in the order of their codes. None if the run has none."""
        if not self.info.rate_draws:
            return None
        if not self._has_rows_for(period):
            return self._years(group).rate_draws(Stratum(period, group, sex), units)
        sql = f"SELECT mx FROM rate_draws WHERE {_STRATUM} AND {_UNITS} ORDER BY area, age"
        steps = np.stack(list(self.select(sql, [period, group, sex, min(units), max(units), units])["mx"]))
        return rates_from_steps(steps.T).reshape(steps.shape[1], len(units), -1)
