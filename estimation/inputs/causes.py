"""Deaths by cause. A fit refuses these files; only the split by cause reads them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError
from estimation.inputs.columns.subsets import EVERY_VALUE, names_causes
from estimation.inputs.reader import COUNTS_HEADER, read_files
from estimation.inputs.rows.source import KEY, is_unassigned
from estimation.inputs.text.table import read_text_table

ALL_CAUSES = ""


def read_causes(paths: Iterable[Path]) -> pd.DataFrame:
    """Read rows of counts with a `cause`, which is ALL_CAUSES for a file that has none."""
    tables = []
    for source in read_files(paths):
        for restriction in source.restrictions:
            if not restriction.is_split_by_cause:
                cause = f"It does not hold all deaths of residents: {restriction.reason}."
                raise InputError(cause, "Export it again without that choice.", source.file)
        if not source.has_deaths:
            raise InputError("It has no deaths.", "Give exports that have both deaths and populations.", source.file)
        rows = source.rows[~is_unassigned(source.rows)]
        tables.append(_with_causes(rows, source.file) if source.restrictions else rows.assign(cause=ALL_CAUSES))
    rows = pd.concat(tables, ignore_index=True).drop_duplicates([*KEY, "cause", "least", "most"])
    if (repeated := rows.duplicated([*KEY, "cause"])).any():
        first = rows[repeated].iloc[0]
        raise InputError(
            "Another row has a different count for the same people and cause.",
            "Keep one of the two.",
            first["file"],
            first["line"],
        )
    if (rows["cause"] == ALL_CAUSES).all():
        raise InputError("No file has deaths by cause.", "Add an export grouped by age and by cause of death.")
    return rows


def _with_causes(rows: pd.DataFrame, file: str) -> pd.DataFrame:
    table = read_text_table(Path(file), COUNTS_HEADER)
    name = next(filter(names_causes, table.cells), "cause")
    causes = replace(table, cells=table.cells.loc[rows["line"]]).column(name)
    if (blank := causes == "").any():
        raise InputError(f"Column '{name}' is blank.", "Name the cause, or write All causes.", file, blank.idxmax())
    rows = rows.assign(cause=causes.mask(causes.str.fullmatch(EVERY_VALUE), ALL_CAUSES).to_numpy())
    # The list of 113 causes nests. Those marked # do not overlap.
    rankable = rows["cause"].str.startswith("#")
    return rows[rankable | (rows["cause"] == ALL_CAUSES)] if rankable.any() else rows
