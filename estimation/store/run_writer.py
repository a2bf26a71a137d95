"""Writes a run's file. docs/store.md describes its tables."""

from collections.abc import Iterable, Mapping

import pandas as pd
import xarray as xr

from estimation.core.rounding import three_figures
from estimation.core.strata import Period
from estimation.lifetables.table import RADIX
from estimation.store.coded_writer import CodedWriter
from estimation.store.files import NewFile, insert
from estimation.store.rate_code import RateCode, StateCode
from estimation.store.row_writer import STRATUM, RowWriter
from estimation.store.run_plan import RunPlan
from estimation.store.split_code import SplitCode, StateSplit

_LIFE_TABLES = f"""
CREATE VIEW life_tables AS
WITH widths AS (
    SELECT *, lead(age) OVER (PARTITION BY {STRATUM} ORDER BY age) - age AS n FROM rates
), risks AS (
    SELECT *, CASE WHEN n IS NULL THEN 1 ELSE least(n * mx / (1 + (n - ax) * mx), 1) END AS qx FROM widths
), survivors AS (
    SELECT *, {RADIX} * coalesce(product(1 - qx) OVER (
        PARTITION BY {STRATUM} ORDER BY age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1) AS lx
    FROM risks
), lived AS (
    SELECT *, lx * qx AS dx, coalesce(n, 0) * lx * (1 - qx) + ax * lx * qx AS nLx FROM survivors
), remaining AS (
    SELECT *, sum(nLx) OVER (PARTITION BY {STRATUM} ORDER BY age DESC) AS Tx FROM lived
)
SELECT {STRATUM}, age, mx, n, ax, qx, lx, dx, nLx, Tx, Tx / nullif(lx, 0) AS ex FROM remaining
"""


class RunWriter:
    """Fills a new file's tables, a block of areas at a time, with what the plan has room for."""

    def __init__(self, file: NewFile, plan: RunPlan) -> None:
        self._connection = connection = file.connection
        self._is_compact = plan.contents.compact
        # One transaction, or DuckDB would write its newest rows again and again. Unlimited, it keeps all in memory.
        connection.execute("""
            SET memory_limit = '2GB';
            BEGIN;
            CREATE TABLE areas (area VARCHAR, name VARCHAR, level VARCHAR, unit VARCHAR);
        """)
        self._tables = CodedWriter(file, plan.contents) if plan.contents.coded else RowWriter(connection, plan)

    def add_areas(self, areas: pd.DataFrame) -> None:
        insert(self._connection, "areas", areas)

    def add(
        self,
        period: Period,
        summary: xr.Dataset,
        rates: xr.DataArray,
        flags: pd.Series,
        own_counts: pd.Series | None = None,
    ) -> None:
        """Add one period of some areas.

        Parameters
        ----------
        summary
            Their life tables, with the variables that `estimation.pipeline.summary.summarize` gives.
        rates
            Draws of their death rates: (draw, area, group, sex, age).
        flags
            The text of each one's flags, by area and then by group, in the summary's order.
        own_counts
            By area and group, the share of its deaths that its own counts pin down. Only a coded run keeps it.
        """
        # The last sex is both together, wherever the data have both.
        people = summary.variables["person_years"].isel(sex=-1).sum("age").transpose("area", "group")
        yearly = people.to_numpy().ravel() / len(period.years)
        columns = {"population": three_figures(yearly) if self._is_compact else yearly, "flags": flags.to_numpy()}
        if own_counts is not None:
            columns["own_counts"] = own_counts.reindex(flags.index).to_numpy()
        strata = pd.DataFrame(columns, flags.index)
        self._tables.add(period, summary, rates, strata)

    def add_code(self, code: RateCode, states: Iterable[tuple[str, StateCode]]) -> None:
        """Add the code of every state, by its two digits, once all periods have been added.

        Draws beyond those of the plan are left out. A `ValueError` says if it does not give the rates that were added.
        """
        self._tables.add_code(code, states)

    def add_split(self, code: SplitCode, states: Mapping[str, StateSplit]) -> None:
        """Add how every state's deaths divide among the groups, after the code for everyone."""
        self._tables.add_split(code, states)

    def finish(self) -> None:
        self._tables.finish()
        self._connection.execute(f"{_LIFE_TABLES}; COMMIT;")
