"""Work on two cores at once. NumPy and JAX both let go of Python's lock while they compute."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
# Each thread holds a batch of its own, so more would need more memory than a laptop has.
THREADS = 2


@cache
def _controller(has_scipy: bool) -> ThreadpoolController:
    """A controller knows only the libraries that were loaded before it, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Its own threads spin while they wait, which makes small products many times slower on a busy machine."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
    """Results in order. Items are taken only as threads come free, so finished work never piles up."""
    if isinstance(items, Sized) and len(items) == 1:  # Starting a thread would take longer than many a small task.
        with serial_blas():
            results = list(map(function, items))
        yield from results
        return
    with serial_blas(), ThreadPoolExecutor(THREADS) as pool:
        started: deque[Future[Result]] = deque()
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > THREADS + 1:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def made_ahead(items: Iterable[Item]) -> Iterator[Item]:
    """Have another thread make each item of a generator while the one before it is used."""
    remaining = iter(items)
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(list, islice(remaining, 1))
        while made := coming.result():
            coming = maker.submit(list, islice(remaining, 1))
            yield made.pop()


def in_chunks(function: Callable[[range], Result], count: int) -> list[Result]:
    """Split the positions up to `count` into a stretch for each thread, and give the function's result for each."""
    return list(in_threads(function, (range(count * i // THREADS, count * (i + 1) // THREADS) for i in range(THREADS))))
