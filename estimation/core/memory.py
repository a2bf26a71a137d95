"""A large fit makes and drops arrays of the same sizes thousands of times, and memory is slow to use when it is new.

Only glibc is told how to keep it. The numbers are those of its `mallopt`.
"""

import ctypes
import platform

_TRIM_THRESHOLD = -1
_MMAP_MAX = -4
_ARENA_MAX = -8
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def keep_freed_memory() -> None:
    """Use it again, and do not return it to the system. Call this before any library has started a thread."""
    if _GLIBC:
        # Threads would get arenas of their own, which cannot hold a large array.
        for setting, value in {_ARENA_MAX: 1, _MMAP_MAX: 0, _TRIM_THRESHOLD: -1}.items():
            _GLIBC.mallopt(setting, value)


def return_freed_memory() -> None:
    """Call it between stages, since the next has arrays of other sizes, and DuckDB keeps its memory apart."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
