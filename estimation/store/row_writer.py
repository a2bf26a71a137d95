"""Writes the tables of a run that keeps its draws as they are, a list in each row."""

from collections.abc import Iterable, Mapping

import duckdb
import numpy as np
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
# Left to choose, DuckDB tries every method on the draws, which takes longer than writing them.
_DRAWS = "USMALLINT[] USING COMPRESSION bitpacking"
_COMPACT_RATES = f"exp({LOWEST_LOG} + mx / {STEPS_PER_LOG}) AS mx, ax / 1000 AS ax"


class RowWriter:
    """Fills a new file's tables, a block of areas at a time, with what the plan has room for.

    Rows come by period and then by area, which is order enough for DuckDB to skip to any map or life table.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, plan: RunPlan) -> None:
        self._connection = connection
        self._contents = plan.contents
        self._kept_draws = plan.kept_draws
        number = "USMALLINT" if plan.contents.compact else "FLOAT"
        years = "DECIMAL(6, 3)"
        keys = 'area VARCHAR, period VARCHAR, "group" VARCHAR'
        by_age = f"{keys}, sex VARCHAR, age UTINYINT"
        connection.execute(f"""
            CREATE TABLE draws ({by_age}, ex {_DRAWS});
            CREATE TABLE rate_draws ({by_age}, mx {_DRAWS});
            CREATE TABLE working_age ({keys}, sex VARCHAR, estimate FLOAT, lower FLOAT, upper FLOAT);
            CREATE TABLE working_age_draws ({keys}, sex VARCHAR, rate {_DRAWS});
            CREATE TABLE strata ({keys}, population FLOAT, flags VARCHAR);
            CREATE TABLE stored_rates ({by_age}, mx {number}, ax {number}, person_years FLOAT);
            CREATE TABLE limits ({by_age}, estimate {years}, lower {years}, upper {years});
        """)

    def add(self, period: Period, summary: xr.Dataset, rates: xr.DataArray, strata: pd.DataFrame) -> None:
        insert(self._connection, "strata", strata[["population", "flags"]].reset_index().assign(period=str(period)))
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
        rates = _COMPACT_RATES if self._contents.compact else "mx, ax"
        self._connection.execute(f"CREATE VIEW rates AS SELECT {STRATUM}, age, {rates}, person_years FROM stored_rates")

    def _add_life_tables(self, period: Period, summary: xr.Dataset) -> None:
        mx, ax, people = (summary.variables[name].transpose(*_KEYS).to_numpy() for name in ("mx", "ax", "person_years"))
        if self._contents.compact:
            people = three_figures(people)
            mx = in_16_bits(log_steps(mx))
            ax = np.minimum(ax * 1000, LARGEST_16_BITS)
        self._insert("stored_rates", period, summary["mx"], mx=mx.ravel(), ax=ax.ravel(), person_years=people.ravel())
        intervals = summary[["estimate", "lower", "upper"]].sel(age=list(self._contents.limit_ages)).transpose(*_KEYS)
        columns = {str(name): years.to_numpy().clip(0, LONGEST_LIFE).ravel() for name, years in intervals.items()}
        self._insert("limits", period, intervals["estimate"], **columns)

    def _add_working_age(self, period: Period, summary: xr.Dataset) -> None:
        estimate = summary["working_age"]
        draws = summary["working_age_draws"]
        lower, upper = credible_interval(draws.to_numpy(), estimate.to_numpy())
        columns = {"estimate": estimate.to_numpy().ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
        self._insert("working_age", period, estimate, **columns)
        self._insert_draws("working_age_draws", "rate", period, draws.isel(draw=slice(self._kept_draws)) * 10)

    def _insert_draws(self, table: str, column: str, period: Period, draws: xr.DataArray) -> None:
        """Each row gets a list of its draws, rounded to whole numbers."""
        values = in_16_bits(draws.transpose(*_KEYS, "draw", missing_dims="ignore").to_numpy()).ravel()
        self._insert(table, period, draws, **{column: pa.FixedSizeListArray.from_arrays(values, draws.sizes["draw"])})

    def _insert(self, table: str, period: Period, labeled: xr.DataArray, **columns: np.ndarray | pa.Array) -> None:
        """Insert a row for each combination of the keys that `labeled` has, in the order of `_KEYS`. NaN is null."""
        keys = [key for key in _KEYS if key in labeled.dims]
        positions = np.indices([labeled.sizes[key] for key in keys], "int32").reshape(len(keys), -1)
        rows = {
            key: pa.DictionaryArray.from_arrays(of_key, labeled.indexes[key].tolist())
            for key, of_key in zip(keys, positions, strict=True)
        }
        rows["period"] = pa.DictionaryArray.from_arrays(np.zeros_like(positions[0]), [str(period)])
        rows |= {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
        insert(self._connection, table, pa.table(rows))
