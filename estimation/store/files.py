"""A store's files: written once under a temporary name, renamed when whole, then only ever read."""

import json
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from estimation.errors import InputError

FORMAT_VERSION = 1
SUFFIX = ".duckdb"
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# Small blocks, since the default of 256 kB makes a small run several times larger than its contents.
_BLOCK_BYTES = 16_384


def slug(name: str) -> str:
    """Any name as part of a file's."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-") or "x"


def discard_unfinished(folder: Path, name: str) -> None:
    """What a writer that was killed left behind."""
    for leftover in folder.glob(f"*-{slug(name)}.*.partial*"):
        if leftover.is_file():
            leftover.unlink(missing_ok=True)


@contextmanager
def writing(folder: Path, kind: str, name: str, about: dict[str, Any]) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to a new file. `about` is saved last, so the caller may add to it until then."""
    # DuckDB serves stale rows from a path that it has open, so no name is ever used twice.
    final = folder / f"{kind}-{slug(name)}.{secrets.token_hex(4)}{SUFFIX}"
    partial = final.with_suffix(".partial")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with duckdb.connect(partial, config=_OFFLINE | {"default_block_size": _BLOCK_BYTES}) as connection:
            yield connection
            head = {
                "format_version": FORMAT_VERSION,
                "kind": kind,
                "name": name,
                "created": datetime.now(UTC).isoformat(),
            }
            connection.execute("CREATE TABLE about (key VARCHAR, value VARCHAR)")
            connection.executemany(
                "INSERT INTO about VALUES (?, ?)", [(k, json.dumps(v)) for k, v in (about | head).items()]
            )
        with partial.open("rb+") as whole:
            os.fsync(whole.fileno())
        partial.rename(final)
    except (OSError, duckdb.IOException) as error:
        remedy = "Check that the folder can be written to and that its disk has room, or choose another with --store."
        raise InputError(f"The {kind} could not be saved ({error}).", remedy, str(folder)) from None
    finally:
        for leftover in folder.glob(f"{partial.name}*"):
            if leftover.is_file():
                leftover.unlink()


class StoredFile:
    """Safe to share among threads: each query has a cursor of its own."""

    def __init__(self, path: Path, bundled: bool = False) -> None:
        self.path, self.bundled = path, bundled

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(self.path, read_only=True, config=_OFFLINE | {"enable_external_access": False})

    def select(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        try:
            with self._connection.cursor() as cursor:
                return cursor.execute(sql, parameters).df()
        except (duckdb.IOException, duckdb.CatalogException, duckdb.SerializationException):
            remedy = "Restore it from a copy, or delete it and load or fit it again."
            raise InputError("It is damaged, or not a Life Atlas file.", remedy, str(self.path)) from None

    @cached_property
    def about(self) -> dict[str, Any]:
        about = {key: json.loads(value) for key, value in self.select("SELECT key, value FROM about").to_numpy()}
        if about["format_version"] > FORMAT_VERSION:
            raise InputError("It was written by a newer Life Atlas.", "Upgrade to open it.", str(self.path))
        return about

    @property
    def name(self) -> str:
        return self.about["name"]

    def close(self) -> None:
        if "_connection" in vars(self):
            vars(self).pop("_connection").close()

    def delete(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)
