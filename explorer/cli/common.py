"""Options and output that several commands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from estimation.core.flags import FLAGS, flag_union, own_flags
from estimation.core.options import Rule
from estimation.core.progress import Progress
from estimation.core.saving import save_files
from estimation.geography.areas import states
from estimation.inputs.rows.source import Absent
from estimation.store.store import Store
from explorer.cli.terminal import note
from explorer.render.spreadsheets import as_text

Populations = Annotated[
    list[Path] | None,
    typer.Option("--population", help="A file or folder of the populations that the deaths lack. Repeatable."),
]
AbsentRows = Annotated[
    Absent | None,
    typer.Option("--absent", help="What a plain table's blanks and missing rows mean; hidden is under 10 deaths."),
]
Output = Annotated[
    Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file; or for its data, .csv, .xlsx or .gpkg.")
]
Chart = Annotated[Path | None, typer.Option("--output", "-o", help="Also save a figure, as .png, .svg or .pdf.")]
RuleOption = Annotated[Rule, typer.Option(help="How years lived in each age band are found.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace what already has this name.")]
ByGroup = Annotated[bool, typer.Option("--by-group", help="For series: every group, or with a gap, every group's.")]
Scheduler = Annotated[str | None, typer.Option(help="A Dask scheduler's address, such as tcp://127.0.0.1:8786.")]
Seed = Annotated[int, typer.Option(help="The same seed and inputs give the same result.")]


def explain_flags(table: pd.DataFrame) -> None:
    # The notes have already said what the flags of the whole run, and of whole years, mean.
    raised = own_flags(flag_union(*table["flags"].unique()))
    note(*(f"Flag {flag}: {FLAGS[flag]}" for flag in raised))


def print_table(table: pd.DataFrame, float_format: str | None = None) -> None:
    as_text(table).to_csv(sys.stdout, index=False, lineterminator="\n", float_format=float_format)


def save(path: Path, content: bytes, make_folder: bool = False) -> None:
    save_files({path: content}, make_folder)
    note(f"Saved {path}.")


def save_figure(figure: Any, path: Path, size: Any = "page", labels: bool = False, years: Any = ()) -> None:
    from explorer.render.files import figure_file

    save(path, figure_file(figure, path.suffix.lower().removeprefix("."), size, labels, years))


def open_store(folder: Path | None) -> Store:
    store = Store(folder)
    # Listing them finds the files that cannot be read.
    store.runs()
    store.datasets()
    note(*(f"Passed over {problem}" for problem in store.problems.values()))
    return store


def split_states(text: str) -> tuple[str, ...]:
    if text.strip().lower() == "all":
        return tuple(states()["postal"])
    return split_list(text)


def split_list(text: str) -> tuple[Any, ...]:
    return tuple(item.strip() for item in text.split(",") if item.strip())


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar for each stage. In a log, where bars cannot move, each stage says when it starts."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    columns = (
        "{task.description}",
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(*columns, console=console, redirect_stdout=False) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
                if not console.is_terminal:
                    note(f"{stage}...")
            bars.update(tasks[stage], completed=done, total=total)

        yield report
