"""The bundled series of county populations, and how it is stored. Arrays are (county, year, sex, standard age).

The file has a row for each county, sex and age. People P are kept as the whole number nearest 10·√P, which errs by
at most √P / 10, and each column as its step from the one before, which compresses well.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.resources import DATA
from estimation.core.strata import SEXES, STANDARD_AGES
from estimation.geography.areas import counties
from estimation.inputs.populations.closure import CENSUS_YEAR, reopened

SERIES_FILE = DATA / "reference" / "populations.parquet"
SERIES_YEARS = range(1999, 2025)
FEWEST_PEOPLE = 0.25
"""An estimate of nobody is raised to this, since people do die in such cells."""
_COLUMNS = [*map(str, SERIES_YEARS), "2020 on the 2010 base"]
_SCALE = 10


def write_series(people: np.ndarray, unclosed_2020: np.ndarray, target: Path) -> None:
    """Store the series, and beside it the (county, sex, age) people of 2020 on the 2010 base."""
    columns = np.concatenate([people, unclosed_2020[:, None]], axis=1)
    if not np.isfinite(columns).all():
        raise ValueError("The sources leave some county without people.")
    roots = np.round(_SCALE * np.sqrt(np.maximum(columns, FEWEST_PEOPLE)))
    steps = np.moveaxis(np.diff(roots, axis=1, prepend=0), 1, -1).reshape(-1, len(_COLUMNS)).astype("int16")
    cells = pd.MultiIndex.from_product([counties().index, SEXES, STANDARD_AGES], names=["area", "sex", "age"])
    table = pd.DataFrame(steps, cells, _COLUMNS).reset_index()
    table.to_parquet(target, index=False, compression="zstd", compression_level=19)


@cache
def _stored() -> np.ndarray:
    steps = pd.read_parquet(SERIES_FILE, columns=_COLUMNS).to_numpy()
    roots = steps.cumsum(axis=1, dtype="int16").reshape(len(counties()), len(SEXES), len(STANDARD_AGES), -1)
    return np.ascontiguousarray(np.moveaxis(roots, -1, 1))


def _columns(positions: Sequence[int]) -> np.ndarray:
    people = _stored().take(np.array(positions, int), axis=1) / _SCALE
    return np.square(people, out=people)


def closed_people(years: Sequence[int]) -> np.ndarray:
    """Give the series itself, for any of SERIES_YEARS."""
    return _columns([SERIES_YEARS.index(year) for year in years])


def published_people(years: Sequence[int]) -> np.ndarray:
    """Give the series on WONDER's bases: the 2010 Census through 2020, and the 2020 Census after."""
    people = closed_people(years)
    earlier = np.array(years, dtype=int) <= CENSUS_YEAR
    old = _columns([-1])[:, 0]
    new = closed_people([CENSUS_YEAR])[:, 0]
    people[:, earlier] = reopened(people[:, earlier], np.array(years)[earlier].tolist(), old, new)
    return people
