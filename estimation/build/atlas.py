"""Everything under `data/` that is estimated, from a folder of the public sources."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
import platformdirs

from estimation.adjustment.misreporting import RATIOS_FILE
from estimation.build.components import build_components
from estimation.build.covariates import build_covariates
from estimation.build.geography import build_geography
from estimation.build.growth import build_growth
from estimation.build.national import build_ratios, build_schedules, build_traits
from estimation.build.populations import build_populations_by_group, build_recent_populations
from estimation.errors import InputError, unknown_name
from estimation.fitting import fit_dataset
from estimation.geography.areas import GEOGRAPHY, TRAITS_FILE
from estimation.inputs.bundled_populations import BY_GROUP_FILE, RECENT_FILE
from estimation.inputs.dataset import Dataset, read_dataset
from estimation.inputs.download import CATALOGUE_FILE, public_dataset
from estimation.lifetables.growth import GROWTH_FILE
from estimation.models.joint import COMPONENTS_FILE
from estimation.options import FitOptions
from estimation.preparation.reference import COVARIATES_FILE
from estimation.progress import Progress, silent
from estimation.schedules import SCHEDULES_FILE
from estimation.store.store import ATLAS, Store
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
PARTS = ("reference", *_FOLDERS, _STATES, *VALIDATIONS)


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


def _build_reference(sources: Path, progress: Progress) -> None:
    # Later steps read what earlier ones wrote.
    steps: list[tuple[Callable[[Path, Path], None], Path]] = [
        (_build_catalogue, CATALOGUE_FILE),
        (build_growth, GROWTH_FILE),
        (build_schedules, SCHEDULES_FILE),
        (build_components, COMPONENTS_FILE),
        (build_ratios, RATIOS_FILE),
        (build_recent_populations, RECENT_FILE),
        (build_populations_by_group, BY_GROUP_FILE),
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
    note = (
        "Many deaths of non-Hispanic people are missing for Connecticut and Louisiana in 1990, New Hampshire to 1992, "
        "New York to 1993 and Oklahoma to 1996. Those years are predicted, and flagged no-rows."
    )
    dataset = replace(dataset, counts=counts[sound], notes=[*dataset.notes, note], race_scheme="bridged")
    return dataset.credited_to("NCHS, through the National Cancer Institute's SEER*Stat")
