"""Ranks with intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis import standings
from estimation.analysis.queries import Answer, against_parents
from estimation.analysis.view import View
from estimation.core.flags import can_be_ranked
from estimation.core.intervals import rank_interval
from estimation.store.store import Store

_RANKS = ["rank", "rank_lower", "rank_upper"]
COLUMNS = [*_RANKS, *standings.COLUMNS]


def ranked(store: Store, view: View) -> Answer:
    """Answer a view, with each area's rank and how it stands against its state.

    Parameters
    ----------
    store : Store
    view : View

    Returns
    -------
    Answer
        Its table has eight more columns. `rank` is 1 for the highest, and `rank_lower` and `rank_upper` are its 95%
        interval, from the ranks within each draw. An estimate that is masked or may be biased has no rank, and merged
        counties share one. `compared_with` names the area's state, or for a state the nation, and `difference` is the
        area less that, with its 95% interval in `difference_lower` and `difference_upper`.

        `standing` is ``above`` or ``below`` only for the areas that pass Benjamini and Hochberg's (1995) rule, so
        that at most 5% of those claims should be false. An estimate that may be biased has no standing, and neither
        has one whose state's may be. A county's change by group, or in a gap, has a rank only if it stands above or
        below.

    Examples
    --------
    >>> from estimation import Store, View, ranked
    >>> table = ranked(Store("my-store"), View(state="DE")).table
    >>> sorted(table["rank"].tolist()), set(table["compared_with"])
    ([1, 2, 3], {'Delaware'})
    """
    answer = against_parents(store, view, with_draws=True)
    assert answer.draws is not None
    is_ranked = can_be_ranked(answer.shown) & ~answer.units[answer.shown.index].duplicated()
    rows = answer.shown[is_ranked]
    found = _ranks(rows["estimate"], answer.draws[is_ranked]) if len(rows) else None
    by_unit = pd.DataFrame(found, answer.units[rows.index], _RANKS).astype("Int64")
    table = answer.table.join(by_unit.reindex(answer.units).set_axis(answer.table.index))
    if answer.view.is_set_against_state:
        table.loc[~table["standing"].isin([standings.ABOVE, standings.BELOW]), _RANKS] = pd.NA
    return replace(answer, table=table[[*table.columns.drop(COLUMNS), *COLUMNS]])


def _ranks(estimate: pd.Series, draws: pd.DataFrame) -> np.ndarray:
    """Give each area's rank, and the two ends of an interval that always holds it."""
    rank = estimate.rank(method="min", ascending=False).to_numpy()
    lower, upper = rank_interval(draws.rank(ascending=False).to_numpy(), rank)
    return np.column_stack([rank, np.floor(lower), np.ceil(upper)]).astype(int)
