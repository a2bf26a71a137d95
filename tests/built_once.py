"""Folders that take long to fill. Each is built once for all the workers of a test run, and then only read.

Set KEEP_TEST_STORES to a folder to keep them between runs, for as long as the code that makes them is unchanged.
"""

import hashlib
import os
import shutil
from pathlib import Path

import locket

from estimation.core.checksums import code_checksum
from estimation.core.resources import DATA

_as_built = {}


def built_once(tmp_path_factory, name, build):
    """Return the folder that `build` has filled, in this process or in another."""
    folder = _shared_folder(tmp_path_factory) / name
    finished = folder.with_suffix(".finished")
    with locket.lock_file(folder.with_suffix(".lock")):
        if not finished.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            finished.touch()
    _as_built[folder] = listing(folder)
    return folder


def newly_changed():
    """Name the files of built folders that have been added, changed or deleted since this was last asked."""
    changed = set()
    for folder, before in _as_built.items():
        _as_built[folder] = listing(folder)
        changed |= {path for path, _ in before.items() ^ _as_built[folder].items()}
    return changed


def listing(folder):
    """Give the size, time and mode of every file within."""
    statuses = {path: path.stat() for path in folder.rglob("*") if path.is_file()}
    return {path: (status.st_size, status.st_mtime_ns, status.st_mode) for path, status in statuses.items()}


def _shared_folder(tmp_path_factory):
    if kept := os.environ.get("KEEP_TEST_STORES"):
        folder = Path(kept).resolve() / _checksum()
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    # Each worker's folder lies within the run's.
    folder = tmp_path_factory.getbasetemp()
    return folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder


def _checksum():
    names = ("conftest.py", "coded_causes.py", "coded_groups.py", "coded_run.py", "samples.py", "small_atlas.py")
    recipes = [Path(__file__).with_name(name) for name in names]
    checksum = hashlib.sha256(code_checksum().encode())
    for path in [*recipes, *sorted(DATA.glob("*/*"))]:
        checksum.update(path.read_bytes())
    return checksum.hexdigest()[:16]
