"""What every reader returns, and the columns of a row of counts."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from estimation.core.notes import Note
from estimation.core.strata import Band, Period

YEARS = ["first_year", "last_year"]
AGES = ["age_from", "age_to"]
# `race` keeps apart rows that share a group, such as Latino people of each race.
PEOPLE = ["sex", "group", "race"]
KEY = ["area", *YEARS, *AGES, *PEOPLE]
POPULATION_COLUMNS = [*KEY, "person_years", "file"]
# `line` is 0 for a row that the file leaves out.
COUNT_COLUMNS = [*KEY, "name", "least", "most", "person_years", "file", "line"]

MOST_HIDDEN = 9
PLAIN_TABLE = "plain table"
Absent = Literal["hidden", "zero", "unknown"]


@dataclass
class Source:
    """One file. `limits` say why its deaths are not all deaths of residents; such a file is never used."""

    file: str
    sha256: str
    layout: str
    rows: pd.DataFrame
    notes: list[Note] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    race_scheme: str = ""
    """`bridged` or `single`, where the file has races and shows which definition they follow."""
    lacks_origin: bool = False
    """Whether it has races that may include Hispanic people."""

    @property
    def has_deaths(self) -> bool:
        return "least" in self.rows


def bands_of(rows: pd.DataFrame) -> list[Band]:
    return sorted(Band(*ages) for ages in rows[AGES].drop_duplicates().to_numpy().tolist())


def periods_of(rows: pd.DataFrame) -> list[Period]:
    return sorted(Period(*years) for years in rows[YEARS].drop_duplicates().to_numpy().tolist())


def is_in(rows: pd.DataFrame, columns: list[str], others: pd.DataFrame) -> pd.Series:
    """Whether each row has a match in `others` on these columns."""
    found = pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(others[columns]))
    return pd.Series(found, index=rows.index)
