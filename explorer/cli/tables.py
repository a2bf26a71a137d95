"""Commands that print a view."""

from typing import Annotated

import typer

from estimation.analysis.ranks import ranked
from estimation.analysis.series import read_series, read_series_by_group
from estimation.analysis.view import View
from estimation.store.store import Store
from explorer.cli.common import ByGroup, explain_flags, print_table, split_list
from explorer.cli.flags import announced, viewing
from explorer.cli.terminal import note
from explorer.render.spreadsheets import rounded


@viewing
def table(
    store: Store,
    view: View,
    assumptions: Annotated[bool, typer.Option("--assumptions", help="Also print what the fit assumed.")] = False,
    ranks: Annotated[
        bool, typer.Option("--ranks", help="Add ranks, and how each area stands against its state.")
    ] = False,
) -> None:
    """Print a view as CSV. A masked row has no estimate or limits."""
    answer = announced(store, view)
    explain_flags(answer.table)
    if assumptions:
        note(*(f"{run.name}: {line}" for run in answer.runs for line in run.info.assumptions))
    print_table(rounded((ranked(store, view) if ranks else answer).table), "%.3f")


@viewing
def series(
    store: Store,
    view: View,
    area: Annotated[
        str, typer.Option(help="Codes of counties or states, US, or names of regions, with commas between.")
    ],
    by_group: ByGroup = False,
) -> None:
    """Print a few areas' estimates as CSV, with a row for each year. --period keeps only the years inside it."""
    found = (read_series_by_group if by_group else read_series)(store, view, split_list(area))
    note(f"From {' and '.join(run.name for run in found.runs)}.", *map(str, found.notes))
    explain_flags(found.table)
    print_table(rounded(found.table), "%.3f")
