"""Runs tasks on a Dask cluster. Inputs and results travel through its scheduler, so workers need no shared disk."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from distributed import Client, KilledWorker, as_completed

from estimation.core.errors import InputError
from estimation.core.progress import Progress, silent
from estimation.engine.compiling import keep_compiled_code
from estimation.pipeline.tasks import Runner, Task

SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 120


def _itself(value: Any) -> Any:
    return value


def _on_a_worker(release: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if (installed := version("life-atlas")) != release:
        raise InputError(f"A worker has Life Atlas {installed}, and this is {release}.", "Install the same on all.")
    keep_compiled_code()
    return function(*arguments, silent)


class Cluster(Runner):
    def __init__(self, client: Client) -> None:
        self._client = client

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def share(self, value: Any) -> Any:
        # Unlike scattered data, the result of a task is made again if the worker that holds it dies.
        return self._submit(_itself, value)

    def run(self, stage: str, tasks: Sequence[Task], progress: Progress) -> Iterator[tuple[int, Any]]:
        release = version("life-atlas")
        positions = {
            self._submit(_on_a_worker, release, task.function, *task.arguments): position
            for position, task in enumerate(tasks)
        }
        progress(stage, 0, len(tasks))
        try:
            for done, future in enumerate(as_completed(positions, loop=self._client.loop), start=1):
                yield positions.pop(future), future.result()
                progress(stage, done, len(tasks))
        except KilledWorker:
            remedy = "Give each worker more memory, and check that Life Atlas is installed on it."
            raise InputError("Every worker that tried one of the tasks died.", remedy) from None
        except (CancelledError, ModuleNotFoundError, OSError) as error:
            remedy = "Check that the scheduler is running, and that it and its workers have Life Atlas installed."
            raise InputError(f"The cluster stopped working ({error}).", remedy) from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786."
        raise InputError(f"No Dask scheduler answers at '{address}'.", remedy) from None
    with client:
        try:
            client.wait_for_workers(1, _SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers.", "Start some with `dask worker`.") from None
        yield Cluster(client)
