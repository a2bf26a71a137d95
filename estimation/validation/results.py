"""Reads stored validations. Nothing here needs JAX."""

from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from estimation.core.resources import DATA
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.store.tables import StoredValidation
from estimation.validation.scores import scores


class Expected(NamedTuple):
    size: int
    error: float
    coverage: float
    periods: str


def validation_of(store: Store, run: Run) -> StoredValidation | None:
    """The newest validation of the run's own counts."""
    matching = [own for own in store.validations().values() if own.info.fingerprint == run.info.fingerprint]
    return matching[-1] if matching else None


@lru_cache(32)
def shrink_scores(validation: StoredValidation, by_group: bool = False, half: int | None = None) -> pd.DataFrame | None:
    rows = validation.table("shrink")
    if rows is None:
        return None
    return scores(rows[rows["half"] == half] if half else rows, ["model", *["group"] * by_group, "size"])


def error_at(store: Store, run: Run, people: float) -> Expected | None:
    """For the run's model, at the largest size tested that is within a mask's limit."""
    validation, settings = validation_of(store, run), run.info.settings
    table = shrink_scores(validation) if validation else None
    if validation is None or table is None or not run.info.is_usual:
        return None
    table = table[table["model"] == settings.preset]
    if table.empty:
        return None
    row = table[table["size"] <= max(people, table["size"].min())].iloc[-1]
    periods = validation.info.periods
    span = periods[0] if len(periods) == 1 else f"{periods[0][:4]}-{periods[-1][-4:]}"
    return Expected(int(row["size"]), row["mean_absolute_error"], row["coverage"], span)


def papers_scores() -> pd.DataFrame:
    """Table 3.7 of Dwyer-Lindgren et al. (2022), with errors turned into estimate less truth."""
    table = pd.read_csv(DATA / "reference" / "lancet_validation.csv")
    return table.assign(mean_error=-table["mean_error"], coverage=table["coverage"] / 100)
