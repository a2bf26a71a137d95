"""Commands on the store's contents."""

import json
from typing import Annotated, Literal

import typer

from explorer.cli.common import open_store, print_table
from explorer.cli.terminal import StoreFolder, note


def remove(
    kind: Annotated[Literal["run", "dataset", "validation", "drivers", "causes"], typer.Argument()],
    name: str,
    store: StoreFolder = None,
) -> None:
    """Delete something from the store for good."""
    open_store(store).remove(kind, name)
    note(f"Removed the {kind} {name}.")


def runs(
    name: Annotated[str | None, typer.Argument(help="Print how this run was made, as JSON.")] = None,
    store: StoreFolder = None,
) -> None:
    """List runs and datasets."""
    if name:
        print(json.dumps(open_store(store).run(name).about, indent=2))
    else:
        print_table(open_store(store).contents())
