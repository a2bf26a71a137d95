"""Ranks with intervals, and which areas differ from their state."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import false_discovery_control, rankdata

from estimation.analysis.parents import for_wholes, parent_codes
from estimation.analysis.queries import Answer, query
from estimation.analysis.view import LEVELS, View
from estimation.core.errors import InputError
from estimation.core.flags import can_be_ranked, is_doubtful
from estimation.store.store import Store

FALSE_DISCOVERIES = 0.05
ABOVE = "above"
BELOW = "below"
SAME = "not distinguishable"
_RANKS = ["rank", "rank_lower", "rank_upper"]
COLUMNS = [*_RANKS, "compared_with", "difference", "standing"]
# Stored draws are rounded, so an area that is its whole state must not seem to differ from it. In printed steps.
_LEAST_DEVIATION = 0.2


def ranked(store: Store, view: View) -> Answer:
    """Answer a view, with each area's rank and how it stands against its state.

    Parameters
    ----------
    store : Store
    view : View

    Returns
    -------
    Answer
        Its table has six more columns. `rank` is 1 for the highest, and `rank_lower` and `rank_upper` are its 95%
        interval, from the ranks within each draw. Masked and flagged areas have no rank, but merged counties share
        one. `compared_with` names the area's state, or for a state the nation, and `difference` is the area less that.

        `standing` is ``above`` or ``below`` only for the areas that pass Benjamini and Hochberg's (1995) rule, so
        that at most 5% of those claims should be false. An estimate that may be biased has no standing, and neither
        has one whose state's may be.

    Examples
    --------
    >>> from estimation import Store, View, ranked
    >>> table = ranked(Store("my-store"), View(state="DE")).table
    >>> sorted(table["rank"].tolist()), set(table["compared_with"])
    ([1, 2, 3], {'Delaware'})
    """
    answer = query(store, view, with_draws=True)
    assert answer.draws is not None
    is_distinct = ~answer.units[answer.draws.index].duplicated()
    rows = answer.shown[is_distinct]
    draws = answer.draws[is_distinct]
    added = pd.DataFrame(index=rows.index, columns=COLUMNS)
    if (is_unbiased := ~is_doubtful(rows)).any():
        added.update(_standing(store, answer, rows["estimate"][is_unbiased], draws[is_unbiased]))
    if (is_sound := can_be_ranked(rows)).any():
        added.loc[is_sound, _RANKS] = _ranks(rows["estimate"][is_sound], draws[is_sound])
    added = added.astype(dict.fromkeys(_RANKS, "Int64") | {"difference": float})
    by_unit = added.set_axis(answer.units[added.index])
    by_row = by_unit.reindex(answer.units).set_axis(answer.table.index)
    return replace(answer, table=answer.table.join(by_row.fillna({"compared_with": "", "standing": ""})))


def _ranks(estimate: pd.Series, draws: pd.DataFrame) -> np.ndarray:
    """Give each area's rank, and the two ends of an interval that always holds it."""
    rank = rankdata(-estimate, "min")
    lower, upper = np.quantile(rankdata(-draws, axis=0), [0.025, 0.975], axis=1)
    return np.column_stack([rank, np.minimum(np.floor(lower), rank), np.maximum(np.ceil(upper), rank)]).astype(int)


def _standing(store: Store, answer: Answer, estimate: pd.Series, draws: pd.DataFrame) -> pd.DataFrame:
    """Test each area against its parent: p = 2 Φ(−|d| / s), for a difference d whose draws have the deviation s."""
    view = answer.view
    answers = []
    for level in LEVELS[LEVELS.index(str(view.level)) + 1 :]:
        with suppress(InputError):
            answers.append(query(store, for_wholes(view, level), with_draws=True))
    if not answers:
        return pd.DataFrame()
    wholes = pd.concat([whole.shown for whole in answers])
    whole_draws = pd.concat([whole.draws for whole in answers])
    parent = parent_codes(answer)[estimate.index]
    parent = parent[parent.isin(wholes.index[~is_doubtful(wholes)])]
    count = min(draws.shape[1], whole_draws.shape[1])
    difference = estimate[parent.index] - wholes["estimate"][parent].to_numpy()
    drawn = draws.loc[parent.index].to_numpy()[:, :count] - whole_draws.loc[parent].to_numpy()[:, :count]
    deviation = np.maximum(drawn.std(axis=1, ddof=1), _LEAST_DEVIATION * view.quantity.step)
    p_values = 2 * ndtr(-difference.abs() / deviation)
    is_clear = false_discovery_control(p_values) <= FALSE_DISCOVERIES if len(parent) else False
    standing = np.where(is_clear, np.where(difference > 0, ABOVE, BELOW), SAME)
    names = wholes["name"][parent].to_numpy()
    return pd.DataFrame({"compared_with": names, "difference": difference, "standing": standing})
