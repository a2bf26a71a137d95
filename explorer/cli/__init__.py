"""The `life-atlas` command. Tables go to standard output, and notes to standard error."""

import io
import os
import sys

import typer

from estimation.core.errors import InputError
from estimation.core.resources import STORE_VARIABLE
from estimation.core.saving import NO_ROOM
from explorer.cli.commands import Commands
from explorer.cli.terminal import StoreFolder, note

REFUSED = 2

app = typer.Typer(cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _options(store: StoreFolder = None) -> None:
    """Life expectancy for US counties, with its uncertainty, from public CDC WONDER exports."""
    if store:
        os.environ[STORE_VARIABLE] = str(store)


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # Or its idle threads spin while the libraries load.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Redirected output would be in the locale's encoding.
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    try:
        app(arguments, prog_name="life-atlas")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(REFUSED)
    except MemoryError:
        note("Error: There is not enough memory. Nothing stored is lost. Try fewer states, years or draws.")
        sys.exit(1)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        note(f"Error: The output is incomplete ({error.strerror}). Make room on its disk, and run it again.")
        sys.exit(1)
