"""Writes the tables of a run that keeps its draws as they are, a list in each row."""

from collections.abc import Iterable, Mapping

import duckdb
import pandas as pd
import pyarrow as pa
import xarray as xr

from estimation.core.intervals import credible_interval
from estimation.core.rounding import three_figures
from estimation.core.strata import Period
from estimation.store.files import insert
from estimation.store.packing import LARGEST_16_BITS, LOWEST_LOG, STEPS_PER_LOG, in_16_bits, log_steps
from estimation.store.rate_code import RateCode, StateCode
from estimation.store.run_plan import RunPlan
from estimation.store.split_code import SplitCode, StateSplit

_KEYS = ["area", "group", "sex", "age"]
STRATUM = 'area, period, "group", sex'
# A group of almost nobody can have an absurd limit; it is masked, and need only fit its column.
LONGEST_LIFE = 655
_COMPACT_RATES = f"exp({LOWEST_LOG} + mx / {STEPS_PER_LOG}) AS mx, ax / 1000 AS ax"


class RowWriter:
    """Fills a new file's tables, a block of areas at a time, with what the plan has room for."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, plan: RunPlan) -> None:
        self._connection = connection
        self._contents = plan.contents
        self._kept_draws = plan.kept_draws
        number = "USMALLINT" if plan.contents.compact else "FLOAT"
        years = "DECIMAL(6, 3)"
        keys = 'area VARCHAR, period VARCHAR, "group" VARCHAR'
        by_age = f"{keys}, sex VARCHAR, age UTINYINT"
        connection.execute(f"""
            CREATE TABLE draws ({by_age}, ex USMALLINT[]);
            CREATE TABLE rate_draws ({by_age}, mx USMALLINT[]);
            CREATE TABLE working_age ({keys}, sex VARCHAR, estimate FLOAT, lower FLOAT, upper FLOAT);
            CREATE TABLE working_age_draws ({keys}, sex VARCHAR, rate USMALLINT[]);
            CREATE TEMP TABLE new_strata ({keys}, population FLOAT, flags VARCHAR);
            CREATE TEMP TABLE new_rates ({by_age}, mx {number}, ax {number}, person_years FLOAT);
            CREATE TEMP TABLE new_limits ({by_age}, estimate {years}, lower {years}, upper {years});
        """)

    def add(self, period: Period, summary: xr.Dataset, rates: xr.DataArray, strata: pd.DataFrame) -> None:
        insert(self._connection, "new_strata", strata[["population", "flags"]].reset_index().assign(period=str(period)))
        self._add_life_tables(period, summary)
        draws = summary["draws"].sel(draw_age=list(self._contents.draw_ages)).rename(draw_age="age")
        self._insert_draws("draws", "ex", period, draws.isel(draw=slice(self._kept_draws)).fillna(0) * 100)
        if sexes := self._contents.working_age_sexes:
            self._add_working_age(period, summary.sel(sex=list(sexes)))
        if self._contents.rate_draws:
            kept = rates.isel(draw=slice(self._contents.rate_draws))
            self._insert_draws("rate_draws", "mx", period, kept.copy(data=log_steps(kept.to_numpy())))

    def add_code(self, code: RateCode, states: Iterable[tuple[str, StateCode]]) -> None:
        raise ValueError("Only a run with a yearly plan keeps a code.")

    def add_split(self, code: SplitCode, states: Mapping[str, StateSplit]) -> None:
        raise ValueError("Only a run with a yearly plan keeps a code.")

    def finish(self) -> None:
        """Sort limits for maps, and rates for one area's life table."""
        rates = _COMPACT_RATES if self._contents.compact else "mx, ax"
        self._connection.execute(f"""
            CREATE TABLE strata AS FROM new_strata ORDER BY period, "group", area;
            CREATE TABLE limits AS FROM new_limits ORDER BY period, "group", age, sex, area;
            CREATE TABLE stored_rates AS FROM new_rates ORDER BY {STRATUM}, age;
            CREATE VIEW rates AS SELECT {STRATUM}, age, {rates}, person_years FROM stored_rates;
        """)

    def _add_life_tables(self, period: Period, summary: xr.Dataset) -> None:
        rates = summary[["mx", "ax", "person_years"]].to_dataframe(_KEYS)
        if self._contents.compact:
            rates["person_years"] = three_figures(rates["person_years"].to_numpy())
            rates["mx"] = in_16_bits(log_steps(rates["mx"].to_numpy()))
            rates["ax"] = (rates["ax"] * 1000).clip(upper=LARGEST_16_BITS)
        insert(self._connection, "new_rates", rates.reset_index().assign(period=str(period)))
        intervals = summary[["estimate", "lower", "upper"]].sel(age=list(self._contents.limit_ages))
        rows = intervals.to_dataframe(_KEYS).clip(0, LONGEST_LIFE).reset_index()
        insert(self._connection, "new_limits", rows.assign(period=str(period)))

    def _add_working_age(self, period: Period, summary: xr.Dataset) -> None:
        estimate = summary["working_age"]
        draws = summary["working_age_draws"]
        lower, upper = credible_interval(draws.to_numpy(), estimate.to_numpy())
        rows = estimate.to_series().rename("estimate").reset_index()
        insert(
            self._connection, "working_age", rows.assign(period=str(period), lower=lower.ravel(), upper=upper.ravel())
        )
        self._insert_draws("working_age_draws", "rate", period, draws.isel(draw=slice(self._kept_draws)) * 10)

    def _insert_draws(self, table: str, column: str, period: Period, draws: xr.DataArray) -> None:
        """Each row gets a list of its draws, rounded to whole numbers."""
        names = [key for key in _KEYS if key in draws.dims]
        keys = pd.MultiIndex.from_product([draws[key].values for key in names], names=names).to_frame(index=False)
        values = in_16_bits(draws.transpose(*names, "draw").to_numpy()).ravel()
        lists = pa.FixedSizeListArray.from_arrays(values, draws.sizes["draw"])
        insert(
            self._connection, table, pa.Table.from_pandas(keys.assign(period=str(period))).append_column(column, lists)
        )
