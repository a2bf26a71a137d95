"""A large fit makes and drops arrays of the same sizes thousands of times, and memory is slow to use when it is new.

Only glibc is told how to keep it. The numbers are those of its `mallopt`.
"""

import ctypes
import platform

import pyarrow as pa

_TRIM_THRESHOLD = -1
_MMAP_MAX = -4
_ARENA_MAX = -8
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def keep_freed_memory() -> None:
    """Use it again from now on, and do not return it to the system. This is for a process that ends with its fit."""
    if _GLIBC:
        # Only the first arena can hold a large array.
        for setting, value in {_ARENA_MAX: 1, _MMAP_MAX: 0, _TRIM_THRESHOLD: -1}.items():
            _GLIBC.mallopt(setting, value)


def return_freed_memory() -> None:
    """Call it between stages, since Arrow, DuckDB and NumPy cannot use what another of them has freed."""
    pa.default_memory_pool().release_unused()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
