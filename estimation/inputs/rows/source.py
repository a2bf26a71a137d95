"""One file as it was read, and the columns of its rows. `Dataset` says what each column holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from estimation.core.causes import Cause
from estimation.core.errors import some
from estimation.core.notes import Note
from estimation.core.strata import ALL_AGES, UNKNOWN_AGE, Band, Period

YEARS = ["first_year", "last_year"]
AGES = ["age_from", "age_to"]
PEOPLE = ["sex", "group", "race"]
STRATUM = ["area", *YEARS, *PEOPLE]
"""The rows that share these differ only in their ages."""
KEY = ["area", *YEARS, *AGES, *PEOPLE]
POPULATION_COLUMNS = [*KEY, "person_years", "file"]
COUNT_COLUMNS = [*KEY, "name", "least", "most", "person_years", "file", "line"]

_ABOVE_ANY_YEAR = 2**20
MOST_HIDDEN = 9
"""CDC WONDER suppresses counts up to this."""
ALL_CAUSES = ""
"""What the column `cause` says in a row of all causes."""
PLAIN_TABLE = "plain table"
BIRTHS = "births"
CENSUS_DEATHS = "Census county deaths"
WONDER = "CDC WONDER"
"""How the layout of every export from CDC WONDER begins."""
Absent = Literal["hidden", "zero", "unknown"]
"""What a row that a file leaves out can mean."""


@dataclass(frozen=True)
class Restriction:
    """A reason why a file's deaths are not all deaths of residents, such as "only some months".

    `is_by_cause` says that each row holds all the deaths of one underlying cause, and has a `cause` to say which.
    `is_by_month` says that each row holds all the deaths of some months, and has the columns MONTHS to say which.
    """

    reason: str
    is_by_cause: bool = False
    is_by_month: bool = False


@dataclass(frozen=True)
class Contents:
    """What a layout's reader returns.

    Attributes
    ----------
    layout
        The kind of file, as the user is told it.
    rows
        COUNT_COLUMNS if the file has deaths, else POPULATION_COLUMNS. A layout need not give `file`.
    notes
        What reading the file assumed.
    restrictions
        A file that has any is described, but never used as all deaths.
    stated_race_scheme
        `bridged` or `single`, where the file itself says which definition its races follow.
    is_provisional, queried
        Whether its counts may still be revised, and the day on which it was exported, where it says.
    causes
        Where its rows have a column `cause`, what each label in it means.
    """

    layout: str
    rows: pd.DataFrame
    notes: tuple[Note, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    stated_race_scheme: str = ""
    is_provisional: bool = False
    queried: date | None = None
    causes: Mapping[str, Cause] = field(default_factory=dict)

    @property
    def has_deaths(self) -> bool:
        return "least" in self.rows


@dataclass(frozen=True, kw_only=True)
class Source(Contents):
    """A file's contents, with what is worked out in the same way for every layout.

    Attributes
    ----------
    file, sha256
        Its path, and the checksum of its unpacked bytes.
    race_scheme
        `bridged` or `single`, where the file has races and shows which definition they follow.
    lacks_origin
        Whether it has races that may include Hispanic people.
    """

    file: str
    sha256: str
    race_scheme: str
    lacks_origin: bool


def gathered_notes(notes_of_files: Iterable[tuple[Source, Iterable[Note]]]) -> list[Note]:
    """Give each distinct note once, with the files that it is about."""
    files_of: dict[Note, list[str]] = {}
    for source, notes in notes_of_files:
        for note in notes:
            files_of.setdefault(note, []).append(Path(source.file).name)
    return [replace(note, text=f"{some(files, 2)}: {note.text}") for note, files in files_of.items()]


def _distinct_pairs(rows: pd.DataFrame, first: str, second: str) -> list[tuple[int, int]]:
    """As one number for each pair of ages or years, which is many times quicker than `drop_duplicates`."""
    joined = rows[first].to_numpy("int64") * _ABOVE_ANY_YEAR + rows[second].to_numpy("int64") - UNKNOWN_AGE.end
    return [(pair // _ABOVE_ANY_YEAR, pair % _ABOVE_ANY_YEAR + UNKNOWN_AGE.end) for pair in pd.unique(joined).tolist()]


def bands_of(rows: pd.DataFrame) -> list[Band]:
    return sorted(Band(*ages) for ages in _distinct_pairs(rows, *AGES))


def periods_of(rows: pd.DataFrame) -> list[Period]:
    return sorted(Period(*years) for years in _distinct_pairs(rows, *YEARS))


def is_in(rows: pd.DataFrame, columns: list[str], others: pd.DataFrame) -> pd.Series:
    """Say whether each row has a match in `others` on these columns."""
    # Rows that agree on the columns so far have the same code.
    codes = np.zeros(len(rows) + len(others), int)
    for column in columns:
        of_column, values = pd.concat([rows[column], others[column]]).factorize(use_na_sentinel=False)
        codes, _ = pd.factorize(codes * len(values) + of_column)
    return pd.Series(np.isin(codes[: len(rows)], codes[len(rows) :]), index=rows.index)


def is_unassigned(rows: pd.DataFrame) -> pd.Series:
    """Say whether each row's deaths are of unknown age or origin, and so belong to no population."""
    return (rows["age_from"] == UNKNOWN_AGE.start) | (rows["group"] == "unknown")


def is_all_ages(rows: pd.DataFrame) -> pd.Series:
    return (rows["age_from"] == ALL_AGES.start) & (rows["age_to"] == ALL_AGES.end)


def is_shown(rows: pd.DataFrame) -> pd.Series:
    """Say whether each row's count is known exactly."""
    return rows["least"] == rows["most"]


def is_absent(rows: pd.DataFrame) -> pd.Series:
    """Say whether each row was left out of its file, though it may have deaths."""
    return (rows["line"] == 0) & (rows["most"] > 0)


def is_within(rows: pd.DataFrame, span: Period) -> pd.Series:
    """Say whether all of each row's years lie inside `span`."""
    return (rows["first_year"] >= span.first) & (rows["last_year"] <= span.last)


def shortest_periods(periods: list[Period]) -> list[Period]:
    """Keep the periods that have no other inside them."""
    return [period for period in periods if not any(set(other.years) < set(period.years) for other in periods)]


def in_periods(rows: pd.DataFrame, periods: list[Period]) -> pd.Series:
    return is_in(rows, YEARS, pd.DataFrame(periods, columns=YEARS))
