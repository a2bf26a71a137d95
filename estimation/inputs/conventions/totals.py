"""Rows that are not counts of a whole year for one stratum: totals, and years that are not complete."""

from dataclasses import replace

import pandas as pd

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import Note
from estimation.inputs.text.columns import AMOUNT_ROLES, find_roles
from estimation.inputs.text.table import TextTable


def without_totals(table: TextTable) -> tuple[TextTable, list[Note]]:
    """Drop the rows for totals and part-years."""
    roles = find_roles(table.cells.columns)
    cells = table.cells.loc[:, ~table.cells.columns.duplicated()]
    labels = pd.DataFrame({role: cells[name].fillna("") for role, name in roles.items() if role not in AMOUNT_ROLES})
    notes = []
    dropped = _is_total(labels)
    if dropped.any():
        text = f"Rows of totals are not used ({counted(dropped.sum(), 'row')}, from line {dropped.idxmax()})."
        notes.append(Note("totals-not-used", text))
    if month := table.name_of("Month"):
        partial = cells[month].fillna("").str.contains("partial", case=False)
        if partial.any():
            months = some(cells[month][partial].str.partition(" (")[0], 3)
            notes.append(Note("part-month-left-out", f"Rows for {months} are left out: the month is not complete."))
            dropped |= partial
    # The months of a year that is not complete may themselves be.
    is_by_month = month and table.footer
    if (
        "year" in labels
        and not is_by_month
        and (partial := labels["year"].str.contains("partial|ytd|to date", case=False)).any()
    ):
        years = some(labels["year"][partial].str.extract(r"(\d{4})", expand=False).dropna()) or "one year"
        notes.append(Note("part-year-left-out", f"Rows for {years} are left out: the year is not complete."))
        dropped |= partial
    if labels.empty or dropped.all():
        raise InputError("It has no rows but totals or part-years.", "Export whole years by age.", table.file)
    return replace(table, cells=table.cells[~dropped]), notes


def _is_total(labels: pd.DataFrame) -> pd.Series:
    """A total says so in its notes; or says so in a label, and leaves blank what it sums over."""
    says_total = labels.apply(lambda column: column.str.fullmatch("(grand )?totals?", case=False)).astype(bool)
    has_blank = (labels.drop(columns="notes", errors="ignore") == "").any(axis=1)
    return says_total.get("notes", False) | (says_total.any(axis=1) & has_blank)
