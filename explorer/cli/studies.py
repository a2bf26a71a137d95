"""Commands that take many fits. They import JAX only when they run."""

from pathlib import Path
from typing import Annotated

import typer

from estimation.core.errors import InputError
from estimation.core.flags import FLAGS
from estimation.validation.options import PAPERS_SIZES, ValidationOptions
from estimation.validation.results import direct_scores, shrink_scores
from explorer.cli.common import Scheduler, Seed, open_store, print_table, progress_bars, split_list, split_states
from explorer.cli.terminal import StoreFolder, note

_WITHHELD_COLUMNS = (
    "A count's size is the deaths predicted. A ratio is of recorded deaths to predicted, and an error is the misses as "
    "a share of the deaths. The baselines move each group with its county: held by its rates, and moved by its count."
)


def validate(
    dataset: Annotated[str, typer.Argument(help="One of the datasets that `life-atlas runs` lists.")],
    states: Annotated[str, typer.Option(help="Such as OH,PA. Default: all that the dataset has.")] = "",
    studies: Annotated[
        str | None,
        typer.Option(
            help="Default: shrink,checks,effects, or for margins, withheld,checks,effects. Also: sensitivity, holdout."
        ),
    ] = None,
    models: str = ",".join(ValidationOptions.models),
    sizes: Annotated[str, typer.Option(help="People a year.")] = ",".join(map(str, PAPERS_SIZES)),
    repeats: int = ValidationOptions.repeats,
    draws: int = ValidationOptions.draws,
    seed: Seed = 0,
    local_states: Annotated[str, typer.Option(help="Where to try other priors, and withhold rows or ages.")] = "",
    by_group: Annotated[bool, typer.Option("--by-group", help="Print a row for each group.")] = False,
    half: Annotated[int | None, typer.Option(min=1, max=2, help="Print scores for half of the counties.")] = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
) -> None:
    """Measure error and coverage by shrinking populations or withholding margins. If interrupted, it resumes."""
    from estimation.engine.compiling import keep_compiled_code
    from estimation.validation import study

    if not all(size.isdecimal() for size in split_list(sizes)):
        raise InputError(f"'{sizes}' is not a list of sizes.", "Give whole numbers, such as 1000,10000.")
    options = ValidationOptions(
        states=split_states(states),
        studies=None if studies is None else split_list(studies),
        models=split_list(models),
        sizes=tuple(dict.fromkeys(map(int, split_list(sizes)))),
        repeats=repeats,
        draws=draws,
        seed=seed,
        local_states=split_states(local_states),
    )
    keep_compiled_code()
    with progress_bars() as progress:
        validation = study.validate(open_store(store), dataset, options, progress, scheduler)
    if validation.info.simulated:
        note(FLAGS["simulated"])
    if (rows := validation.table("shrink")) is not None:
        note(f"The truth is from areas with {validation.info.rule}. An error is an estimate less the truth.")
        if not rows["converged"].all():
            note("Warning: some refits did not converge.")
    if (rows := validation.table("withheld")) is not None:
        note(_WITHHELD_COLUMNS)
        if not rows["converged"].all():
            note("Warning: a refit did not converge.")
    elif "withheld" in validation.info.settings["studies"]:
        note("Too few counts were withheld to be scored.")
    # One table to standard output: the first of these that there is.
    tables = [shrink_scores(validation, by_group, half), *map(validation.table, ("withheld", "holdout", "sensitivity"))]
    tables += [direct_scores(validation)] if validation.info.yearly else []
    if (table := next((table for table in tables if table is not None), None)) is not None:
        print_table(table.assign(simulated=True) if validation.info.simulated else table, "%.3f")
    note(f"Studies made: {', '.join(validation.info.settings['studies'])}.")
    note(f"Saved as {validation.path}. The app's Validation tab shows it with any run of {dataset}.")


def build(
    sources: Annotated[Path, typer.Option("--from", help="The folder of public sources, with its MANIFEST.csv.")],
    only: Annotated[
        list[str] | None, typer.Option(help="A part, such as reference, inequality or a dataset's name. Repeatable.")
    ] = None,
    outlines: Annotated[
        Path | None, typer.Option(help="counties-10m.json of the us-atlas package, to redraw the map.")
    ] = None,
) -> None:
    """Make the bundled atlas and reference tables again."""
    from estimation.bundling import atlas

    with progress_bars() as progress:
        atlas.build(sources, only or [], outlines, progress)
