"""What even `--help` needs, so it imports none of the large libraries."""

import sys
from pathlib import Path
from typing import Annotated

import typer

StoreFolder = Annotated[
    Path | None,
    typer.Option("--store", help="The store's folder. Default: $LIFE_ATLAS_STORE, else your data directory."),
]


def note(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)
