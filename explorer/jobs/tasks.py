"""What the worker can do. Each takes the store, a way to report progress, and arguments of built-in types."""

from dataclasses import asdict
from typing import Any

from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.inputs.causes import read_cause_counts
from estimation.pipeline import simulation
from estimation.pipeline.causes import fit_cause_counts
from estimation.pipeline.check import check_files
from estimation.pipeline.download import public_dataset
from estimation.pipeline.fitting import write_run
from estimation.pipeline.reading import read_dataset
from estimation.store.store import DOWNLOADS, Store
from explorer.jobs import head_start
from explorer.jobs.uploaded import on_disk
from explorer.text.remedies import TAKE_OUT


def _untaken(store: Store, kind: str, name: str) -> str:
    """A name that was free when a job was asked for may have been taken while it waited."""
    taken = store.runs() if kind == "run" else store.causes() if kind == "causes" else store.datasets()
    return store.free_name(kind, name) if name in taken else name


def fit(store: Store, progress: Progress, dataset: str, name: str, options: dict[str, Any]) -> str:
    name = _untaken(store, "run", name)
    with store.claiming("run", name, replace=False):
        write_run(store, head_start.fitted(store, dataset, FitOptions(**options), progress), dataset, name, progress)
    return name


def download(store: Store, progress: Progress, name: str) -> str:
    dataset = public_dataset(name, store.folder / DOWNLOADS, progress=lambda _, *steps: progress("Downloading", *steps))
    store.save_dataset(name, dataset)
    return name


def simulate(store: Store, progress: Progress, name: str, states: list[str], years: str) -> str:
    progress("Simulating deaths", 0, 1)
    store.save_dataset(name, simulation.simulate(states, years))
    return name


def check(store: Store, progress: Progress, files: dict[str, bytes], reading: dict[str, Any]) -> dict[str, Any]:
    """`reading` holds the keywords that `check_files` and `read_dataset` share."""
    progress("Reading the files", 0, 1)
    try:
        with on_disk(files, store.folder) as folder:
            return asdict(check_files([folder], **reading).without_counts(str(folder)))
    except InputError as error:
        if error.file not in files:
            raise
        raise InputError(error.cause, f"{error.remedy} {TAKE_OUT}", error.file, error.line) from None


def load_and_fit(
    store: Store, progress: Progress, files: dict[str, bytes], reading: dict[str, Any], name: str, states: list[str]
) -> str:
    progress("Loading the files", 0, 1)
    with on_disk(files, store.folder) as folder:
        counts = read_dataset([folder], **reading)
    dataset = _untaken(store, "dataset", name)
    store.save_dataset(dataset, counts)
    del counts  # The fit reads them from the store, and needs the memory.
    return fit(store, progress, dataset, name, {"states": tuple(states)})


def fit_causes(
    store: Store, progress: Progress, files: dict[str, bytes], reading: dict[str, Any], name: str, states: list[str]
) -> str:
    progress("Loading the files", 0, 1)
    with on_disk(files, store.folder) as folder:
        counts = read_cause_counts([folder], reading["absent"], reading["covers"])
    name = _untaken(store, "causes", name)
    with store.claiming("causes", name, replace=False):
        fit_cause_counts(store, counts, name, states, progress)
    return name


def report(store: Store, progress: Progress, view: dict[str, Any]) -> bytes:
    from explorer.reports.writing import report_archive

    return report_archive(store, View(**view), progress)


def export(store: Store, progress: Progress, view: dict[str, Any]) -> tuple[str, bytes]:
    from explorer.reports.export.files import export_archive

    return export_archive(store, View(**view), progress)
