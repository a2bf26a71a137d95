"""Compiling takes most of a small fit's time, so it is made quick, and its results are kept."""

import math
import os
import pickle
import secrets
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import jaxlib
import numpy as np
import platformdirs
from jax._src import compilation_cache
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from estimation.core.checksums import digest
from estimation.core.errors import InputError
from estimation.core.saving import save_files

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# These halve the time to compile for a CPU, and the code runs as fast.
QUICK = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
_WIDEST_VECTORS = {"xla_cpu_prefer_vector_width": 512}
_ONE_CORE = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
_SMALLEST_SIZE = 16
_read_compiled = compilation_cache.get_executable_and_time
# The names of the programs that this process has asked for, in order, and those that are being loaded ahead.
_used: list[str] = []
_coming: dict[Path, Future[Callable | None]] = {}


@cache
def _options(on_one_core: bool) -> dict[str, Any]:
    options = QUICK | _WIDEST_VECTORS | (_ONE_CORE if on_one_core else {})
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:  # XLA's flags change from version to version.
        return {}
    return options if jax.default_backend() == "cpu" else {}


def compiled(function: Callable[Arguments, Result], on_one_core: bool = False) -> Callable[Arguments, Result]:
    """Compile a function as `jax.jit` does, but quickly. It must not be called from another compiled one.

    Where JAX keeps compiled code, each program is also kept under its arguments' types. JAX could find it only by
    tracing the function again, which takes longer than a state's fit. Ask for `on_one_core` if its steps are too
    small to be worth sharing out.
    """
    programs: dict[Hashable, Callable[..., Result]] = {}
    compiling = threading.Lock()

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        leaves, structure = jax.tree.flatten((arguments, keywords))
        types = structure, tuple(map(jax.typeof, leaves))
        with compiling:
            if (program := programs.get(types)) is None:
                program = programs[types] = _kept_or_made(function, on_one_core, types, arguments, keywords)
        return program(*arguments, **keywords)

    return call


def _kept_or_made(function: Callable, on_one_core: bool, types: Hashable, arguments: tuple, keywords: dict) -> Callable:
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    path = _path_of(function.__module__, function.__qualname__, function.__code__.co_firstlineno, enclosed, types)
    if path:
        _used.append(path.name)
        coming = _coming.pop(path, None)
        # One that has not begun to load would wait behind the others.
        kept = _load(path) if coming is None or coming.cancel() else coming.result()
        if kept:
            return kept
    # A program that came from JAX's own cache loses its code when it is saved again. A new name is never in there.
    renamed = partial(function)
    vars(renamed)["__name__"] = f"{function.__name__}_{secrets.token_hex(8)}"
    program = jax.jit(renamed, compiler_options=_options(on_one_core)).lower(*arguments, **keywords).compile()
    if path:
        with suppress(InputError):  # A full disk only makes the next fit slower.
            save_files({path: pickle.dumps(serialize(program))}, make_folders=True)
    return program


def _load(path: Path) -> Callable | None:
    _load_lapack()
    with suppress(Exception):  # It is absent or damaged, and which error that gives depends on where.
        return deserialize_and_load(*pickle.loads(path.read_bytes()))
    return None


@contextmanager
def loading_ahead(*work: object) -> Iterator[None]:
    """Have another core load the programs that the same work last used, since its counts take as long to prepare."""
    if not (listing := _path_of(*work)):
        yield
        return
    already = len(_used)
    loader = ThreadPoolExecutor(1)
    with suppress(OSError, ValueError):
        paths = [listing.with_name(name) for name in listing.read_text(encoding="utf-8").split() if name not in _used]
        _coming.update({path: loader.submit(_load, path) for path in paths})
    try:
        yield
    finally:
        loader.shutdown(cancel_futures=True)
        _coming.clear()
    if names := _used[already:]:
        with suppress(InputError):
            save_files({listing: "\n".join(names).encode()}, make_folders=True)


@cache
def _load_lapack() -> None:
    """JAX links LAPACK only when it first translates a call to it. Until then, a kept program would crash."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2))


def _path_of(*which: object) -> Path | None:
    """Name a file after what it holds, and all else that this depends on: our code, the compiler and the processor."""
    if not (folder := jax.config.values["jax_compilation_cache_dir"]):
        return None
    compiler = jax.__version__, jaxlib.__version__, np.__version__, os.environ.get("XLA_FLAGS")
    machine = jax.devices()[0].device_kind, np.show_config(mode="dicts")["SIMD Extensions"]
    return Path(folder) / "programs" / digest(repr((which, compiler, machine)))


def usual_size(size: int) -> int:
    """Round up to one of 16, 24, 32, 48, 64 and so on. Arrays padded to these sizes share compiled code.

    Examples
    --------
    >>> [usual_size(size) for size in (3, 17, 88, 100)]
    [16, 24, 96, 128]
    """
    power = 2 ** math.ceil(math.log2(max(size, _SMALLEST_SIZE)))
    return power * 3 // 4 if _SMALLEST_SIZE < size <= power * 3 // 4 else power


def _read_compiled_or_discard(key: str, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
    """JAX writes an entry in place and never overwrites it, so one that a kill cut short must be deleted."""
    try:
        return _read_compiled(key, *arguments, **keywords)
    except Exception:  # Which one depends on the compressor, and on where the damage lies.
        for entry in Path(jax.config.values["jax_compilation_cache_dir"]).glob(f"{key}*"):
            with suppress(OSError):
                entry.unlink()
        return None, None


def keep_compiled_code() -> None:
    """Keep compiled code between runs, in the user's cache directory unless JAX has been told of another."""
    if not jax.config.values["jax_compilation_cache_dir"]:
        jax.config.update("jax_compilation_cache_dir", str(platformdirs.user_cache_path("life-atlas") / "jax"))
    # Much of the wait is small compilations, which the default minimum would leave out.
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    compilation_cache.get_executable_and_time = _read_compiled_or_discard  # type: ignore[assignment]
