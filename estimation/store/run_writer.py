"""Writes a run's file. docs/store.md describes its tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from estimation.core.intervals import limits
from estimation.core.options import DRAW_LIMITS
from estimation.core.rounding import three_figures
from estimation.core.strata import DRAW_AGES, Period
from estimation.lifetables.table import RADIX
from estimation.store.files import writing
from estimation.store.runs import LOWEST_LOG, STEPS_PER_LOG

COMPACT_DRAWS, _MOST_COMPACT_GROUPS = 100, 2
_KEYS = ["area", "group", "sex", "age"]
_STRATUM = 'area, period, "group", sex'
# Draws of rates are most of a run's size, so a large run keeps fewer of them, and a very large one none.
_RATE_DRAWS, _RATE_VALUES, _MOST_RATES_DRAWN = (100, 400), 40_000_000, 1_000_000
# Past this, 1,000 draws of every life expectancy would take gigabytes. Limits still come from all the draws.
_MANY_RATES, _DRAWS_OF_MANY = 5_000_000, 400
_RATES = {False: "mx, ax", True: f"exp({LOWEST_LOG} + mx / {STEPS_PER_LOG}) AS mx, ax / 1000 AS ax"}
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


def _in_16_bits(rates: np.ndarray) -> np.ndarray:
    return np.rint((np.log(np.maximum(rates, 1e-9)) - LOWEST_LOG) * STEPS_PER_LOG).clip(0, 2**16 - 1).astype("uint16")


class RunWriter:
    """A `compact` run, as in the bundled atlas, has the same tables with less in them."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, compact: bool) -> None:
        self._connection, self._compact, self._few_ages = connection, compact, compact
        self.contents: dict[str, Any] = {"rate_draws": 0, "working_age_sexes": []}
        self._most_draws = COMPACT_DRAWS if compact else DRAW_LIMITS[1]
        self._draw_ages = list(DRAW_AGES[:1] if compact else DRAW_AGES)
        number = "USMALLINT" if compact else "FLOAT"
        keys = 'area VARCHAR, period VARCHAR, "group" VARCHAR'
        by_age, years = f"{keys}, sex VARCHAR, age UTINYINT", "DECIMAL(6, 3)"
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

    def _insert(self, table: str, rows: pd.DataFrame | pa.Table) -> None:
        # DuckDB finds `rows` by its name. Registered as a view, it would stay in memory until the commit.
        self._connection.execute(f"INSERT INTO {table} BY NAME FROM rows")

    def add_areas(self, areas: pd.DataFrame) -> None:
        self._insert("areas", areas)

    def keep_few_ages(self) -> None:
        """Limits at the ages that have draws, and no others."""
        self._few_ages = True

    def plan_draws(self, rates: int, draws: int) -> None:
        """Keep as many as a run of this many rates has room for."""
        if rates > _MANY_RATES:
            self._most_draws = min(self._most_draws, _DRAWS_OF_MANY)
        if not self._compact and rates <= _MOST_RATES_DRAWN:
            self.contents["rate_draws"] = min(draws, int(np.clip(_RATE_VALUES // rates, *_RATE_DRAWS)))

    def add(self, period: Period, summary: xr.Dataset, rates: xr.DataArray, flags: pd.Series) -> None:
        """`rates` are by draw, and `flags` by area and group."""
        rows = (
            summary[["mx", "ax", "person_years", "estimate", "lower", "upper"]]
            .to_dataframe(_KEYS)
            .reset_index()
            .assign(period=str(period))
        )
        # The last sex is both together, wherever the data have both.
        people = summary["person_years"].isel(sex=-1).sum("age").to_series() / len(period.years)
        draws = summary["draws"].sel(draw_age=self._draw_ages).rename(draw_age="age").isel(draw=slice(self._most_draws))
        if self._compact:
            people = three_figures(people)
            rows["person_years"] = three_figures(rows["person_years"].to_numpy())
            rows["mx"] = _in_16_bits(rows["mx"].to_numpy())
            rows["ax"] = (rows["ax"] * 1000).clip(upper=2**16 - 1)
        limit_ages = list(DRAW_AGES) if self._few_ages else summary["age"].values.tolist()
        groups, sexes = summary["group"].values.tolist(), summary["sex"].values.tolist()
        self.contents |= {"groups": groups, "sexes": sexes, "limit_ages": limit_ages, "draw_ages": self._draw_ages}
        # A group of almost nobody can have an absurd limit; it is masked, and need only fit its column.
        bounds = (
            rows[rows["age"].isin(limit_ages)]
            .set_index(["period", *_KEYS])[["estimate", "lower", "upper"]]
            .clip(0, 655)
        )
        self._insert(
            "new_strata", pd.DataFrame({"population": people, "flags": flags}).reset_index().assign(period=str(period))
        )
        self._insert("new_rates", rows[["period", *_KEYS, "mx", "ax", "person_years"]])
        self._insert("new_limits", bounds.reset_index())
        self._insert_lists("draws", "ex", period, draws.copy(data=np.rint(draws.fillna(0) * 100).clip(0, 2**16 - 1)))
        if "working_age" in summary:
            self._add_working_age(period, summary)
        if kept := self.contents["rate_draws"]:
            rates = rates.isel(draw=slice(kept))
            self._insert_lists("rate_draws", "mx", period, rates.copy(data=_in_16_bits(rates.to_numpy())))

    def _add_working_age(self, period: Period, summary: xr.Dataset) -> None:
        if self._compact:
            # The atlas has room for both sexes together, and not for counties in several groups.
            if summary.sizes["group"] > _MOST_COMPACT_GROUPS:
                return
            summary = summary.isel(sex=[-1])
        estimate, draws = summary["working_age"], summary["working_age_draws"]
        lower, upper = (values.ravel() for values in limits(draws.to_numpy(), estimate.to_numpy()))
        rows = estimate.to_series().rename("estimate").reset_index()
        self._insert("working_age", rows.assign(period=str(period), lower=lower, upper=upper))
        draws = draws.isel(draw=slice(self._most_draws))
        self._insert_lists("working_age_draws", "rate", period, draws.copy(data=np.rint(draws * 10).clip(0, 2**16 - 1)))
        self.contents["working_age_sexes"] = summary["sex"].values.tolist()

    def _insert_lists(self, table: str, column: str, period: Period, draws: xr.DataArray) -> None:
        names = [key for key in _KEYS if key in draws.dims]
        keys = pd.MultiIndex.from_product([draws[key].values for key in names], names=names).to_frame(index=False)
        values = draws.transpose(*names, "draw").to_numpy().astype("uint16").ravel()
        lists = pa.FixedSizeListArray.from_arrays(values, draws.sizes["draw"])
        self._insert(table, pa.Table.from_pandas(keys.assign(period=str(period))).append_column(column, lists))

    def finish(self) -> None:
        """Limits are sorted for maps, and rates for one area's life table."""
        self._connection.execute(f"""
            CREATE TABLE strata AS FROM new_strata ORDER BY period, "group", area;
            CREATE TABLE limits AS FROM new_limits ORDER BY period, "group", age, sex, area;
            CREATE TABLE stored_rates AS FROM new_rates ORDER BY {_STRATUM}, age;
            CREATE VIEW rates AS SELECT {_STRATUM}, age, {_RATES[self._compact]}, person_years FROM stored_rates;
            {_LIFE_TABLES};
            COMMIT;
        """)


@contextmanager
def writing_run(folder: Path, name: str, about: dict[str, Any], compact: bool) -> Iterator[RunWriter]:
    with writing(folder, "run", name, about) as connection:
        writer = RunWriter(connection, compact)
        yield writer
        writer.finish()
        about |= {"compact": compact, **writer.contents}
