"""Reads a run's file. Nothing here is masked: show only what `estimation.analysis` returns."""

from functools import cached_property

import numpy as np
import pandas as pd

from estimation.store.files import StoredFile

_STRATUM = 'period = ? AND "group" = ? AND sex = ?'


class Run(StoredFile):
    @cached_property
    def areas(self) -> pd.DataFrame:
        """`name`, `level`, and the `unit` under whose code its estimates are kept, by area."""
        return self.select("FROM areas ORDER BY area").set_index("area")

    def limits(self, period: str, group: str, sex: str, age: int) -> pd.DataFrame:
        """`estimate`, `lower`, `upper`, `population` and `flags`, by unit."""
        sql = f"""
            SELECT area, estimate, lower, upper, population::DOUBLE AS population, flags
            FROM limits JOIN strata USING (area, period, "group") WHERE {_STRATUM} AND age = ? ORDER BY area
        """
        return self.select(sql, [period, group, sex, age]).set_index("area")

    def draws(self, period: str, group: str, sex: str, age: int) -> pd.DataFrame:
        """Life expectancies, with a row for each unit and a column for each draw."""
        rows = self.select(
            f"SELECT area, ex FROM draws WHERE {_STRATUM} AND age = ? ORDER BY area", [period, group, sex, age]
        )
        return pd.DataFrame(np.stack(list(rows["ex"])) / 100, index=rows["area"])

    def rates(self, units: list[str], period: str, group: str, sex: str) -> pd.DataFrame:
        """`mx`, `ax`, `person_years`, and the limits of ex where the run has them, by unit and age."""
        sql = f"""
            SELECT area, age::INTEGER AS age, mx::DOUBLE AS mx, ax::DOUBLE AS ax, person_years, estimate, lower, upper
            FROM rates LEFT JOIN limits USING (area, period, "group", sex, age)
            WHERE {_STRATUM} AND area IN ({", ".join("?" * len(units))}) ORDER BY area, age
        """
        return self.select(sql, [period, group, sex, *units])
