"""Damage can be cleared away: a run by `remove`, and compiled code with no help at all."""

import duckdb
import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

from estimation.engine.compiling import keep_compiled_code


@pytest.mark.parametrize("by_file_name", [False, True])
def test_a_damaged_run_can_be_removed(by_file_name, old_store, cli):
    (path,) = old_store.folder.glob("run-direct.*")
    others = set(old_store.folder.iterdir()) - {path}
    path.write_bytes(path.read_bytes()[:20_000])
    assert cli("remove", "run", path.name if by_file_name else "direct", "--store", old_store.folder).code == 0
    assert set(old_store.folder.iterdir()) == others


def test_a_run_from_a_newer_release_is_not_taken_for_a_damaged_one(old_store, cli):
    (path,) = old_store.folder.glob("run-direct.*")
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE about SET value = '999' WHERE key = 'format_version'")
    assert cli("remove", "run", "direct", "--store", old_store.folder).code == 2
    assert path.exists()


@pytest.fixture
def cache_folder(tmp_path):
    before = jax.config.values["jax_compilation_cache_dir"]
    compilation_cache.set_cache_dir(str(tmp_path))
    compilation_cache.reset_cache()
    yield tmp_path
    compilation_cache.set_cache_dir(before)
    compilation_cache.reset_cache()


@pytest.mark.slow
def test_compiled_code_that_a_kill_cut_short_is_made_again(cache_folder):
    def tripled():
        return jax.jit(lambda x: 3 * x + 0.125)(np.float32(2))

    keep_compiled_code()
    tripled()
    (entry,) = cache_folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert tripled() == 6.125
    healed = entry.stat()
    assert healed.st_size > 100
    assert tripled() == 6.125 and entry.stat().st_mtime_ns == healed.st_mtime_ns
