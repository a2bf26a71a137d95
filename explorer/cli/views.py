"""Commands that show a view. All of them take the same flags for it."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import typer

from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.errors import InputError
from estimation.flags import FLAGS
from estimation.store.store import STORE_VARIABLE
from explorer.cli.common import StoreFolder, note, open_store, print_table
from explorer.wording import hidden_sentence, subtitle, title

_HELP = {
    "run": "Default: the bundled run that has the period and group.",
    "measure": "A gap is between groups, and a change between periods.",
    "level": "Default: county, where the data have counties.",
    "period": "Such as 2019-2023. Default: the latest.",
    "since": "The earlier period of a change. Default: the earliest.",
    "since_run": "The run that has --since. Default: the same run, else a bundled one.",
    "group": "all, white, black, aian, api, latino; or asian, nhpi, multiracial. Default: all.",
    "versus": "The group that a gap subtracts.",
    "sex": "Default: both.",
    "age": "Years left to live at this age.",
    "state": "Only this state, such as OH.",
    "min_population": "Mask groups with fewer people than this, in an average year.",
    "max_width": "Mask estimates whose 95% interval is wider than this many years.",
}


def _answering(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of View, and call it with the answer in their place."""
    hints, keyword = get_type_hints(View), inspect.Parameter.KEYWORD_ONLY
    flags = [
        inspect.Parameter(
            field.name,
            keyword,
            default=field.default,
            annotation=Annotated[hints[field.name], typer.Option(help=_HELP[field.name], rich_help_panel="View")],
        )
        for field in fields(View)
    ]

    @functools.wraps(command)
    def run(store: Path | None, **arguments: Any) -> None:
        answer = query(open_store(store), View(**{flag.name: arguments.pop(flag.name) for flag in flags}))
        note(f"{title(answer)}. {subtitle(answer)}. From {' and '.join(run.name for run in answer.runs)}.")
        note(hidden_sentence(answer), *answer.notes)
        command(answer, **arguments)

    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [*own, *flags, inspect.Parameter("store", keyword, default=None, annotation=StoreFolder)]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@_answering
def table(
    answer: Answer,
    assumptions: Annotated[bool, typer.Option("--assumptions", help="Also print what the fit assumed.")] = False,
) -> None:
    """Print a view as CSV. A masked row has no estimate or limits."""
    raised = set(";".join(answer.table["flags"].unique()).split(";"))
    note(
        *(
            f"Flag {flag}: {meaning}"
            for flag, meaning in FLAGS.items()
            if flag in raised and meaning not in answer.notes
        )
    )
    if assumptions:
        note(*(f"{run.name}: {line}" for run in answer.runs for line in run.about["assumptions"]))
    # Rounded down, so that a population never seems to reach a limit that it misses.
    print_table(answer.table.astype({"population": int}), "%.3f")


@_answering
def figure(
    answer: Answer,
    kind: Annotated[Literal["map"], typer.Argument(help="What to draw.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
) -> None:
    """Save a view as a figure for print."""
    from explorer.maps.printed import map_file

    content = map_file(answer, output.suffix.lower().removeprefix("."))
    try:
        output.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"It cannot be written ({error.strerror}).", "Choose a folder that exists.", str(output)
        ) from None
    note(f"Saved {output}.")


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535)] = 5006,
    show: Annotated[bool, typer.Option("--show", help="Open it in your browser.")] = False,
    store: StoreFolder = None,
) -> None:
    """Serve the app to this machine alone."""
    import panel as pn

    from explorer.page import TITLE, build_page

    os.environ[STORE_VARIABLE] = str(open_store(store).folder)
    origins = [f"{host}:{port}" for host in ("localhost", "127.0.0.1")]
    try:
        pages: dict[str, Any] = {"/": build_page, "/app": build_page}
        pn.serve(pages, port=port, address="127.0.0.1", websocket_origin=origins, show=show, title=TITLE)
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}).", "Choose another with --port.") from None
