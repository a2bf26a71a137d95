"""Deaths by race that do not give Hispanic origin, and so do not match populations that set Hispanic people apart."""

from dataclasses import replace

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.notes import ORIGIN_ASSUMED, Note
from estimation.inputs.rows.source import Source
from estimation.inputs.text.columns import find_roles, plain
from estimation.inputs.text.table import TextTable

_CAUSE = "It gives race but not Hispanic origin, and the usual populations for each race leave out Hispanic people."
_REMEDY = "Add a column named origin; or if its races leave them out too, write them as 'White, non-Hispanic'."


def judge_origin(source: Source, table: TextTable) -> None:
    """Set `lacks_origin`. Deaths that need populations get a note of what follows from it."""
    source.lacks_origin = _lacks_origin(table, source.rows)
    if source.lacks_origin and source.rows["person_years"].isna().all():
        source.notes = [note for note in source.notes if note.code != ORIGIN_ASSUMED]
        source.notes.append(
            Note(
                "race-without-origin",
                f"{_CAUSE} Unless you give populations by race alone, only all groups together are estimated. "
                f"{_REMEDY}",
            )
        )


def _lacks_origin(table: TextTable, rows: pd.DataFrame) -> bool:
    """Whether a table has races, and nothing in it says that they leave out Hispanic people."""
    roles = find_roles(table.cells.columns)
    if "race" not in roles or "origin" in roles or table.footer or (rows["race"] == "all").all():
        return False
    labels = table.cells[roles["race"]].dropna().drop_duplicates()
    # A column named `group` has our own groups.
    return plain(roles["race"]) != "group" and not labels.str.contains(r"hisp|latin|\bnh\b", case=False).any()


def without_unmatched_races(source: Source, people: list[Source]) -> Source:
    """Only the rows for all races, unless the deaths have populations that are by race alone too."""
    has_populations = source.rows["person_years"].notna().any() or any(other.lacks_origin for other in people)
    if not source.lacks_origin or has_populations:
        return source
    everyone = source.rows[source.rows["group"] == "all"]
    if everyone.empty:
        raise InputError(_CAUSE, _REMEDY, source.file)
    return replace(source, rows=everyone, race_scheme="")
