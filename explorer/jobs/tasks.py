"""What the worker can do. Each takes the store, a way to report progress, and arguments that JSON can hold."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from estimation import fitting, simulation
from estimation.errors import InputError
from estimation.inputs.check import check_files
from estimation.inputs.dataset import read_dataset
from estimation.inputs.download import public_dataset
from estimation.inputs.source import Absent
from estimation.options import FitOptions
from estimation.progress import Progress
from estimation.store.store import DOWNLOADS, Store


def fit(store: Store, progress: Progress, dataset: str, name: str, options: dict[str, Any]) -> str:
    settings: dict[str, Any] = {key: tuple(x) if isinstance(x, list) else x for key, x in options.items()}
    return fitting.fit(store, dataset, name, FitOptions(**settings), progress=progress).name


def download(store: Store, progress: Progress, name: str) -> str:
    dataset = public_dataset(name, store.folder / DOWNLOADS, progress=lambda _, *steps: progress("Downloading", *steps))
    store.save_dataset(name, dataset)
    return name


def simulate(store: Store, progress: Progress, name: str, states: list[str], years: str) -> str:
    progress("Simulating deaths", 0, 1)
    store.save_dataset(name, simulation.simulate(states, years))
    return name


def check(store: Store, progress: Progress, folder: str, absent: Absent | None = None) -> dict[str, Any]:
    progress("Reading the files", 0, 1)
    try:
        return asdict(check_files([Path(folder)], absent=absent).without_counts(folder))
    except InputError as error:
        raise error.within(folder) from None


def load(store: Store, progress: Progress, name: str, folder: str, absent: Absent | None = None) -> str:
    progress("Loading the files", 0, 1)
    try:
        store.save_dataset(name, read_dataset([Path(folder)], absent=absent))
    except InputError as error:
        raise error.within(folder) from None
    return name


def report(store: Store, progress: Progress, view: dict[str, Any], archive: str) -> str:
    from explorer.reports.writing import write_archive

    write_archive(store, view, Path(archive), progress)
    return archive
