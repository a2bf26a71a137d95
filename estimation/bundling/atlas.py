"""Everything under `data/` that is estimated, from a folder of the public sources."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
import platformdirs

from estimation.adjustment.misreporting import RATIOS_FILE
from estimation.analysis.view import View
from estimation.bundling.components import build_components
from estimation.bundling.covariates import build_covariates
from estimation.bundling.drivers import build_drivers, build_merged_units
from estimation.bundling.geography import build_geography
from estimation.bundling.growth import build_growth
from estimation.bundling.levels import build_levels
from estimation.bundling.misassigned import build_misassigned
from estimation.bundling.national import build_ratios, build_schedules, build_traits
from estimation.bundling.populations import build_populations_by_group, build_recent_populations
from estimation.core.errors import InputError, unknown_name
from estimation.core.notes import Note
from estimation.core.options import FitOptions
from estimation.core.progress import Progress, silent
from estimation.core.rounding import three_figures
from estimation.core.strata import Period
from estimation.geography.areas import GEOGRAPHY, TRAITS_FILE
from estimation.geography.units import MISASSIGNED_FILE
from estimation.inputs.layouts.regions import MERGED_UNITS_FILE
from estimation.inputs.populations.bundled import BY_GROUP_FILE, RECENT_FILE
from estimation.inputs.rows.dataset import Dataset
from estimation.lifetables.growth import GROWTH_FILE
from estimation.lifetables.schedules import SCHEDULES_FILE
from estimation.models.joint import COMPONENTS_FILE
from estimation.pipeline.download import CATALOGUE_FILE, public_dataset
from estimation.pipeline.fitting import fit_dataset
from estimation.pipeline.reading import read_dataset
from estimation.pipeline.shortfall.expected import LEVELS_FILE
from estimation.preparation.driver_cells import DRIVERS_FILE
from estimation.preparation.reference import COVARIATES_FILE
from estimation.store.store import ATLAS, Store
from estimation.store.tables import write_tables
from estimation.trends.drivers import Question
from estimation.trends.fitting import fit_drivers
from estimation.trends.migration import YEARS, read_flows, simulate_migration
from estimation.validation.options import Study, ValidationOptions
from estimation.validation.study import validate_dataset

_FOLDERS = {
    "counties-2019-2023": "2019-2023-by-sex",
    "counties-1999-2016": "1999-2016-by-race",
    "counties-1999-2010": "1999-2010",
    "california": "california-by-year",
}
_STATES = "states-1990-2009"
# Up to these years the file has 7% to 100% too few deaths for the state, judged by its next year and by other states,
# as happens where Hispanic origin went unreported.
_LAST_YEAR_WITHOUT_ORIGIN = {"09": 1990, "22": 1990, "33": 1992, "36": 1993, "40": 1996}
_SIZES = (1_000, 3_000, 5_000, 10_000, 25_000, 100_000)
_STUDIES: tuple[Study, ...] = ("shrink", "checks", "effects", "sensitivity")
VALIDATIONS = {
    "validation-2019-2023": ValidationOptions(studies=(*_STUDIES, "holdout"), sizes=_SIZES, repeats=2, draws=128),
    # Each refit by group is ten times slower.
    "validation-1999-2016": ValidationOptions(
        studies=_STUDIES, models=("default", "published"), sizes=_SIZES, repeats=2, draws=64
    ),
}
_DRIVERS = {
    "drivers-counties": View("atlas-counties-2019-2023", "change", since="1999-2010"),
    "drivers-california": View("atlas-california", "change"),
}
PARTS = ("reference", *_FOLDERS, _STATES, *VALIDATIONS, *_DRIVERS)


def build(sources: Path, only: list[str], topology: Path | None = None, progress: Progress = silent) -> None:
    """`only` names some of PARTS. Outlines are kept unless `topology`, us-atlas's counties-10m.json, is given."""
    for part in only:
        if part not in PARTS:
            raise unknown_name("part of the atlas", part, PARTS)
    if not (sources / "MANIFEST.csv").is_file():
        raise InputError(
            "It has no MANIFEST.csv.", "Give the folder of public sources; see docs/data.md.", str(sources)
        )
    if topology:
        build_geography(topology, sources, GEOGRAPHY)
    for part in only or PARTS:

        def labelled(stage: str, done: int, total: int, part: str = part) -> None:
            progress(f"{part}: {stage}", done, total)

        if part == "reference":
            _build_reference(sources, labelled)
            continue
        store = Store(ATLAS)
        if part in _DRIVERS:
            _build_split(store, part, sources, labelled)
            continue
        if part in VALIDATIONS:
            name, pieces = (
                part.replace("validation", "counties"),
                platformdirs.user_cache_path("life-atlas") / "studies",
            )
            with store.claiming("validation", f"atlas-{name}", replace=True):
                validate_dataset(store, _dataset(name, sources), f"atlas-{name}", VALIDATIONS[part], pieces, labelled)
            continue
        with store.claiming("run", f"atlas-{part}", replace=True):
            fit_dataset(store, _dataset(part, sources), part, f"atlas-{part}", FitOptions(), labelled, compact=True)


