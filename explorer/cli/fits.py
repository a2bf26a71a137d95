"""The command that fits a model. It imports JAX only when it runs."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from estimation.core.collector import lasting_objects
from estimation.core.flags import FLAGS
from estimation.core.options import COVARIATES, FitOptions, Merging, Method, Model, Preset, Rule
from explorer.cli.common import Replace, Scheduler, Seed, open_store, progress_bars, split_list, split_states
from explorer.cli.terminal import StoreFolder, note
from explorer.text.diagnostics import in_plain_words


def fit(
    dataset: Annotated[str, typer.Argument(help="One of the datasets that `life-atlas runs` lists.")],
    run: Annotated[str | None, typer.Option(help="A name for the run. Default: the dataset's.")] = None,
    states: Annotated[str, typer.Option(help="Such as OH,PA. Default: all that the dataset has.")] = "",
    model: Annotated[Model, typer.Option(help="joint is sampled by NUTS; direct does no smoothing.")] = "spatial",
    method: Annotated[Method, typer.Option(help="nuts is exact, and far slower.")] = "laplace",
    preset: Annotated[
        Preset, typer.Option(help="published is the Lancet paper's spatial model; usmdb, that database's joint one.")
    ] = "default",
    rule: Annotated[
        Rule | None,
        typer.Option(help="How years lived in each age band are found. Default: graduated, or with usmdb, chiang."),
    ] = None,
    draws: int = 1000,
    seed: Seed = 0,
    units: Annotated[
        Merging, typer.Option(help="Merge counties whose boundaries changed, or use the paper's 3,110 units.")
    ] = "changes",
    race_correction: Annotated[bool, typer.Option(help="Correct for race and origin misreported at death.")] = True,
    ratios: Annotated[
        Path | None, typer.Option(help="Misclassification ratios by region and co-ethnic density.")
    ] = None,
    covariates: Annotated[str, typer.Option(help="Those to use, or none.")] = ",".join(COVARIATES),
    smoothing: Annotated[float, typer.Option(help="Times as much as the data suggest.")] = 1,
    years: Annotated[str | None, typer.Option(help="Only the periods within these years, such as 2010-2019.")] = None,
    merge: Annotated[Path | None, typer.Option(help="Counties to estimate together: see `group`.")] = None,
    replace: Replace = False,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
) -> None:
    """Fit the model to a dataset, and store the life tables as a run."""
    if scheduler is None and "xarray" not in sys.modules:
        # Where Dask is installed, xarray would spend 0.2 s loading it, only to see that our arrays are not Dask's.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    with lasting_objects():
        from estimation.engine.compiling import keep_compiled_code
        from estimation.pipeline import fitting

    options = FitOptions(
        states=split_states(states),
        model=model,
        method=method,
        preset=preset,
        rule=rule,  # type: ignore[arg-type]
        draws=draws,
        seed=seed,
        units=units,
        race_correction=race_correction,
        ratios=ratios,
        covariates=split_list(covariates) if covariates != "none" else (),
        smoothing=smoothing,
        years=years,
        merge=merge,
    )
    keep_compiled_code()
    with progress_bars() as progress:
        result = fitting.fit(open_store(store), dataset, run, options, replace, progress, scheduler)
    note(*map(str, result.info.assumptions))
    note(*in_plain_words(result))
    if not result.info.converged:
        note(f"Warning: {FLAGS['unconverged']}")
    note(f"Saved the run {result.name}. Next: life-atlas table --run {shlex.quote(result.name)}, or life-atlas serve")
