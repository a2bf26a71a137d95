"""A file of named tables: a validation, or a split of a change. Nothing here is masked."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from estimation.store.files import StoredFile, writing
from estimation.store.info import DriversInfo, ValidationInfo

_KINDS = {ValidationInfo: "validation", DriversInfo: "drivers"}


def _decimals(rows: pd.DataFrame) -> int:
    """Long tables are of years or rates, and round numbers compress. Short ones hold shares."""
    return 3 if len(rows) > 1000 else 5


def write_tables(folder: Path, name: str, info: ValidationInfo | DriversInfo, tables: dict[str, pd.DataFrame]) -> None:
    with writing(folder, _KINDS[type(info)], name) as file:
        for table, rows in tables.items():
            numbers = rows.select_dtypes("float").columns
            file.connection.from_df(rows.round(_decimals(rows)).astype(dict.fromkeys(numbers, "float32"))).create(table)
        file.describe(info, tables=list(tables))


class Tables(StoredFile):
    def table(self, name: str) -> pd.DataFrame | None:
        """Read one of the tables that docs/store.md lists, or return None if the file lacks it."""
        if name not in self.about["tables"]:
            return None
        rows = self.select(f'FROM "{name}"')
        return rows.astype(dict.fromkeys(rows.select_dtypes("float32").columns, float)).round(_decimals(rows))


class StoredValidation(Tables):
    @cached_property
    def info(self) -> ValidationInfo:
        return self._info(ValidationInfo)


class StoredDrivers(Tables):
    @cached_property
    def info(self) -> DriversInfo:
        return self._info(DriversInfo)
