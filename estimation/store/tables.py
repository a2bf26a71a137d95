"""A file of named tables, as for a validation or a split of a change. Nothing here is masked."""

from pathlib import Path
from typing import Any

import pandas as pd

from estimation.store.files import StoredFile, writing


def _decimals(rows: pd.DataFrame) -> int:
    """Long tables are of years or rates, and round numbers compress. Short ones hold shares."""
    return 3 if len(rows) > 1000 else 5


def write_tables(folder: Path, kind: str, name: str, about: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    with writing(folder, kind, name, about | {"tables": list(tables)}) as connection:
        for table, rows in tables.items():
            numbers = rows.select_dtypes("float").columns
            connection.from_df(rows.round(_decimals(rows)).astype(dict.fromkeys(numbers, "float32"))).create(table)


class Tables(StoredFile):
    def table(self, name: str) -> pd.DataFrame | None:
        if name not in self.about["tables"]:
            return None
        rows = self.select(f'FROM "{name}"')
        return rows.astype(dict.fromkeys(rows.select_dtypes("float32").columns, float)).round(_decimals(rows))
