"""Draws of every area's own coefficients. They move to a temporary file once large, so that memory stays flat."""

import tempfile
import threading
import weakref

import numpy as np

from estimation.core.errors import InputError

_MOST_BYTES_IN_MEMORY = 256 * 2**20


class Spool:
    """Written a batch of draws at a time, and read a few areas at a time, from any thread."""

    def __init__(self, areas: int, width: int, batch: int) -> None:
        self._areas, self._shape, self._batches = areas, (width, batch), 0
        self._file, self._lock = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, draws: np.ndarray) -> None:
        """(area, coefficient, draw). All batches come before the first reading."""
        try:
            self._file.write(np.ascontiguousarray(draws, "float32").data)
            self._file.flush()
        except OSError as error:
            remedy = "Make room, ask for fewer draws, or set TMPDIR to a folder on another disk."
            raise InputError(
                f"The draws could not be kept ({error.strerror}).", remedy, tempfile.gettempdir()
            ) from None
        self._batches += 1

    def __reduce__(self) -> tuple:
        return _spool_of, (self.read(np.arange(self._areas), self._batches * self._shape[1]),)

    def read(self, areas: np.ndarray, draws: int) -> np.ndarray:
        """(batch, area, coefficient, draw within the batch), for the batches that hold the first `draws`."""
        result = np.empty((min(-(-draws // self._shape[1]), self._batches), len(areas), *self._shape), "float32")
        starts = np.flatnonzero(np.diff(areas, prepend=-2) != 1)
        with self._lock:
            for batch, own in enumerate(result):
                for first, run in zip(areas[starts], np.split(own, starts[1:]), strict=True):
                    self._file.seek((batch * self._areas + int(first)) * own[0].nbytes)
                    self._file.readinto(run.data)
        return result


def _spool_of(batches: np.ndarray) -> Spool:
    spool = Spool(*batches.shape[1:])
    for batch in batches:
        spool.append(batch)
    return spool
