"""Writes a run's file. docs/store.md describes its tables."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from estimation.core.intervals import credible_interval
from estimation.core.rounding import three_figures
from estimation.core.strata import Period
from estimation.lifetables.table import RADIX
from estimation.store.run_plan import RunPlan
from estimation.store.runs import LOWEST_LOG, STEPS_PER_LOG

_KEYS = ["area", "group", "sex", "age"]
_STRATUM = 'area, period, "group", sex'
_LARGEST_16_BITS = 2**16 - 1
# A group of almost nobody can have an absurd limit; it is masked, and need only fit its column.
_LONGEST_LIFE = 655
_COMPACT_RATES = f"exp({LOWEST_LOG} + mx / {STEPS_PER_LOG}) AS mx, ax / 1000 AS ax"
_LIFE_TABLES = f"""
CREATE VIEW life_tables AS
WITH widths AS (
    SELECT *, lead(age) OVER (PARTITION BY {_STRATUM} ORDER BY age) - age AS n FROM rates
), risks AS (
    SELECT *, CASE WHEN n IS NULL THEN 1 ELSE least(n * mx / (1 + (n - ax) * mx), 1) END AS qx FROM widths
), survivors AS (
    SELECT *, {RADIX} * coalesce(product(1 - qx) OVER (
        PARTITION BY {_STRATUM} ORDER BY age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1) AS lx
    FROM risks
), lived AS (
    SELECT *, lx * qx AS dx, coalesce(n, 0) * lx * (1 - qx) + ax * lx * qx AS nLx FROM survivors
), remaining AS (
    SELECT *, sum(nLx) OVER (PARTITION BY {_STRATUM} ORDER BY age DESC) AS Tx FROM lived
)
SELECT {_STRATUM}, age, mx, n, ax, qx, lx, dx, nLx, Tx, Tx / nullif(lx, 0) AS ex FROM remaining
"""


def _in_16_bits(values: np.ndarray) -> np.ndarray:
    return np.rint(values).clip(0, _LARGEST_16_BITS).astype("uint16")


def _log_steps(rates: np.ndarray) -> np.ndarray:
    return (np.log(np.maximum(rates, 1e-9)) - LOWEST_LOG) * STEPS_PER_LOG


class RunWriter:
    """Fills a new file's tables, a block of areas at a time, with what the plan has room for."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, plan: RunPlan) -> None:
        self._connection = connection
        self._contents = plan.contents
        self._kept_draws = plan.kept_draws
        number = "USMALLINT" if plan.contents.compact else "FLOAT"
        years = "DECIMAL(6, 3)"
        keys = 'area VARCHAR, period VARCHAR, "group" VARCHAR'
        by_age = f"{keys}, sex VARCHAR, age UTINYINT"
        # One transaction, or DuckDB would write its newest rows again and again. Unlimited, it keeps all in memory.
        connection.execute(f"""
            SET memory_limit = '2GB';
            BEGIN;
            CREATE TABLE areas (area VARCHAR, name VARCHAR, level VARCHAR, unit VARCHAR);
            CREATE TABLE draws ({by_age}, ex USMALLINT[]);
            CREATE TABLE rate_draws ({by_age}, mx USMALLINT[]);
            CREATE TABLE working_age ({keys}, sex VARCHAR, estimate FLOAT, lower FLOAT, upper FLOAT);
            CREATE TABLE working_age_draws ({keys}, sex VARCHAR, rate USMALLINT[]);
            CREATE TEMP TABLE new_strata ({keys}, population FLOAT, flags VARCHAR);
            CREATE TEMP TABLE new_rates ({by_age}, mx {number}, ax {number}, person_years FLOAT);
            CREATE TEMP TABLE new_limits ({by_age}, estimate {years}, lower {years}, upper {years});
        """)

    def add_areas(self, areas: pd.DataFrame) -> None:
        self._insert("areas", areas)

    def add(self, period: Period, summary: xr.Dataset, rates: xr.DataArray, flags: pd.Series) -> None:
        """Add one period of some areas.

        Parameters
        ----------
        summary
            Their life tables, with the variables that `estimation.pipeline.summary.summarize` gives.
        rates
            Draws of their death rates: (draw, area, group, sex, age).
        flags
            The text of each one's flags, by area and group.
        """
        self._add_strata(period, summary, flags)
        self._add_life_tables(period, summary)
        draws = summary["draws"].sel(draw_age=list(self._contents.draw_ages)).rename(draw_age="age")
        self._insert_draws("draws", "ex", period, draws.isel(draw=slice(self._kept_draws)).fillna(0) * 100)
        if sexes := self._contents.working_age_sexes:
            self._add_working_age(period, summary.sel(sex=list(sexes)))
        if self._contents.rate_draws:
            kept = rates.isel(draw=slice(self._contents.rate_draws))
            self._insert_draws("rate_draws", "mx", period, kept.copy(data=_log_steps(kept.to_numpy())))

    def finish(self) -> None:
        """Sort limits for maps, and rates for one area's life table."""
        rates = _COMPACT_RATES if self._contents.compact else "mx, ax"
        self._connection.execute(f"""
            CREATE TABLE strata AS FROM new_strata ORDER BY period, "group", area;
            CREATE TABLE limits AS FROM new_limits ORDER BY period, "group", age, sex, area;
            CREATE TABLE stored_rates AS FROM new_rates ORDER BY {_STRATUM}, age;
            CREATE VIEW rates AS SELECT {_STRATUM}, age, {rates}, person_years FROM stored_rates;
            {_LIFE_TABLES};
            COMMIT;
        """)

    def _add_strata(self, period: Period, summary: xr.Dataset, flags: pd.Series) -> None:
        # The last sex is both together, wherever the data have both.
        people = summary["person_years"].isel(sex=-1).sum("age").to_series() / len(period.years)
        if self._contents.compact:
            people = three_figures(people)
        strata = pd.DataFrame({"population": people, "flags": flags}).reset_index()
        self._insert("new_strata", strata.assign(period=str(period)))

    def _add_life_tables(self, period: Period, summary: xr.Dataset) -> None:
        rates = summary[["mx", "ax", "person_years"]].to_dataframe(_KEYS)
        if self._contents.compact:
            rates["person_years"] = three_figures(rates["person_years"].to_numpy())
            rates["mx"] = _in_16_bits(_log_steps(rates["mx"].to_numpy()))
            rates["ax"] = (rates["ax"] * 1000).clip(upper=_LARGEST_16_BITS)
        self._insert("new_rates", rates.reset_index().assign(period=str(period)))
        intervals = summary[["estimate", "lower", "upper"]].sel(age=list(self._contents.limit_ages))
        rows = intervals.to_dataframe(_KEYS).clip(0, _LONGEST_LIFE).reset_index()
        self._insert("new_limits", rows.assign(period=str(period)))

    def _add_working_age(self, period: Period, summary: xr.Dataset) -> None:
        estimate = summary["working_age"]
        draws = summary["working_age_draws"]
        lower, upper = credible_interval(draws.to_numpy(), estimate.to_numpy())
        rows = estimate.to_series().rename("estimate").reset_index()
        self._insert("working_age", rows.assign(period=str(period), lower=lower.ravel(), upper=upper.ravel()))
        self._insert_draws("working_age_draws", "rate", period, draws.isel(draw=slice(self._kept_draws)) * 10)

    def _insert_draws(self, table: str, column: str, period: Period, draws: xr.DataArray) -> None:
        """Each row gets a list of its draws, rounded to whole numbers."""
        names = [key for key in _KEYS if key in draws.dims]
        keys = pd.MultiIndex.from_product([draws[key].values for key in names], names=names).to_frame(index=False)
        values = _in_16_bits(draws.transpose(*names, "draw").to_numpy()).ravel()
        lists = pa.FixedSizeListArray.from_arrays(values, draws.sizes["draw"])
        self._insert(table, pa.Table.from_pandas(keys.assign(period=str(period))).append_column(column, lists))

    def _insert(self, table: str, rows: pd.DataFrame | pa.Table) -> None:
        # DuckDB finds `rows` by its name. Registered as a view, it would stay in memory until the commit.
        self._connection.execute(f"INSERT INTO {table} BY NAME FROM rows")
