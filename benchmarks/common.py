"""What the benchmarks share: their arguments, and a scratch store."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from estimation import Store, View, query
from estimation.inputs.dataset import Dataset
from estimation.inputs.download import public_dataset


def arguments(description: str | None, **defaults: object) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--from", dest="sources", type=Path, default=Path("../shared/data"), help="the public sources")
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()


def counts(name: str, sources: Path) -> Dataset:
    return public_dataset(name, sources, local=sources)


@contextmanager
def scratch_store() -> Iterator[Store]:
    with tempfile.TemporaryDirectory() as folder:
        yield Store(folder)


def unmasked(store: Store, **view: object) -> pd.DataFrame:
    """Every area's estimate, by area, with its interval's `width`."""
    table = query(store, View(min_population=0, max_width=1000, **view)).table.set_index("area")
    return table.assign(width=table["upper"] - table["lower"])
