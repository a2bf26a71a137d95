"""Commands that fit models. They import JAX only when they run."""

import json
from pathlib import Path
from typing import Annotated

import platformdirs
import typer

from estimation.flags import FLAGS
from estimation.geography.units import Merging
from estimation.options import FitOptions, Method, Model, Preset
from explorer.cli.common import (
    Replace,
    RuleOption,
    Seed,
    StoreFolder,
    note,
    open_store,
    print_table,
    progress_bars,
    split_states,
)

_NUTS_SUMMARY = (
    "NUTS: highest R-hat {highest_r_hat:.3f}, fewest effective draws {fewest_effective_draws:.0f}, "
    "{divergences} divergences."
)


def _keep_compiled_code() -> None:
    import jax

    if not jax.config.values["jax_compilation_cache_dir"]:
        jax.config.update("jax_compilation_cache_dir", str(platformdirs.user_cache_path("life-atlas") / "jax"))
        # Most of the wait is many small compilations, which the default minimum would leave out.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def fit(
    dataset: Annotated[str, typer.Argument(help="One of the datasets that `life-atlas runs` lists.")],
    run: Annotated[str | None, typer.Option(help="A name for the run. Default: the dataset's.")] = None,
    states: Annotated[str, typer.Option(help="Such as OH,PA. Default: all that the dataset has.")] = "",
    model: Model = "spatial",
    method: Annotated[Method, typer.Option(help="nuts is exact, and far slower.")] = "laplace",
    preset: Annotated[
        Preset, typer.Option(help="published has the Lancet paper's terms alone, one sex at a time.")
    ] = "default",
    rule: RuleOption = "graduated",
    draws: int = 1000,
    seed: Seed = 0,
    units: Annotated[
        Merging, typer.Option(help="Merge counties whose boundaries changed, or use the paper's 3,110 units.")
    ] = "changes",
    race_correction: Annotated[bool, typer.Option(help="Correct for race and origin misreported at death.")] = True,
    ratios: Annotated[
        Path | None, typer.Option(help="Misclassification ratios by region and co-ethnic density.")
    ] = None,
    replace: Replace = False,
    store: StoreFolder = None,
) -> None:
    """Fit the model to a dataset, and store the life tables as a run."""
    from estimation import fitting

    options = FitOptions(split_states(states), model, method, preset, rule, draws, seed, units, race_correction, ratios)
    _keep_compiled_code()
    with progress_bars() as progress:
        result = fitting.fit(open_store(store), dataset, run, options, replace, progress)
    note(*result.about["assumptions"])
    for record in result.about["fits"].values():
        if method == "nuts":
            note(_NUTS_SUMMARY.format(**record["diagnostics"]))
    if not result.about["converged"]:
        note(f"Warning: {FLAGS['unconverged']}")
    note(f"Saved the run {result.name}. Next: life-atlas table --run {result.name}, or life-atlas serve")


def runs(
    name: Annotated[str | None, typer.Argument(help="Print how this run was made, as JSON.")] = None,
    store: StoreFolder = None,
) -> None:
    """List runs and datasets."""
    if name:
        print(json.dumps(open_store(store).run(name).about, indent=2))
    else:
        print_table(open_store(store).contents())


def build(
    sources: Annotated[Path, typer.Option("--from", help="The folder of public sources, with its MANIFEST.csv.")],
    only: Annotated[list[str] | None, typer.Option(help="reference, or a dataset's name. Repeatable.")] = None,
    outlines: Annotated[
        Path | None, typer.Option(help="counties-10m.json of the us-atlas package, to redraw the map.")
    ] = None,
) -> None:
    """Make the bundled atlas and reference tables again."""
    from estimation.build import atlas

    with progress_bars() as progress:
        atlas.build(sources, only or [], outlines, progress)
