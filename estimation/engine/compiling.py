"""Compiling takes most of a small fit's time, so it is made quick, and its results are kept."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import platformdirs
from jax._src import compilation_cache

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# These halve the time to compile for a CPU, and the code runs as fast.
QUICK = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
_SMALLEST_SIZE = 16
_read_compiled = compilation_cache.get_executable_and_time


@cache
def _options() -> dict[str, Any]:
    try:
        jax.jit(lambda: 0, compiler_options=QUICK)()
    except jax.errors.JaxRuntimeError:  # XLA's flags change from version to version.
        return {}
    return QUICK if jax.default_backend() == "cpu" else {}


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function as `jax.jit` does, but quickly. It must not be called from another compiled one."""
    jitted = cache(lambda: jax.jit(function, compiler_options=_options()))

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return jitted()(*arguments, **keywords)

    return call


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
