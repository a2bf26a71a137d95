"""Waiting for the app's real worker process, and making it wait."""

import signal
import time
from contextlib import contextmanager

from explorer.jobs.runner import ready_worker


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def worker_paused():
    """No job gets any further meanwhile."""
    worker = ready_worker()
    worker.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        worker.send_signal(signal.SIGCONT)
