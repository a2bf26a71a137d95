"""Ranks with intervals, and which areas differ from their state."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import false_discovery_control, rankdata

from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import can_be_ranked, is_doubtful
from estimation.geography.areas import NATION
from estimation.store.store import Store

FALSE_DISCOVERIES = 0.05
ABOVE, BELOW, SAME = "above", "below", "not distinguishable"
COLUMNS = ["rank", "rank_lower", "rank_upper", "compared_with", "difference", "standing"]


def ranked(store: Store, view: View) -> Answer:
    """The answer, with COLUMNS added. Rank 1 is the highest. Masked and flagged areas have no rank, but
    merged counties share one.

    An area is set against its state, or a state against the nation. `standing` is above or below only for the
    areas that pass Benjamini and Hochberg's (1995) rule, so that at most 5% of those claims should be false.
    An estimate that may be biased has no standing, and neither has one whose state's may be.
    """
    answer = query(store, view, with_draws=True)
    assert answer.draws is not None
    distinct = ~answer.units[answer.draws.index].duplicated()
    estimate, draws = answer.shown["estimate"][distinct], answer.draws[distinct]
    added = pd.DataFrame(index=estimate.index, columns=COLUMNS)
    if (unbiased := ~is_doubtful(answer.shown[distinct])).any():
        added.update(_standing(store, answer, estimate[unbiased], draws[unbiased]))
    if (sound := can_be_ranked(answer.shown[distinct])).any():
        drawn_ranks, rank = rankdata(-draws[sound], axis=0), rankdata(-estimate[sound], "min")
        lower, upper = np.quantile(drawn_ranks, [0.025, 0.975], axis=1)
        ranks = [rank, np.minimum(np.floor(lower), rank), np.maximum(np.ceil(upper), rank)]
        added.loc[sound, COLUMNS[:3]] = np.column_stack(ranks).astype(int)
    added = added.astype(dict.fromkeys(COLUMNS[:3], "Int64") | {"difference": float})
    added = added.set_axis(answer.units[added.index]).reindex(answer.units).set_axis(answer.table.index)
    return replace(answer, table=answer.table.join(added.fillna({"compared_with": "", "standing": ""})))


def _standing(store: Store, answer: Answer, estimate: pd.Series, draws: pd.DataFrame) -> pd.DataFrame:
    view, states = answer.view, answer.members.str[:2].groupby(level=0).unique()[estimate.index]
    parent = states.map(lambda own: own[0] if len(own) == 1 and view.level == "county" else NATION)
    parents = []
    for level in ("state", "nation") if view.level == "county" else ("nation",) if view.level == "state" else ():
        try:
            parents.append(query(store, replace(view, level=level, state=None, regions=None), with_draws=True))
        except InputError:
            continue
    if not parents:
        return pd.DataFrame()
    theirs, their_draws = pd.concat([own.shown for own in parents]), pd.concat([own.draws for own in parents])
    parent = parent[parent.isin(theirs.index[~is_doubtful(theirs)])]
    count = min(draws.shape[1], their_draws.shape[1])
    difference = estimate[parent.index] - theirs["estimate"][parent].to_numpy()
    drawn = draws.loc[parent.index].to_numpy()[:, :count] - their_draws.loc[parent].to_numpy()[:, :count]
    # Draws are kept to a hundredth of a year, so an area that is its whole state must not seem to differ from it.
    p_values = 2 * ndtr(-difference.abs() / np.maximum(drawn.std(axis=1, ddof=1), 0.02))
    clear = false_discovery_control(p_values) <= FALSE_DISCOVERIES if len(parent) else False
    standing = np.where(clear, np.where(difference > 0, ABOVE, BELOW), SAME)
    names = theirs["name"][parent].to_numpy()
    return pd.DataFrame({"compared_with": names, "difference": difference, "standing": standing})
