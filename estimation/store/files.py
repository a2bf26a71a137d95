"""A store's files: written once in a workspace, moved in when whole, then only ever read."""

import glob
import json
import os
import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
from cattrs.errors import CattrsError

from estimation.core.errors import InputError
from estimation.store.about import Info, as_about, info_from
from estimation.store.info import Coverage
from estimation.store.locks import workspace
from estimation.store.privacy import make_private

FORMAT_VERSION = 2
SUFFIX = ".duckdb"
_COMPANION = ".companion"
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# Small blocks, since the default of 256 kB makes a small run several times larger than its contents.
# In any smaller, DuckDB does not pack 32-bit integers.
_BLOCK_BYTES = 32_768
_QUIET = "SET enable_progress_bar = false"  # It would go to standard output.
_UNREADABLE = (duckdb.IOException, duckdb.CatalogException, duckdb.SerializationException, duckdb.FatalException)
_NEWER = "It was written by a newer Life Atlas.", "Upgrade to open it."
_REMOVED = "It has been removed.", "Choose another."
_IN_USE = "Another program has it open for writing.", "Close it there, or open it there as read-only."
# By what DuckDB says.
_NOT_DAMAGED = {
    "database file with version number": _NEWER,
    "newer version of DuckDB": _NEWER,
    "Could not set lock": _IN_USE,
    "used by another process": _IN_USE,
    "Permission denied": ("You may not read it.", "Ask its owner for permission."),
}

saving_watchers: list[Callable[[Path], None]] = []
"""Each is told a new file's path just before the file is there, so that a job that is killed can be undone."""


class DamagedError(InputError):
    """A file that no version of Life Atlas can read, and that may therefore be removed unread."""


