"""Draws of every area's own coefficients. They move to a temporary file once large, so that memory stays flat."""

import math
import tempfile
import threading
import weakref

import numpy as np

from estimation.core.errors import InputError
from estimation.engine.arrays import Values

_MOST_BYTES_IN_MEMORY = 256 * 2**20


class Spool:
    """Draws that are written a batch at a time, and then read a few areas at a time, from any thread.

    Parameters
    ----------
    areas, width, batch_size
        The shape of each batch: (area, local coefficient, draw).
    """

    def __init__(self, areas: int, width: int, batch_size: int) -> None:
        self._areas = areas
        self._width = width
        self._batch_size = batch_size
        self._batches = 0
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    @classmethod
    def of(cls, batches: np.ndarray) -> "Spool":
        """Hold draws of shape (batch, area, local coefficient, draw within the batch)."""
        spool = cls(*batches.shape[1:])
        for batch in batches:
            spool.append(batch)
        return spool

    def append(self, draws: Values) -> None:
        """Write one batch. All batches come before the first reading."""
        try:
            self._file.write(np.ascontiguousarray(draws, "float32").data)
            self._file.flush()
        except OSError as error:
            cause = f"The draws could not be kept ({error.strerror})."
            remedy = "Make room, ask for fewer draws, or set TMPDIR to a folder on another disk."
            raise InputError(cause, remedy, tempfile.gettempdir()) from None
        self._batches += 1

    def read(self, areas: np.ndarray, draws: int) -> np.ndarray:
        """Read the batches that hold the first `draws`, as (batch, area, local coefficient, draw within the batch)."""
        batches = min(math.ceil(draws / self._batch_size), self._batches)
        result = np.empty((batches, len(areas), self._width, self._batch_size), "float32")
        # Each stretch of consecutive areas is read at once.
        starts = np.flatnonzero(np.diff(areas, prepend=-2) != 1)
        with self._lock:
            for position, batch in enumerate(result):
                for first_area, stretch in zip(areas[starts], np.split(batch, starts[1:]), strict=True):
                    self._file.seek((position * self._areas + int(first_area)) * batch[0].nbytes)
                    self._file.readinto(stretch.data)
        return result

    def __reduce__(self) -> tuple:
        """Send the draws themselves to another process, which cannot read this one's file."""
        return Spool.of, (self.read(np.arange(self._areas), self._batches * self._batch_size),)