def _build_split(store: Store, part: str, sources: Path, progress: Progress) -> None:
    question = Question.of(store, _DRIVERS[part])
    view, runs = question.answer.view, question.answer.runs
    periods = [Period.parse(str(label)) for label in (view.since, view.period)]
    datasets = [_dataset(run.info.dataset, sources) for run in (runs[-1], runs[0])]
    fit = fit_drivers(list(zip(datasets, periods, strict=True)), list(question.key.states), progress=progress)
    flows = read_flows(sources / "covariates/irs_county_outflow_2010_2011.csv.gz")
    migration = simulate_migration(store, View(view.since_run, period=view.since), flows)
    tables = fit.tables | {"migration": migration.assign(people=three_figures(migration["people"].to_numpy()))}
    with store.claiming("drivers", f"atlas-{part}", replace=True):
        write_tables(ATLAS, f"atlas-{part}", replace(question.info(fit), migration_years=YEARS), tables)


def _build_reference(sources: Path, progress: Progress) -> None:
    # Later steps read what earlier ones wrote.
    steps: list[tuple[Callable[[Path, Path], None], Path]] = [
        (_build_catalogue, CATALOGUE_FILE),
        (build_growth, GROWTH_FILE),
        (build_schedules, SCHEDULES_FILE),
        (build_components, COMPONENTS_FILE),
        (build_ratios, RATIOS_FILE),
        (build_recent_populations, RECENT_FILE),
        (build_levels, LEVELS_FILE),
        (build_populations_by_group, BY_GROUP_FILE),
        (build_misassigned, MISASSIGNED_FILE),
        (build_drivers, DRIVERS_FILE),
        (build_merged_units, MERGED_UNITS_FILE),
        (build_covariates, COVARIATES_FILE),
        (lambda sources, target: build_traits(sources, _dataset("counties-1999-2016", sources), target), TRAITS_FILE),
    ]
    for done, (step, target) in enumerate(steps):
        progress("Tables", done, len(steps))
        step(sources, target)
    progress("Tables", len(steps), len(steps))


def _build_catalogue(sources: Path, target: Path) -> None:
    manifest = pd.read_csv(sources / "MANIFEST.csv")
    dataset_of = {f"deaths/{folder}": name for name, folder in _FOLDERS.items()}
    files = pd.DataFrame(
        {
            "dataset": manifest["local_path"].str.rsplit("/", n=1).str[0].map(dataset_of),
            "path": manifest["local_path"],
            "address": manifest["repo"] + "/" + manifest["commit"] + "/" + manifest["path_in_repo"],
            "sha256": manifest["sha256"],
        }
    )
    as_published = ~manifest["description"].str.contains("joined|converted", case=False)
    files[as_published].dropna().to_csv(target, index=False)


def _dataset(name: str, sources: Path) -> Dataset:
    if name != _STATES:
        return public_dataset(name, sources, local=sources)
    dataset = read_dataset([sources / "deaths/states/state_age_sex_race_year_1990_2009.csv.gz"])
    counts = dataset.counts
    sound = counts["first_year"] > counts["area"].map(_LAST_YEAR_WITHOUT_ORIGIN).fillna(0)
    note = Note(
        "years-without-origin",
        "Many deaths of non-Hispanic people are missing for Connecticut and Louisiana in 1990, New Hampshire to 1992, "
        "New York to 1993 and Oklahoma to 1996. Those years are predicted, and flagged no-rows.",
    )
    dataset = replace(dataset, counts=counts[sound], notes=(*dataset.notes, note), race_scheme="bridged")
    return dataset.credited_to("NCHS, through the National Cancer Institute's SEER*Stat")
