"""A dataset as the yearly model takes it: rows that are each a sum over some years, ages and sexes."""

import pandas as pd

from estimation.core.strata import UNKNOWN_PERIOD, Period
from estimation.geography.areas import NATION
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import AGES, is_unassigned, periods_of
from estimation.inputs.rows.spans import SPAN, with_months
from estimation.inputs.rows.whole_units import with_whole_units

MARGIN_KEY = ["area", *SPAN, *AGES, "sex", "is_estimate"]
MARGIN_COLUMNS = ["area", *SPAN, *AGES, "sex", "least", "most", "is_estimate", "file", "line"]


def has_margins(dataset: Dataset) -> bool:
    """Say whether the dataset is for the yearly model, because its counties are more than a table for each period."""
    return dataset.margins is not None


def margins_of(dataset: Dataset) -> pd.DataFrame:
    """Give every row for all groups together, of counties and states, as `Dataset.margins` describes them.

    A dataset that is one table, and so has no margins of its own, gives its counts in the same form.
    """
    if dataset.margins is not None:
        return dataset.margins
    rows = for_everyone(dataset.counts)
    rows = with_months(rows[rows["first_year"] != UNKNOWN_PERIOD.first]).assign(is_estimate=False)
    # Simulated deaths have none of the faults of real ones.
    if dataset.truth is None:
        rows, _ = with_whole_units(rows)
    return rows[MARGIN_COLUMNS].reset_index(drop=True)


def periods_by_age(counts: pd.DataFrame) -> list[Period]:
    """List the periods in which counties have a table by five- or ten-year age, and not only sums over many ages."""
    return periods_of(counts[(counts["area"].str.len() == 5) & (counts["age_from"] == 25) & (counts["age_to"] <= 35)])


def for_everyone(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of counties and states that are for all groups together, and of known ages."""
    return rows[(rows["group"] == "all") & ~is_unassigned(rows) & (rows["area"] != NATION)]
