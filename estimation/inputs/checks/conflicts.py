"""Totals that disagree with their parts. One of the two is then for other people, causes or years."""

from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import BOTH
from estimation.inputs.rows.overlaps import describe_row
from estimation.inputs.rows.source import KEY, MOST_HIDDEN, STRATUM, is_all_ages
from estimation.inputs.rows.sums import summed

# A total may also hold deaths of unknown age or sex, or be from a later release.
_LEEWAY = 1.05
# One death in a hundred is worth about a tenth of a year of life expectancy.
_UNREMARKABLE = 1.01


def check_totals(kept: pd.DataFrame, nested: pd.DataFrame) -> list[Note]:
    """Refuse totals that are not the sum of their parts.

    `nested` are the rows that were dropped because their ages overlap those of the `kept` ones.
    """
    both = kept["sex"] == BOTH
    pooled = kept["first_year"] < kept["last_year"]
    for parts, totals, what in [
        (kept, nested, "narrower ages"),
        (kept[~both], kept[both], "two sexes"),
        (kept[~pooled], kept[pooled], "single years"),
    ]:
        if parts.empty or totals.empty:
            continue
        sums = summed(parts, totals, ["least", "most"])
        if (differs := _exceeds(sums, totals) | _exceeds(totals, sums)).any():
            total = totals[differs].iloc[0]
            raise InputError(
                f"The deaths for {describe_row(total)} are not the sum of the rows for its {what}.",
                "Check that all the files are for the same causes, years and people, or leave the total out.",
                total["file"],
                total["line"],
            )
    notes = _check_totals_of_all_ages(kept, nested)
    _refuse_counties_above_their_state(kept)
    return notes


def _check_totals_of_all_ages(kept: pd.DataFrame, nested: pd.DataFrame) -> list[Note]:
    """A difference is never given as a number of deaths, since it may be a small or a hidden count."""
    by_age = kept[~is_all_ages(kept)]
    totals = pd.concat([nested[is_all_ages(nested)], kept[is_all_ages(kept)]])
    if by_age.empty or totals.empty:
        return []
    # These sums include any deaths of unknown age.
    sums = totals.join(by_age.groupby(STRATUM)["most"].sum().rename("by_age"), on=STRATUM)["by_age"]
    has_every_age = summed(by_age, totals, ["most"])["most"].notna()
    if (above := has_every_age & (totals["least"] > _UNREMARKABLE * sums + MOST_HIDDEN)).any():
        total = totals[above].iloc[0]
        raise InputError(
            f"The total for all ages is over 1% above the rows by age for {describe_row(total)}.",
            "Add the missing deaths. If their age is not known, give them a row with the age 'unknown'.",
            total["file"],
            total["line"],
        )
    files = some((Path(file).name for file in totals["file"].unique()), 3)
    return [Note("all-ages-not-used", f"{files}: Its totals for all ages are not used; only the rows by age are.")]


def _exceeds(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    return rows["least"] > _LEEWAY * others["most"] + MOST_HIDDEN


def _refuse_counties_above_their_state(rows: pd.DataFrame) -> None:
    """A fit would scale them down to it. Fewer may only mean that some counties are missing."""
    states = rows[rows["area"].str.len() == 2]
    if states.empty:
        return
    counties = rows[rows["area"].str.len() == 5]
    sums = counties.assign(area=counties["area"].str[:2]).groupby(KEY)[["least"]].sum()
    if len(sums) and (above := _exceeds(states[KEY].join(sums, on=KEY), states)).any():
        state = states[above].iloc[0]
        raise InputError(
            f"It has fewer deaths for {describe_row(state)} than that state's counties add up to.",
            "Check that all the files are for the same causes, years and people, or leave the state's rows out.",
            state["file"],
            state["line"],
        )
