"""Chooses where tasks run. Dask is optional, so it is imported only when a scheduler is named."""

from collections.abc import Iterator
from contextlib import contextmanager

from estimation.core.errors import InputError
from estimation.pipeline.tasks import LOCAL, Runner


@contextmanager
def runner_for(scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        yield LOCAL
        return
    try:
        from estimation.pipeline.cluster import connected
    except ModuleNotFoundError:
        remedy = 'Install the extra, as with `uv sync --extra dask` or `pip install ".[dask]"` in a clone.'
        raise InputError("A scheduler needs Dask, which is not installed.", remedy) from None
    with connected(scheduler) as cluster:
        yield cluster
