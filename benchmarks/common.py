"""What the benchmarks share: their arguments, and a scratch store."""

import argparse
import math
import multiprocessing
import os
import resource
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from estimation import Store, View, query
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.download import public_dataset


def arguments(description: str | None, **defaults: object) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--from", dest="sources", type=Path, default=Path("../shared/data"), help="the public sources")
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def counts(name: str, sources: Path) -> Dataset:
    return public_dataset(name, sources, local=sources)


def nchs_by_year(sources: Path) -> pd.Series:
    """The nation's official life expectancy. The years that the file lacks are from NCHS's life tables for them."""
    published = pd.read_csv(sources / "published/nchs_e0_by_race_2000_2021.csv")
    by_year = published.query("group == 'All' and sex == 'both'").set_index("year")["e0"].to_dict()
    return pd.Series(by_year | {1999: 76.7, 2022: 77.5, 2023: 78.4}).sort_index()


@contextmanager
def scratch_store() -> Iterator[Store]:
    with tempfile.TemporaryDirectory() as folder:
        yield Store(folder)


def unmasked(store: Store, **view: object) -> pd.DataFrame:
    """Every area's estimate, by area, with its interval's `width`."""
    table = query(store, View(min_population=0, max_width=1000, show_implausible=True, **view)).table.set_index("area")
    return table.assign(width=table["upper"] - table["lower"])


class Measured(NamedTuple):
    """`result` is None if the work passed its time limit."""

    result: Any
    seconds: float
    gigabytes: float


def _report(pipe: Connection, function: Callable, *given: Any) -> None:
    os.setpgrp()
    started = time.monotonic()
    result = function(*given)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    pipe.send(Measured(result, time.monotonic() - started, peak / 1e6))


def measured(function: Callable, *given: Any, limit: float | None = None) -> Measured:
    """In a new process, so that its peak memory is its own and nothing is compiled yet."""
    context = multiprocessing.get_context("forkserver")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_report, args=(sender, function, *given))
    child.start()
    assert child.pid
    sender.close()
    try:
        return receiver.recv() if receiver.poll(limit) else Measured(None, limit or math.inf, math.nan)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.join()
