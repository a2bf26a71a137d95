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
    GROUP_NAMES,
    SEXES,
    STANDARD_AGES,
    UNKNOWN_PERIOD,
    Band,
    Period,
    bands_from,
    describe_ages,
    gaps,
)
from estimation.geography.areas import names
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, PEOPLE, YEARS, bands_of, is_in, periods_of

_FEWEST_BANDS, _YOUNGEST_OPEN = 8, 65
OLDEST_PREDICTED = 5
"""Ages under this may be missing for every county, if their state's deaths are there."""
_AS_ONE_NUMBER = np.array([10_000, 1])


def positions_among(labels: list[str], values: pd.Series, renamed: Mapping[str, str] | None = None) -> np.ndarray:
    """-1 for a value that is not there. Each distinct one is looked up once, since there may be millions."""
    codes, distinct = values.factorize(use_na_sentinel=False)
    return pd.Index(labels).get_indexer(distinct if renamed is None else distinct.map(renamed))[codes]


@dataclass(frozen=True)
class Axes:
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
        """Each row's place along each axis, or -1."""
        return [
            pd.Index(np.dot(self.periods, _AS_ONE_NUMBER)).get_indexer(rows[YEARS].to_numpy() @ _AS_ONE_NUMBER),
            positions_among(self.groups, rows["group"]),
            positions_among(self.sexes, rows["sex"]),
            np.searchsorted(self.ages, rows["age_from"], "right") - 1,
        ]

    def cells(self, areas: list[str]) -> pd.DataFrame:
        """A row for each cell of these areas, in the order of a flattened array."""
        area, period, group, sex, band = np.indices((len(areas), *self.shape)).reshape(5, -1)
        rows = pd.DataFrame({"area": pd.array(areas, "str")[area], "group": pd.array(self.groups, "str")[group]})
        rows[YEARS], rows[AGES] = np.array(self.periods)[period], np.array(self.bands)[band]
        return rows.assign(sex=pd.array(self.sexes, "str")[sex], race=rows["group"].replace("latino", "all"))


def choose_rows(rows: pd.DataFrame, notes: list[Note]) -> tuple[Axes, pd.DataFrame]:
    """Where rows overlap, as both sexes do with each sex, the finer ones are kept."""
    if UNKNOWN_PERIOD in periods_of(rows):
        raise InputError("It does not say which years it covers.", "Add a column named year.", rows["file"].iloc[0])
    given, periods = rows, _finest(periods_of(rows), notes)
    rows = rows[is_in(rows, YEARS, pd.DataFrame(periods, columns=YEARS))]
    sexes = [sex for sex in SEXES if (rows["sex"] == sex).any()]
    if len(sexes) < len(SEXES) and (rows["sex"] == BOTH).any():
        sexes = [BOTH]
    rows = rows[rows["sex"].isin(sexes)]
    lost = given[~given["area"].isin(rows["area"].unique())]
    if len(lost):
        raise InputError(
            f"The rows for {some(lost['area'], 3)} pool years or sexes that those for other areas keep apart.",
            "Export every area the same way.",
            lost["file"].iloc[0],
        )
    rows = without_race_parts(rows)

    seen = bands_of(rows)
    ages = [age for age in STANDARD_AGES if not any(band.start < age < band.end for band in seen)]
    if len(ages) < _FEWEST_BANDS or ages[-1] < _YOUNGEST_OPEN:
        widest = max(seen, key=lambda band: sum(band.start < age < band.end for age in STANDARD_AGES))
        raise InputError(
            f"Its age bands, such as {widest}, are too wide for a life table.",
            "Group the deaths by five- or ten-year ages.",
            rows["file"][(rows[AGES] == list(widest)).all(axis=1)].iloc[0],
        )
    groups = [group for group in GROUP_NAMES if (rows["group"] == group).any()]
    axes = Axes(periods, groups, sexes, bands_from(ages))
    _refuse_part_bands(axes, rows)
    return axes, rows


def _refuse_part_bands(axes: Axes, rows: pd.DataFrame) -> None:
    """The rate at some of a band's ages is not the band's, least of all in the open one."""
    band = pd.Series(axes.positions(rows)[-1], rows.index)
    cells = [band, *(rows[column] for column in ["area", *YEARS, *PEOPLE])]
    covered = (rows["age_to"] - rows["age_from"]).groupby(cells).transform("sum")
    partial = covered < np.diff(axes.bands)[band, 0]
    if partial.any():
        first, cell = rows[partial].iloc[0], rows.groupby(cells).ngroup()
        missing = gaps(bands_of(rows[cell == cell[first.name]]), axes.bands[band[first.name]])
        raise InputError(
            f"Deaths at {describe_ages(missing)} are still needed for area {first['area']}.",
            "Add them, or if rows with no deaths are left out, load with --absent zero.",
            first["file"],
        )


def _finest(periods: list[Period], notes: list[Note]) -> list[Period]:
    kept = [wide for wide in periods if not any(set(other.years) < set(wide.years) for other in periods)]
    for first, second in combinations(kept, 2):
        if first.overlaps(second):
            raise InputError(f"The periods {first} and {second} overlap.", "Load them as separate datasets.")
    if len(kept) < len(periods):
        notes.append(
            Note(
                "longer-periods-left-out",
                f"Rows for {some(p for p in periods if p not in kept)} are left out: shorter periods lie inside.",
            )
        )
    return kept


def require_ages(axes: Axes, parents: list[str], lacking: np.ndarray) -> None:
    """`lacking` is (parent, period, group, sex, age): no area has a row, and the parent's cannot stand in."""
    if not lacking.any():
        return
    parent, period, group, sex = np.argwhere(lacking.any(axis=-1))[0]
    bands = [band for band, lacks in zip(axes.bands, lacking[parent, period, group, sex], strict=True) if lacks]
    who = [names()[parents[parent]], str(axes.periods[period]), axes.sexes[sex], axes.groups[group]]
    others = int(lacking.any(axis=-1).sum()) - 1
    raise InputError(
        f"Deaths at {describe_ages(bands)} are still needed for {', '.join(w for w in who if w not in ('all', BOTH))}"
        + (f" (and some for {others:,} other combinations of state, period, sex and group)." if others else "."),
        "Export them with the same settings and add the file."
        + (" For ages under 5, an export by state will do." if bands[0].end <= OLDEST_PREDICTED else ""),
    )
