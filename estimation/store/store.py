"""A folder of datasets and runs, seen together with the bundled atlas."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import platformdirs
from locket import LockError

from estimation.core.errors import InputError, some, unknown_name
from estimation.geography.areas import states
from estimation.inputs.rows.dataset import Dataset
from estimation.store.datasets import StoredDataset, write_dataset
from estimation.store.files import SUFFIX, DamagedError, StoredFile, not_saved, slug
from estimation.store.locks import claim, discard_abandoned
from estimation.store.privacy import ATLAS, DOWNLOADS, make_private_folder, make_store_private
from estimation.store.runs import Run
from estimation.store.tables import StoredDrivers, StoredValidation

STORE_VARIABLE = "LIFE_ATLAS_STORE"
File = TypeVar("File", bound=StoredFile)
_KINDS: dict[str, type[StoredFile]] = {
    "run": Run,
    "dataset": StoredDataset,
    "validation": StoredValidation,
    "drivers": StoredDrivers,
}
_LONGEST_NAME = 80


# A file never changes, so one connection to it serves every visitor.
_OPEN_FILES: dict[Path, Any] = {}


def _opened(kind: type[File], path: Path) -> File:
    return _OPEN_FILES.setdefault(path, kind(path, bundled=path.parent == ATLAS))


def close_files() -> None:
    """For a long-lived process that is not using them: Windows cannot delete a file that is open."""
    while _OPEN_FILES:
        _OPEN_FILES.popitem()[1].close()


def undo_saving(path: Path) -> None:
    """Delete a new file. It is not closed, since another thread may be reading it, but closes when none is."""
    _OPEN_FILES.pop(path, None)
    path.unlink(missing_ok=True)


class Store:
    """`folder` defaults to $LIFE_ATLAS_STORE, else the user's data directory. `problems` names unreadable files."""

    def __init__(self, folder: Path | str | None = None) -> None:
        self.folder = Path(
            folder or os.environ.get(STORE_VARIABLE) or platformdirs.user_data_dir("life-atlas")
        ).resolve()
        self.problems: dict[Path, str] = {}
        self._tidy()

    def _tidy(self) -> None:
        """Delete what killed processes left, and close the store to everyone but its owner."""
        discard_abandoned(self.folder)
        discard_abandoned(self.folder / DOWNLOADS)
        make_store_private(self.folder)

    def _files(self, prefix: str, kind: type[File]) -> list[File]:
        """Oldest first, so that a newer file of the same name wins."""
        files = []
        self.problems = {path: problem for path, problem in self.problems.items() if path.exists()}
        for path in sorted({*ATLAS.glob(f"{prefix}-*{SUFFIX}"), *self.folder.glob(f"{prefix}-*{SUFFIX}")}):
            try:
                files.append((_opened(kind, path).created, path))
                self.problems.pop(path, None)
            except InputError as error:
                if path.exists():  # Or another process has just removed it.
                    self.problems[path] = str(error)
        return [_opened(kind, path) for _, path in sorted(files)]

    def _by_name(self, prefix: str, kind: type[File]) -> dict[str, File]:
        return {file.name: file for file in self._files(prefix, kind)}

    def runs(self) -> dict[str, Run]:
        """The runs by name, oldest first, the bundled ones included."""
        return self._by_name("run", Run)

    def datasets(self) -> dict[str, StoredDataset]:
        """The datasets by name, oldest first. `dataset` reads the counts of one."""
        return self._by_name("dataset", StoredDataset)

    def validations(self) -> dict[str, StoredValidation]:
        return self._by_name("validation", StoredValidation)

    def drivers(self) -> dict[str, StoredDrivers]:
        return self._by_name("drivers", StoredDrivers)

    def _unreadable(self, kind: str, name: str) -> InputError | None:
        """Why the file that seems to have this name was passed over."""
        for path in self.folder.glob(f"{kind}-{slug(name)}.*{SUFFIX}"):
            try:
                _ = _opened(_KINDS[kind], path).about
            except InputError as error:
                return error
        return None

    def run(self, name: str) -> Run:
        if name not in (runs := self.runs()):
            raise self._unreadable("run", name) or unknown_name("run", name, runs)
        return runs[name]

    def dataset(self, name: str) -> Dataset:
        if name not in (datasets := self.datasets()):
            error = unknown_name("dataset", name, datasets)
            remedy = f"{error.remedy} Make one with `life-atlas download`, `load` or `simulate`."
            raise self._unreadable("dataset", name) or InputError(error.cause, remedy)
        return datasets[name].read()

    def save_dataset(self, name: str, dataset: Dataset, replace: bool = False) -> None:
        """Saving the same files again under the same name changes nothing."""
        stored = self.datasets().get(name)
        if stored and not replace and stored.holds(dataset):
            return
        with self.claiming("dataset", name, replace):
            write_dataset(self.folder, name, dataset)

    def _named(self, kind: str, name: str) -> list[StoredFile]:
        files = [file for file in self._files(kind, _KINDS[kind]) if file.name == name]
        if self.folder != ATLAS and any(file.bundled for file in files):
            raise InputError(f"'{name}' is the name of a bundled {kind}.", "Choose another.")
        return files

    def check_name(self, kind: str, name: str, replace: bool = False) -> None:
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
            remedy = f"Use up to {_LONGEST_NAME} characters on one line, with no space at either end."
            raise InputError(f"{name!r} cannot name a {kind}.", remedy)
        if self._named(kind, name) and not replace:
            raise InputError(f"There is already a {kind} named '{name}'.", "Choose another name, or add --replace.")

    def free_name(self, kind: str, stem: str) -> str:
        taken, stem = {file.name for file in self._files(kind, _KINDS[kind])}, stem[: _LONGEST_NAME - 10]
        return next(name for n in count(1) if (name := stem if n == 1 else f"{stem}-{n}") not in taken)

    @contextmanager
    def claiming(self, kind: str, name: str, replace: bool) -> Iterator[None]:
        """Hold a name during the work, and remove what it replaces only once the new file is whole."""
        self.check_name(kind, name, replace)
        with ExitStack() as held:
            try:
                make_private_folder(self.folder)
                held.enter_context(claim(self.folder, f"{kind} {name}"))
            except LockError:
                remedy = "Wait until it has finished, or choose another name."
                raise InputError(f"Another job is making a {kind} named '{name}'.", remedy) from None
            except OSError as error:
                raise not_saved(kind, self.folder, error) from None
            self.check_name(kind, name, replace)  # Another writer may just have finished.
            older = self._named(kind, name)
            yield
            for file in older:
                file.delete()
            self._tidy()  # Downloads and studies come with the modes that their libraries give.

    def damaged(self, kind: str) -> list[StoredFile]:
        """The store's own files that cannot be opened, and not because they are newer, in use or forbidden."""
        files = []
        for path in sorted(self.folder.glob(f"{kind}-*{SUFFIX}")):
            file = _opened(_KINDS[kind], path)
            try:
                _ = file.about
            except InputError as error:
                if isinstance(error, DamagedError):
                    files.append(file)
        return files

    def _meant_by(self, kind: str, name: str) -> list[StoredFile]:
        """A damaged file cannot tell its name, so it is known by its file's."""
        by_file_name = [file for file in self._files(kind, _KINDS[kind]) if not file.bundled] + self.damaged(kind)
        return (
            self._named(kind, name)
            or [file for file in by_file_name if file.path.name == name]
            or [file for file in self.damaged(kind) if file.path.name.startswith(f"{kind}-{slug(name)}.")]
        )

    def remove(self, kind: str, name: str) -> None:
        """Delete one for good, even if it is damaged. `name` may also be that of its file."""
        if not (files := self._meant_by(kind, name)):
            own = [file.name for file in self._files(kind, _KINDS[kind]) if not file.bundled]
            raise self._unreadable(kind, name) or unknown_name(kind, name, own)
        for file in files:
            file.delete()

    def contents(self) -> pd.DataFrame:
        """A row for each file."""
        files = [file for kind, file_type in _KINDS.items() for file in self._by_name(kind, file_type).values()]
        return pd.DataFrame(map(_summary_of, files))


def _summary_of(file: StoredFile) -> dict[str, object]:
    """A row of `Store.contents`. What does not apply to its kind of file is blank."""
    about = file.about
    info = file.info
    postal = [states()["postal"].get(state, state) for state in info.states]
    return {
        "name": file.name,
        "kind": file.kind,
        "dataset": about.get("dataset", ""),
        "states": "all" if len(postal) == len(states()) else some(postal, 12).replace(",", ""),
        "periods": " ".join(info.periods) if len(info.periods) <= 3 else f"{info.periods[0]} to {info.periods[-1]}",
        "groups": " ".join(info.groups),
        **{key: about.get("settings", {}).get(key, "") for key in ("method", "preset", "rule", "draws")},
        "converged": about.get("converged", ""),
        "simulated": info.simulated,
        "bundled": file.bundled,
        "created": file.created[:19],
    }
