"""Deaths by cause. A fit refuses these files; only the split by cause reads them."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from estimation.errors import InputError
from estimation.inputs.reader import read_files
from estimation.inputs.source import KEY
from estimation.inputs.text import read_text_table

ALL_CAUSES = ""
_CAUSE = re.compile(r"cause|icd", re.IGNORECASE)


def read_causes(paths: Iterable[Path]) -> pd.DataFrame:
    """Rows of counts with a `cause`, which is ALL_CAUSES for a file that has none."""
    tables = []
    for source in read_files(paths):
        if others := [
            limit
            for limit in source.limits
            if not (limit.startswith(("split by", "it has a column")) and _CAUSE.search(limit))
        ]:
            raise InputError(
                f"It does not hold all deaths of residents: {others[0]}.",
                "Export it again without that choice.",
                source.file,
            )
        if not source.has_deaths:
            raise InputError("It has no deaths.", "Give exports that have both deaths and populations.", source.file)
        rows = source.rows[(source.rows["age_from"] >= 0) & (source.rows["group"] != "unknown")]
        if source.limits:
            cells = read_text_table(Path(source.file)).cells
            column = next(name for name in cells if _CAUSE.search(name))
            rows = rows.assign(cause=cells[column][rows["line"]].to_numpy())
            # The list of 113 causes nests. Those marked # do not overlap.
            rankable = rows["cause"].str.startswith("#")
            rows = rows[rankable] if rankable.any() else rows
        tables.append(rows if source.limits else rows.assign(cause=ALL_CAUSES))
    rows = pd.concat(tables, ignore_index=True).drop_duplicates([*KEY, "cause", "least", "most"])
    if (repeated := rows.duplicated([*KEY, "cause"])).any():
        first = rows[repeated].iloc[0]
        raise InputError(
            "Another file has a different count for this row.", "Keep one of the two.", first["file"], first["line"]
        )
    if (rows["cause"] == ALL_CAUSES).all():
        raise InputError("No file has deaths by cause.", "Add an export grouped by age and by cause of death.")
    return rows
