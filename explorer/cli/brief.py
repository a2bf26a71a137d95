"""The command that writes a place's brief."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from estimation.analysis.view import MASK_FIELDS, View
from estimation.core.errors import counted
from estimation.store.store import Store
from explorer.cli.flags import viewing
from explorer.cli.terminal import note
from explorer.profile.places import places_named

_FLAGS = dict.fromkeys(["run", "peers", "group", "sex", *MASK_FIELDS], "") | {
    "period": "A year, or a span such as 2021-2023. Default: the latest five years.",
    "regions": "A file with the columns fips and region. Several regions have a folder each.",
}


@partial(viewing, only=_FLAGS)
def brief(
    store: Store,
    view: View,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write in.")],
    area: Annotated[
        str, typer.Option(help="A county's or a state's code, or the name of one of --regions. Default: each of those.")
    ] = "",
) -> None:
    """Write a two-page brief on a county, a region or a state, as PDF and Word, with a workbook of its figures."""
    from explorer.reports.briefs import write_briefs

    written = write_briefs(store, view, places_named(view, area), output)
    note(f"Saved {counted(len(written), 'file')} in {output}.")
