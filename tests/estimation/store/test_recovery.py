"""Damage can be cleared away: a run by `remove`, and compiled code with no help at all."""

import os
import subprocess
import sys

import duckdb
import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

from estimation.engine import compiling
from estimation.engine.compiling import compiled, keep_compiled_code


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


TRACED = []


def halved(x):
    TRACED.append(x)
    return x / 2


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


@pytest.mark.slow
def test_a_kept_program_is_not_traced_again_unless_it_is_damaged_or_its_types_differ(cache_folder):
    def as_in_a_new_process(x):
        TRACED.clear()
        return compiled(halved)(x).tolist(), len(TRACED)

    pair = np.array([2.0, 6.0])
    assert as_in_a_new_process(pair) == ([1, 3], 1)
    assert as_in_a_new_process(2 * pair) == ([2, 6], 0)
    (program,) = (cache_folder / "programs").iterdir()
    program.write_bytes(program.read_bytes()[:100])
    assert as_in_a_new_process(pair) == ([1, 3], 1)
    assert as_in_a_new_process(pair) == ([1, 3], 0)
    assert as_in_a_new_process(pair[:1]) == ([1], 1)
    assert as_in_a_new_process(pair.astype("float32")) == ([1, 3], 1)


@pytest.mark.slow
def test_the_programs_that_some_work_last_used_are_loaded_ahead_and_a_damaged_one_is_made_again(
    cache_folder, monkeypatch
):
    def as_in_a_new_process(work):
        monkeypatch.setattr(compiling, "_used", [])
        TRACED.clear()
        with compiling.loading_ahead(work):
            ahead = [future.result() is not None for future in compiling._coming.values()]
            assert compiled(halved)(np.array([2.0])).tolist() == [1]
        return ahead, len(TRACED)

    assert as_in_a_new_process("Ohio") == ([], 1)
    assert as_in_a_new_process("Ohio") == ([True], 0)
    assert as_in_a_new_process("Utah") == ([], 0)
    (cache_folder / "programs" / compiling._used[0]).write_bytes(b"cut short")
    assert as_in_a_new_process("Ohio") == ([False], 1)
    for path in (cache_folder / "programs").iterdir():
        path.write_bytes(b"\xff/ not a list")
    assert as_in_a_new_process("Ohio") == ([], 1)


@pytest.mark.slow
def test_a_kept_program_that_calls_lapack_runs_in_a_new_process(tmp_path):
    program = (
        "import jax, numpy; from estimation.engine.compiling import compiled;"
        "print(compiled(lambda x: jax.numpy.linalg.cholesky(x))(numpy.array([[9.0]])).item())"
    )
    kept_here = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    for _ in range(2):
        assert float(subprocess.check_output([sys.executable, "-c", program], env=kept_here)) == 3
    assert len(list((tmp_path / "programs").iterdir())) == 1
