"""The periods, groups, sexes and age bands of a fit, and the rows that belong to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import (
    BOTH,
    FEWEST_BANDS,
    GROUP_NAMES,
    SEXES,
    STANDARD_AGES,
    UNKNOWN_PERIOD,
    YOUNGEST_OPEN,
    Band,
    Period,
    bands_from,
    describe_ages,
    gaps,
    shared_starts,
)
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, PEOPLE, YEARS, bands_of, in_periods, is_in, periods_of, shortest_periods

# Turns 2015-2019 into 20152019, which can be looked up far faster than a pair.
_AS_ONE_NUMBER = np.array([10_000, 1])


def positions_among(labels: list[str], values: pd.Series, renamed: Mapping[str, str] | None = None) -> np.ndarray:
    """Find each value among the labels, or give -1. Each distinct one is looked up once: there may be millions."""
    codes, distinct = values.factorize(use_na_sentinel=False)
    return pd.Index(labels).get_indexer(distinct if renamed is None else distinct.map(renamed))[codes]


@dataclass(frozen=True)
class Axes:
    """The labels along the axes (period, group, sex, band) that follow the area in a fit's arrays."""

    periods: list[Period]
    groups: list[str]
    sexes: list[str]
    bands: list[Band]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.periods), len(self.groups), len(self.sexes), len(self.bands)

    @property
    def ages(self) -> list[int]:
        return [band.start for band in self.bands]

    def positions(self, rows: pd.DataFrame) -> list[np.ndarray]:
        """Find each row's place along each axis, or give -1."""
        return [
            pd.Index(np.dot(self.periods, _AS_ONE_NUMBER)).get_indexer(rows[YEARS].to_numpy() @ _AS_ONE_NUMBER),
            positions_among(self.groups, rows["group"]),
            positions_among(self.sexes, rows["sex"]),
            np.searchsorted(self.ages, rows["age_from"], "right") - 1,
        ]

    def cells(self, areas: list[str]) -> pd.DataFrame:
        """Make a row for each cell of these areas, in the order of a flattened array."""
        area, period, group, sex, band = np.indices((len(areas), *self.shape)).reshape(5, -1)
        rows = pd.DataFrame({"area": pd.array(areas, "str")[area], "group": pd.array(self.groups, "str")[group]})
        rows[YEARS] = np.array(self.periods)[period]
        rows[AGES] = np.array(self.bands)[band]
        return rows.assign(sex=pd.array(self.sexes, "str")[sex], race=rows["group"].replace("latino", "all"))


def choose_rows(given: pd.DataFrame) -> tuple[Axes, pd.DataFrame, list[Note]]:
    """Find the axes, and the rows that lie on them. Where rows overlap, as both sexes do with each, the finer stay."""
    if UNKNOWN_PERIOD in periods_of(given):
        raise InputError(
            "It does not say which years it covers.",
            "Add a column named year, or say them with --covers.",
            given["file"].iloc[0],
        )
    periods, notes = _finest(periods_of(given))
    rows = given[in_periods(given, periods)]
    sexes = [sex for sex in SEXES if (rows["sex"] == sex).any()]
    if len(sexes) < len(SEXES) and (rows["sex"] == BOTH).any():
        sexes = [BOTH]
    rows = rows[rows["sex"].isin(sexes)]
    lost = given[~is_in(given, ["area"], rows)]
    if len(lost):
        raise InputError(
            f"The rows for {some(lost['area'], 3)} pool years or sexes that those for other areas keep apart.",
            "Export every area the same way.",
            lost["file"].iloc[0],
        )
    rows = without_race_parts(rows)
    groups = [group for group in GROUP_NAMES if (rows["group"] == group).any()]
    axes = Axes(periods, groups, sexes, _common_bands(rows))
    _refuse_part_bands(axes, rows)
    return axes, rows, notes


def _finest(periods: list[Period]) -> tuple[list[Period], list[Note]]:
    kept = shortest_periods(periods)
    for first, second in combinations(kept, 2):
        if first.overlaps(second):
            raise InputError(f"The periods {first} and {second} overlap.", "Load them as separate datasets.")
    left_out = [period for period in periods if period not in kept]
    if not left_out:
        return kept, []
    text = f"Rows for {some(left_out)} are left out: shorter periods lie inside."
    return kept, [Note("longer-periods-left-out", text)]


def _common_bands(rows: pd.DataFrame) -> list[Band]:
    """Join standard bands until no row lies across two."""
    seen = bands_of(rows)
    ages = shared_starts(seen)
    if len(ages) < FEWEST_BANDS or ages[-1] < YOUNGEST_OPEN:
        widest = max(seen, key=lambda band: sum(band.start < age < band.end for age in STANDARD_AGES))
        raise InputError(
            f"Its age bands, such as {widest}, are too wide for a life table.",
            "Group the deaths by five- or ten-year ages.",
            rows["file"][(rows[AGES] == list(widest)).all(axis=1)].iloc[0],
        )
    return bands_from(ages)


def _refuse_part_bands(axes: Axes, rows: pd.DataFrame) -> None:
    """The rate at some of a band's ages is not the band's, least of all in the open one."""
    band = pd.Series(axes.positions(rows)[-1], rows.index)
    cells = [band, *(rows[column] for column in ["area", *YEARS, *PEOPLE])]
    covered = (rows["age_to"] - rows["age_from"]).groupby(cells).transform("sum")
    partial = covered < np.diff(axes.bands)[band, 0]
    if partial.any():
        first = rows[partial].iloc[0]
        cell = rows.groupby(cells).ngroup()
        missing = gaps(bands_of(rows[cell == cell[first.name]]), axes.bands[band[first.name]])
        raise InputError(
            f"Deaths at {describe_ages(missing)} are still needed for area {first['area']}.",
            "Add them, or if rows with no deaths are left out, load with --absent zero.",
            first["file"],
        )
