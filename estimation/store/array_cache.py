"""Keeps the arrays that were used last, up to a size in bytes. `lru_cache` can only count them."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock

import numpy as np

# What a key and an empty array take, roughly, so that tiny arrays cannot pile up without end.
_OVERHEAD_BYTES = 1000


class ArrayCache:
    """Safe to share among threads, though two that miss at once both do the work."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._arrays: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, make: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the array of that key, which is read-only, and make it if it is not kept."""
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
                return self._arrays[key]
        array = make()
        array.flags.writeable = False
        with self._lock:
            if key not in self._arrays:
                self._arrays[key] = array
                self._room -= array.nbytes + _OVERHEAD_BYTES
            while self._room < 0:
                self._room += self._arrays.popitem(last=False)[1].nbytes + _OVERHEAD_BYTES
        return array