def slug(name: str) -> str:
    """Any name as part of a file's."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-") or "x"


def not_saved(kind: str, folder: Path, error: Exception) -> InputError:
    # DuckDB's messages end with the system's.
    reason = getattr(error, "strerror", None) or str(error).rpartition(": ")[2]
    remedy = "Check that the folder can be written to and that its disk has room, or choose another with --store."
    return InputError(
        f"The {kind} could not be saved ({reason}); nothing that was stored is lost.", remedy, str(folder)
    )


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _companion_of(path: Path, table: str) -> Path:
    return path.with_suffix(f".{table}{_COMPANION}")


@contextmanager
def _creating(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    with duckdb.connect(path, config=_OFFLINE | {"default_block_size": _BLOCK_BYTES}) as connection:
        yield connection.execute(_QUIET)
        # Closing would do this too, but would say nothing if the disk were full.
        connection.execute("CHECKPOINT")
    _flush(path)
    make_private(path)


def _reading(path: Path) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(path, read_only=True, config=_OFFLINE | {"enable_external_access": False})


def insert(connection: duckdb.DuckDBPyConnection, table: str, rows: pd.DataFrame | pa.Table) -> None:
    # DuckDB finds `rows` by its name. Registered as a view, it would stay in memory until the commit.
    connection.execute(f"INSERT INTO {table} BY NAME FROM rows")


@dataclass(frozen=True)
class NewFile:
    """A file that is being written. It is whole once its tables are filled and it is described."""

    connection: duckdb.DuckDBPyConnection
    kind: str
    name: str
    path: Path
    companions: dict[str, Path] = field(default_factory=dict)

    def companion(self, table: str) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        """Make a second file for one table. It moves, is deleted and is found damaged together with this one."""
        self.companions[table] = _companion_of(self.path, table)
        return _creating(self.companions[table])

    def describe(self, info: Coverage, **others: Any) -> None:
        """Write its `about` table."""
        created = datetime.now(UTC).isoformat()
        head = {"format_version": FORMAT_VERSION, "kind": self.kind, "name": self.name, "created": created}
        if self.companions:
            others["companions"] = {table: path.stat().st_size for table, path in self.companions.items()}
        about = as_about(info) | others | head
        self.connection.execute("CREATE TABLE about (key VARCHAR, value VARCHAR)")
        insert(self.connection, "about", pa.table({"key": list(about), "value": list(map(json.dumps, about.values()))}))


@contextmanager
def writing(folder: Path, kind: str, name: str) -> Iterator[NewFile]:
    """Give a new file to fill, and move it into the folder only if that ends well."""
    try:
        with workspace(folder) as unfinished:
            # DuckDB serves stale rows from a path that it has open, so no name is ever used twice.
            path = unfinished / f"{kind}-{slug(name)}.{secrets.token_hex(4)}{SUFFIX}"
            with _creating(path) as connection:
                file = NewFile(connection, kind, name, path)
                yield file
            # The file goes last, so that it is never seen without its companions.
            for finished in [*file.companions.values(), path]:
                for watcher in saving_watchers:
                    watcher(folder / finished.name)
                finished.rename(folder / finished.name)
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise not_saved(kind, folder, error) from None
    # So that a power cut cannot undo the renaming, yet keep the deletion of what it replaces. Windows cannot.
    with suppress(OSError):
        _flush(folder)


class StoredFile:
    """Safe to share among threads: each query has a cursor of its own."""

    def __init__(self, path: Path, bundled: bool = False) -> None:
        self.path = path
        self.bundled = bundled

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return _reading(self.path)

    @contextmanager
    def _cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with self._connection.cursor() as cursor:
                yield cursor
        except _UNREADABLE as error:
            raise self._refusal(str(error)) from None

    def select(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        with self._cursor() as cursor:
            return cursor.execute(sql, parameters).df()

    def all_records(self, table: str) -> list[tuple[Any, ...]]:
        """Give a short table as Python's own values, whether it is in this file or in a companion."""
        if table not in self.about.get("companions", {}):
            with self._cursor() as cursor:
                return cursor.execute(f"FROM {table}").fetchall()
        companion = _companion_of(self.path, table)
        try:
            with _reading(companion) as connection:
                return connection.execute(f"FROM {table}").fetchall()
        except _UNREADABLE as error:
            raise self._refusal(str(error), companion) from None

    def whole(self, table: str) -> pd.DataFrame:
        """Through Arrow, since a Python string for every cell would take four times the memory."""
        with self._cursor() as cursor:
            return cursor.execute(_QUIET).execute(f"FROM {table}").to_arrow_table().to_pandas()

    def _refusal(self, reason: str, companion: Path | None = None) -> InputError:
        """Only a file that is really damaged should be deleted."""
        if not self.path.exists():
            return InputError(*_REMOVED, str(self.path))
        for sign, words in _NOT_DAMAGED.items():
            if sign in reason:
                return InputError(*words, str(companion or self.path))
        removal = f"life-atlas remove {self.path.name.partition('-')[0]} {self.path.name}"
        remedy = f"Restore it from a copy, or remove it with `{removal}` and load or fit it again."
        if self.bundled:
            remedy = "Install Life Atlas again."
        cause = "It is damaged, or not a Life Atlas file."
        if companion:
            cause = f"Its companion file {companion.name} is {'damaged' if companion.exists() else 'missing'}."
        return DamagedError(cause, remedy, str(self.path))

    @cached_property
    def about(self) -> dict[str, Any]:
        """The file's `about` table, as docs/store.md describes it. Our own code reads the typed `info` instead."""
        try:
            with self._cursor() as cursor:
                rows = cursor.execute("SELECT key, value FROM about").fetchall()
            about = {key: json.loads(value) for key, value in rows}
            if about["format_version"] > FORMAT_VERSION:
                raise InputError(*_NEWER, str(self.path))
            for table, size in dict(about.get("companions", {})).items():
                companion = _companion_of(self.path, table)
                if not companion.is_file() or companion.stat().st_size != size:
                    raise self._refusal("", companion)
            return about | {key: str(about[key]) for key in ("kind", "name", "created")}
        except InputError:
            self.close()  # So that a copy put in its place is read afresh.
            raise
        except (duckdb.Error, KeyError, TypeError, ValueError) as error:
            self.close()
            raise self._refusal(str(error)) from None

    def _info(self, kind: type[Info]) -> Info:
        about = self.about
        try:
            return info_from(about, kind)
        except (CattrsError, KeyError, TypeError, ValueError) as error:
            self.close()
            vars(self).pop("about", None)  # So that a copy put in its place is read afresh.
            raise self._refusal(str(error)) from None

    @property
    def info(self) -> Coverage:
        return self._info(Coverage)

    @property
    def kind(self) -> str:
        return self.about["kind"]

    @property
    def name(self) -> str:
        return self.about["name"]

    @property
    def created(self) -> str:
        """In ISO 8601, and so in order of time when sorted."""
        return self.about["created"]

    def close(self) -> None:
        if "_connection" in vars(self):
            vars(self).pop("_connection").close()

    def delete(self) -> None:
        self.close()
        try:
            # By their names, since a damaged file cannot list its companions.
            companions = self.path.parent.glob(f"{glob.escape(self.path.stem)}.*{_COMPANION}")
            for path in [self.path, *companions]:
                path.unlink(missing_ok=True)
        except OSError as error:
            remedy = "Close any program that has it open, and check that its folder can be written to."
            raise InputError(f"It could not be deleted ({error.strerror}).", remedy, str(self.path)) from None
