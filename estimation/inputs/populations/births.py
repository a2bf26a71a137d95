"""Populations at ages 0-4 split into infants and the rest by births, after the US Mortality DataBase's protocol."""

import pandas as pd

from estimation.core.errors import InputError, counted
from estimation.core.notes import Note
from estimation.inputs.rows.overlaps import describe_row
from estimation.inputs.rows.source import AGES, KEY
from estimation.inputs.rows.sums import summed

# The protocol subtracts the deaths in the lower Lexis triangle. Exports lack it; it holds about this share.
_BEFORE_MIDYEAR = 0.88


def split_by_births(
    populations: pd.DataFrame, births: pd.DataFrame, counts: pd.DataFrame
) -> tuple[pd.DataFrame, list[Note]]:
    """Replace each population at ages 0-4 that has `births`, which are population rows for age 0, by two.

        P(0) = B - 0.88 D(0),    P(1-4) = P(0-4) - P(0)

    A hidden count of infant deaths is too small to matter, and enters at its least.
    """
    births = births.drop_duplicates([*KEY, "person_years"])
    if (repeated := births.duplicated(KEY)).any():
        first = births[repeated].iloc[0]
        cause = f"There are two different counts of births for {describe_row(first)}."
        raise InputError(cause, "Keep one row for each area, year and sex.", first["file"])
    under_five = populations[(populations[AGES] == [0, 5]).all(axis=1)]
    infants = under_five.assign(age_to=1)
    born = summed(births, infants, ["person_years"])["person_years"].dropna()
    if born.empty:
        raise InputError(
            "Its births match no population at ages 0-4.",
            "Give populations for the same areas, years and sexes, or leave the births out.",
            births["file"].iloc[0],
        )
    under_five = under_five.loc[born.index]
    infants = infants.loc[born.index]
    alive = born - _BEFORE_MIDYEAR * summed(counts, infants, ["least"])["least"].fillna(0)
    if (impossible := (alive > under_five["person_years"]) | (alive < 0)).any():
        raise InputError(
            f"The births do not fit the deaths or the population for {describe_row(under_five[impossible].iloc[0])}.",
            "Check that each row has one year's births for each year that it covers.",
            births["file"].iloc[0],
        )
    note = Note(
        "split-by-births", f"Births split ages 0-4 into infants and the rest, for {counted(len(born), 'population')}."
    )
    parts = [
        infants.assign(person_years=alive),
        under_five.assign(age_from=1, person_years=under_five["person_years"] - alive),
    ]
    return pd.concat([populations.drop(born.index), *parts], ignore_index=True), [note]
