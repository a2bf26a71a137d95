"""The command that fits causes of death."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from estimation.inputs.conventions.covers import parse_covers
from explorer.cli.common import AbsentRows, Replace, open_store, print_table, progress_bars, split_list
from explorer.cli.counts import FileCovers
from explorer.cli.terminal import StoreFolder, note


def causes(
    files: Annotated[list[Path], typer.Argument(help="Deaths by county and cause, or folders. See `guide --causes`.")],
    name: Annotated[str, typer.Option(help="The name to store the result under.")] = "my-causes",
    states: Annotated[str, typer.Option(help="Only these, such as OH,KY. Default: all that the files have.")] = "",
    absent: AbsentRows = None,
    covers: FileCovers = None,
    replace: Replace = False,
    store: StoreFolder = None,
) -> None:
    """Estimate causes of death by county from your counts. Tables, maps and briefs then have them too."""
    from estimation.pipeline.causes import fit_causes

    with progress_bars() as progress:
        stored = fit_causes(
            open_store(store), files, name, split_list(states), absent, parse_covers(covers or []), replace, progress
        )
    note(*map(str, stored.info.notes))
    rows = [
        (each.cause.key, each.cause.name, each.cause.codes, " ".join(map(str, each.periods)), not each.is_apart)
        for each in stored.info.causes
    ]
    print_table(pd.DataFrame(rows, columns=["cause", "name", "icd10", "periods", "adds_up"]))
    if not stored.info.converged:
        note("Warning: a fit did not converge, so its estimates may be wrong.")
    note(f"Stored {name}. Next: life-atlas table --state {stored.info.states[0]} --cause {rows[-1][0]}")
