"""Counts from one or more files, with where they came from."""

import hashlib
from dataclasses import dataclass, replace

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import Period
from estimation.inputs.rows.source import PLAIN_TABLE, periods_of


@dataclass(frozen=True)
class InputFile:
    """One of a dataset's files. `layout` says what kind of file it is, and so whom to credit."""

    name: str
    sha256: str
    layout: str


@dataclass(frozen=True)
class Dataset:
    """`notes` say what reading the files assumed."""

    counts: pd.DataFrame
    populations: pd.DataFrame
    files: tuple[InputFile, ...]
    notes: tuple[Note, ...]
    race_scheme: str = ""
    truth: pd.DataFrame | None = None
    """True life expectancies, which only simulated data have."""

    def credited_to(self, source: str) -> "Dataset":
        """Name the source of the plain tables, which cannot say it themselves."""
        files = tuple(replace(file, layout=source) if file.layout == PLAIN_TABLE else file for file in self.files)
        return replace(self, files=files)

    def within(self, span: Period) -> "Dataset":
        """With the deaths of the periods that lie wholly inside."""
        inside = (self.counts["first_year"] >= span.first) & (self.counts["last_year"] <= span.last)
        if not inside.any():
            raise InputError(
                f"No period of the dataset lies within {span}.", f"It has {some(periods_of(self.counts), 25)}."
            )
        return replace(self, counts=self.counts[inside])

    def without_rows(self) -> "Dataset":
        """What says where the counts came from, so that gigabytes of them can be let go."""
        truth = None if self.truth is None else pd.DataFrame()
        return replace(self, counts=pd.DataFrame(), populations=pd.DataFrame(), truth=truth)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(" ".join(sorted(file.sha256 for file in self.files)).encode()).hexdigest()
