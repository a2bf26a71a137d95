"""Only its owner can open a store, and no other file's mode is touched."""

import os

import pandas as pd
import pytest

from estimation import Store, read_dataset
from estimation.core.progress import silent
from estimation.pipeline.tasks import LOCAL
from estimation.validation.pieces import Pieces
from tests.samples import csv, rows

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows has no modes")
STUDY = "studies/0123456789abcdef"


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(folder):
    return {path: path.stat().st_mode & 0o777 for path in [folder, *folder.rglob("*")]}


def open_to_others(folder):
    return {path for path, mode in modes(folder).items() if mode != (0o700 if path.is_dir() else 0o600)}


def fill_as_the_first_release_did(folder):
    for name in ("downloads/wonder/deaths.txt", f"{STUDY}/shrink.parquet"):
        (folder / name).parent.mkdir(parents=True)
        (folder / name).touch()
    for path in modes(folder):
        path.chmod(0o755 if path.is_dir() else 0o644)


def test_a_new_store_is_private(tmp_path, write):
    store = Store(tmp_path / "store")
    store.save_dataset("ohio", read_dataset([write(csv(rows()))]))
    Pieces(store.folder / STUDY, LOCAL, silent).made_here("piece", lambda: pd.DataFrame({"error": [0.1]}))
    assert len(modes(store.folder)) == 5
    assert not open_to_others(store.folder)


def test_an_older_store_becomes_private_when_it_is_opened(old_store):
    (old_store.folder / "printed.json").unlink()
    fill_as_the_first_release_did(old_store.folder)
    assert "spatial" in Store(old_store.folder).runs()
    assert not open_to_others(old_store.folder)


def test_a_folder_with_other_files_keeps_its_mode_and_theirs(old_store, write):
    folder, elsewhere = old_store.folder, write("", "elsewhere.duckdb")
    fill_as_the_first_release_did(folder)
    (folder / "run-link.00000000.duckdb").symlink_to(elsewhere)
    Store(folder)
    still_open = open_to_others(folder)
    assert {folder, folder / "printed.json", folder / "run-link.00000000.duckdb"} <= still_open
    assert not [path for path in still_open if path.suffix in (".duckdb", ".parquet") and not path.is_symlink()]
