"""The bundled shares of the groups in each county, year, sex and five-year age, and how they are stored.

The file has a row for each county, group, sex and age. A share p is kept as the whole number nearest 10·√(p·N), where
N is the cell's usual number of people, and each year as its step from the one before. N cancels among the groups.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import BRIDGED_GROUPS, SEXES, STANDARD_AGES
from estimation.geography.areas import counties
from estimation.inputs.populations.series_file import SERIES_YEARS

GROUP_SERIES_FILE = DATA / "reference" / "group_shares.parquet"
_COLUMNS = list(map(str, SERIES_YEARS))
_AGES = [0, *STANDARD_AGES[2:]]
_SCALE = 10
_USUAL_PEOPLE = (50, 50_000)


def write_groups(people: np.ndarray, target: Path) -> None:
    """Store the shares of (county, year, group, sex, five-year age) people."""
    if not (np.isfinite(people) & (people > 0)).all():
        raise ValueError("The sources leave some county's group without people.")
    everyone = people.sum(axis=2, keepdims=True)
    usual = everyone.mean(axis=1, keepdims=True).clip(*_USUAL_PEOPLE)
    roots = np.round(_SCALE * np.sqrt(people / everyone * usual)).clip(min=1)
    steps = np.moveaxis(np.diff(roots, axis=1, prepend=0), 1, -1).reshape(-1, len(_COLUMNS)).astype("int16")
    labels = [counties().index, BRIDGED_GROUPS, SEXES, _AGES]
    cells = pd.MultiIndex.from_product(labels, names=["area", "group", "sex", "age"])
    # Split into bytes, small steps take half the room.
    encoding = {"use_dictionary": list(cells.names), "column_encoding": dict.fromkeys(_COLUMNS, "BYTE_STREAM_SPLIT")}
    table = pd.DataFrame(_folded(steps), cells, _COLUMNS).reset_index()
    table.to_parquet(target, index=False, compression="zstd", compression_level=1, **encoding)


def _folded(steps: np.ndarray) -> np.ndarray:
    """Number the steps 0, −1, 1, −2, … from zero, so that a small one of either sign fills one byte."""
    return 2 * np.abs(steps) - (steps < 0)


@cache
def _roots() -> np.ndarray:
    folded = np.ascontiguousarray(pd.read_parquet(GROUP_SERIES_FILE, columns=_COLUMNS).to_numpy().T)
    steps = (folded >> 1) ^ -(folded & 1)
    return steps.cumsum(axis=0, dtype="int16").reshape(
        len(_COLUMNS), len(counties()), len(BRIDGED_GROUPS), len(SEXES), -1
    )


def group_shares(years: Sequence[int]) -> np.ndarray:
    """Give each of BRIDGED_GROUPS its share of the people. Years beyond the series take the nearest.

    Returns
    -------
    numpy.ndarray
        float32, as (county, year, group, sex, standard age). All are above zero, and the groups add up to 1. Infants
        have the shares of ages 0-4.
    """
    positions = np.clip(years, SERIES_YEARS[0], SERIES_YEARS[-1]).astype(int) - SERIES_YEARS[0]
    squares = np.square(_roots()[positions], dtype="float32")
    squares /= squares.sum(axis=2, keepdims=True)
    shares = np.empty((len(counties()), len(positions), *squares.shape[2:-1], squares.shape[-1] + 1), "float32")
    shares[..., 1:] = squares.swapaxes(0, 1)
    shares[..., 0] = shares[..., 1]
    return shares
