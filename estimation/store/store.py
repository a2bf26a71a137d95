"""A folder of datasets and runs, seen together with the bundled atlas."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar, cast

import pandas as pd
import platformdirs
from locket import LockError

from estimation.core.errors import InputError, unknown_name
from estimation.core.resources import DATA, STORE_VARIABLE
from estimation.inputs.rows.dataset import Dataset
from estimation.store.causes import StoredCauses
from estimation.store.contents import contents_table
from estimation.store.datasets import StoredDataset, write_dataset
from estimation.store.files import SUFFIX, DamagedError, StoredFile, not_saved, slug
from estimation.store.locks import claim, discard_abandoned
from estimation.store.privacy import DOWNLOADS, make_private_folder, make_store_private
from estimation.store.retired import why_retired
from estimation.store.runs import Run
from estimation.store.tables import StoredDrivers, StoredValidation

ATLAS = (DATA / "atlas").resolve()
ATLAS_VARIABLE = "LIFE_ATLAS_ATLAS"
File = TypeVar("File", bound=StoredFile)
_KINDS: dict[str, type[StoredFile]] = {
    "run": Run,
    "dataset": StoredDataset,
    "validation": StoredValidation,
    "drivers": StoredDrivers,
    "causes": StoredCauses,
}
_LONGEST_NAME = 80
_ROOM_FOR_A_NUMBER = 10

# A file never changes, so one connection to it serves every visitor. The key says too whether it is seen as bundled.
_open_files: dict[tuple[Path, bool], StoredFile] = {}


def close_files() -> None:
    """Close every file, in a long-lived process that is not using them: Windows cannot delete a file that is open."""
    while _open_files:
        _, file = _open_files.popitem()
        file.close()


def undo_saving(path: Path) -> None:
    """Delete a new file. It is not closed, since another thread may be reading it, but closes when none is."""
    _open_files.pop((path, False), None)
    path.unlink(missing_ok=True)


class Store:
    """A folder of your datasets and runs, seen together with the runs of the bundled atlas.

    Parameters
    ----------
    folder
        By default ``$LIFE_ATLAS_STORE``, or else your user data directory. It is made when something is first
        saved, and only its owner can open it.
    atlas
        A folder of runs to see in place of the bundled ones. By default ``$LIFE_ATLAS_ATLAS``, if that is set.

    Attributes
    ----------
    problems
        Why each file that could not be read was passed over, by its path.

    Examples
    --------
    >>> from estimation import Store, simulate
    >>> store = Store("my-store")
    >>> store.save_dataset("delaware", simulate(["DE"], "2019"))
    >>> store.contents().query("name == 'delaware'")[["kind", "states", "periods"]].values.tolist()
    [['dataset', 'DE', '2019']]
    >>> store.remove("dataset", "delaware")
    >>> "delaware" in store.datasets()
    False
    """

    def __init__(self, folder: Path | str | None = None, atlas: Path | str | None = None) -> None:
        folder = folder or os.environ.get(STORE_VARIABLE) or platformdirs.user_data_dir("life-atlas")
        self.folder = Path(folder).resolve()
        if self.folder == ATLAS:  # Opened for its own sake, as reference data.
            atlas = ATLAS
        self.atlas = Path(atlas or os.environ.get(ATLAS_VARIABLE) or ATLAS).resolve()
        self.problems: dict[Path, str] = {}
        self._tidy()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and (self.folder, self.atlas) == (other.folder, other.atlas)

    def __hash__(self) -> int:
        return hash((self.folder, self.atlas))

    def runs(self) -> dict[str, Run]:
        """Return the runs by name, oldest first, the bundled ones included."""
        return self._by_name("run", Run)

    def datasets(self) -> dict[str, StoredDataset]:
        """Return the datasets by name, oldest first. `dataset` reads the counts of one."""
        return self._by_name("dataset", StoredDataset)

    def validations(self) -> dict[str, StoredValidation]:
        """Return the validations by name, oldest first, the bundled ones included."""
        return self._by_name("validation", StoredValidation)

    def drivers(self) -> dict[str, StoredDrivers]:
        """Return the splits of a change into its drivers by name, oldest first, the bundled ones included."""
        return self._by_name("drivers", StoredDrivers)

    def causes(self) -> dict[str, StoredCauses]:
        """Return the fits of causes of death by name, oldest first, the bundled one included."""
        return self._by_name("causes", StoredCauses)

    def contents(self) -> pd.DataFrame:
        """List every run, dataset, validation, split and fit of causes, a row for each, as ``life-atlas runs`` does."""
        files: list[StoredFile] = []
        for kind, file_type in _KINDS.items():
            files += self._by_name(kind, file_type).values()
        return contents_table(files)

    def run(self, name: str) -> Run:
        """Return the run of that name. An `InputError` says if there is none, or if its file cannot be read."""
        runs = self.runs()
        if name not in runs:
            raise self._why_unreadable("run", name) or why_retired(name) or unknown_name("run", name, runs)
        return runs[name]

    def dataset(self, name: str) -> Dataset:
        """Read the counts of a dataset. An `InputError` says if there is none, or if its file cannot be read."""
        datasets = self.datasets()
        if name not in datasets:
            error = unknown_name("dataset", name, datasets)
            remedy = f"{error.remedy} Make one with `life-atlas download`, `load` or `simulate`."
            raise self._why_unreadable("dataset", name) or InputError(error.cause, remedy)
        return datasets[name].read()

    def save_dataset(self, name: str, dataset: Dataset, replace: bool = False) -> None:
        """Keep a dataset for `fit` and `validate`. Saving the same files again under the same name changes nothing.

        Parameters
        ----------
        name
            Any text of up to 80 characters, on one line.
        dataset
            What `read_dataset` or `simulate` returned.
        replace
            Whether to replace a dataset of the same name. The old one is deleted only once the new one is whole.
        """
        stored = self.datasets().get(name)
        if stored and not replace and stored.holds(dataset):
            return
        with self.claiming("dataset", name, replace):
            write_dataset(self.folder, name, dataset)

    def remove(self, kind: str, name: str) -> None:
        """Delete a file for good, even if it is damaged. The bundled ones cannot be deleted.

        Parameters
        ----------
        kind
            ``run``, ``dataset``, ``validation``, ``drivers`` or ``causes``.
        name
            Its name, or that of its file.
        """
        files = self._meant_by(kind, name)
        if not files:
            names = [file.name for file in self._unbundled(kind)]
            raise self._why_unreadable(kind, name) or unknown_name(kind, name, names)
        for file in files:
            file.delete()

    def damaged(self, kind: str) -> list[StoredFile]:
        """List the store's own files that cannot be opened, and not because they are newer, in use or forbidden."""
        files = [self._opened(_KINDS[kind], path) for path in sorted(self.folder.glob(f"{kind}-*{SUFFIX}"))]
        return [file for file in files if isinstance(_error_on_opening(file), DamagedError)]

    def check_name(self, kind: str, name: str, replace: bool = False) -> None:
        """Refuse a name that a new file could not take."""
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
            remedy = f"Use up to {_LONGEST_NAME} characters on one line, with no space at either end."
            raise InputError(f"{name!r} cannot name a {kind}.", remedy)
        if self._replaceable(kind, name) and not replace:
            raise InputError(f"There is already a {kind} named '{name}'.", "Choose another name, or add --replace.")

    def free_name(self, kind: str, stem: str) -> str:
        """Return the stem, with a number after it if it is taken."""
        taken = self._by_name(kind, _KINDS[kind])
        stem = stem[: _LONGEST_NAME - _ROOM_FOR_A_NUMBER]
        name = stem
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        return name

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
            older = self._replaceable(kind, name)
            yield
            for file in older:
                file.delete()
            self._tidy()  # Downloads and studies come with the modes that their libraries give.

    def _tidy(self) -> None:
        """Delete what killed processes left, and close the store to everyone but its owner. An atlas stays open."""
        discard_abandoned(self.folder)
        discard_abandoned(self.folder / DOWNLOADS)
        if self.folder != self.atlas:
            make_store_private(self.folder)

    def _opened(self, file_type: type[File], path: Path) -> File:
        bundled = path.parent == self.atlas
        return cast(File, _open_files.setdefault((path, bundled), file_type(path, bundled)))

    def _files(self, kind: str, file_type: type[File]) -> list[File]:
        """List those that can be read, oldest first, and put the others in `problems`."""
        self.problems = {path: problem for path, problem in self.problems.items() if path.exists()}
        pattern = f"{kind}-*{SUFFIX}"
        files = []
        for path in sorted({*self.atlas.glob(pattern), *self.folder.glob(pattern)}):
            file = self._opened(file_type, path)
            error = _error_on_opening(file)
            if error is None:
                files.append(file)
                self.problems.pop(path, None)
            elif path.exists():  # Or another process has just removed it.
                self.problems[path] = str(error)
        return sorted(files, key=lambda file: file.created)

    def _by_name(self, kind: str, file_type: type[File]) -> dict[str, File]:
        """Of two files with one name, the newer wins."""
        return {file.name: file for file in self._files(kind, file_type)}

    def _unbundled(self, kind: str) -> list[StoredFile]:
        return [file for file in self._files(kind, _KINDS[kind]) if not file.bundled]

    def _replaceable(self, kind: str, name: str) -> list[StoredFile]:
        """List the files of that name. Only the store that is the atlas itself may replace bundled ones."""
        files = [file for file in self._files(kind, _KINDS[kind]) if file.name == name]
        if self.folder != self.atlas and any(file.bundled for file in files):
            raise InputError(f"'{name}' is the name of a bundled {kind}.", "Choose another.")
        return files

    def _meant_by(self, kind: str, name: str) -> list[StoredFile]:
        """Find files by their name, or else by their file's, since a damaged file cannot tell its name."""
        damaged = self.damaged(kind)
        return (
            self._replaceable(kind, name)
            or [file for file in self._unbundled(kind) + damaged if file.path.name == name]
            or [file for file in damaged if file.path.match(_pattern_of(kind, name))]
        )

    def _why_unreadable(self, kind: str, name: str) -> InputError | None:
        """Say why the file that seems to have this name was passed over."""
        for path in self.folder.glob(_pattern_of(kind, name)):
            if error := _error_on_opening(self._opened(_KINDS[kind], path)):
                return error
        return None


def _pattern_of(kind: str, name: str) -> str:
    return f"{kind}-{slug(name)}.*{SUFFIX}"


def _error_on_opening(file: StoredFile) -> InputError | None:
    try:
        _ = file.info
    except InputError as error:
        return error
    return None
