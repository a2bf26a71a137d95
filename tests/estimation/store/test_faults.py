"""Whatever befalls one writer or one file, the rest of the store is whole. benchmarks/faults.py kills at random."""

import subprocess
import sys

import duckdb
import numpy as np
import pytest

from estimation import InputError, Store, View, query, read_dataset
from estimation.store.files import writing
from estimation.store.store import close_files
from tests.samples import csv, disk_full_at, rows

SLOW_WRITER = """
import sys
from estimation.store.files import writing
from estimation.store.store import Store
store = Store(sys.argv[1])
with store.claiming("dataset", "ohio", replace=True), writing(store.folder, "dataset", "ohio") as file:
    file.connection.execute("CREATE TABLE counts AS FROM range(1000)")
    print(flush=True)
    input()
"""


@pytest.fixture
def dataset(write):
    return read_dataset([write(csv(rows()))])


@pytest.fixture
def store(tmp_path, dataset):
    Store(tmp_path / "store").save_dataset("ohio", dataset)
    return Store(tmp_path / "store")


def leftovers(store):
    return {path.name for path in store.folder.iterdir() if path.suffix != ".duckdb"}


def test_a_second_writer_spares_the_first_and_clears_up_once_it_is_killed(store, dataset):
    (store.folder / "unfinished-notes.lock").touch()
    command = [sys.executable, "-c", SLOW_WRITER, store.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline()
        at_work = leftovers(store)
        with pytest.raises(InputError, match="Another job is making a dataset named 'ohio'"):
            store.save_dataset("ohio", dataset, replace=True)
        store.save_dataset("second", dataset)
        assert leftovers(store) == at_work != {"unfinished-notes.lock"}
        writer.kill()
    assert len(store.dataset("ohio").counts) == 19 and not store.problems
    store.save_dataset("ohio", dataset, replace=True)
    assert leftovers(store) == {"unfinished-notes.lock"}


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), writing(tmp_path, "run", "half") as file:
        file.connection.execute("CREATE TABLE areas AS SELECT 1")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("share", [0, 0.2, 0.4, 0.6, 0.8, 0.99])
def test_a_full_disk_keeps_what_was_to_be_replaced(store, dataset, share):
    before = store.datasets()["ohio"].path
    with disk_full_at(int(share * before.stat().st_size)), pytest.raises(InputError, match="its disk has room"):
        store.save_dataset("ohio", dataset, replace=True)
    assert list(store.folder.iterdir()) == [before]
    assert len(store.dataset("ohio").counts) == 19


def changed(sql):
    def change(path):
        with duckdb.connect(path) as connection:
            connection.execute(sql)

    return change


def from_a_newer_duckdb(path):
    """The header's second word ends with the version, and its first is a checksum of the others."""
    words = np.fromfile(path, "<u8")
    versions = words[[1, 1]] + np.array([0, 800 << 32], "<u8")
    words[0], words[1] = words[0] ^ np.bitwise_xor.reduce(versions * np.uint64(0xBF58476D1CE4E5B9)), versions[1]
    words.tofile(path)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (lambda path: path.write_text("not a database"), "damaged"),
        (changed("DELETE FROM about WHERE key = 'created'"), "damaged"),
        (changed("UPDATE about SET value = '{'"), "damaged"),
        (changed("ALTER TABLE about RENAME key TO other"), "damaged"),
        (changed("UPDATE about SET value = '3' WHERE key = 'format_version'"), "newer"),
        (from_a_newer_duckdb, "newer"),
    ],
)
def test_an_unreadable_run_is_named_and_the_rest_opens(old_store, harm, words):
    (path,) = old_store.folder.glob("run-direct.*")
    sound = path.read_bytes()
    harm(path)
    with pytest.raises(InputError, match=f"{path.name}.*{words}"):
        old_store.run("direct")
    assert list(old_store.problems) == [path]
    assert len(query(old_store, View(run="spatial")).shown) == 1
    path.write_bytes(sound)
    assert old_store.run("direct").path == path and not old_store.problems


@pytest.mark.slow
def test_damage_anywhere_in_a_run_gives_a_refusal_and_never_another_number(old_store):
    run, refusals = old_store.run("direct"), 0
    tables = run.select("SELECT table_name FROM duckdb_tables()")["table_name"]
    sound, expected = run.path.read_bytes(), {table: run.select(f"FROM {table}") for table in tables}
    for start in range(100, len(sound), 3 * 16_384):
        close_files()
        run.path.write_bytes(sound[:start] + bytes([sound[start] ^ 1]) + sound[start + 1 :])
        try:
            run = old_store.run("direct")
            assert all(run.select(f"FROM {table}").equals(content) for table, content in expected.items())
        except InputError as error:
            refusals += 1
            assert "damaged" in error.cause
    assert refusals
