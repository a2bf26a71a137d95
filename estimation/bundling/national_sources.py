"""The nation's deaths and populations, from which several of the tables are made."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.inputs.reader import read_file


def national_deaths(sources: Path) -> pd.DataFrame:
    """Read the rows of 1990-2020 by year, group, sex and age, with their person-years."""
    return read_file(sources / "national/us_deaths_pop_1990_2020.csv.gz").rows


def bridged_populations(sources: Path) -> pd.DataFrame:
    """Read `pop`, by `year`, `hispanic_origin`, bridged `race`, `sex` and five-year `age`."""
    return pd.read_csv(sources / "population/pop_bridged.csv.gz")


def band_starts(ages: pd.Series, starts: Sequence[int]) -> np.ndarray:
    """For each age, give the first age of its band, among bands that begin at `starts`."""
    return np.array(starts)[np.searchsorted(starts, ages, "right") - 1]
