"""Which places clearly differ from their state, or states from the nation, among many that are tested at once."""

import numpy as np
import pandas as pd

from estimation.analysis.masks import mask_of
from estimation.analysis.readings import Contrast
from estimation.analysis.view import View
from estimation.core.flags import is_doubtful

FALSE_DISCOVERIES = 0.05
# A smaller group has too few deaths for margins to show its change. Where it differs, that is its county's traits.
FEWEST_FOR_OWN_CHANGE = 25_000
ABOVE = "above"
BELOW = "below"
SAME = "not distinguishable"
_DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
COLUMNS = ["compared_with", *_DIFFERENCE, "standing"]


def are_discoveries(p_values: np.ndarray) -> np.ndarray:
    """Apply Benjamini and Hochberg's (1995) rule. SciPy's is in a module that takes half a second to load."""
    ordered = np.sort(p_values)
    passing = ordered[ordered * (len(ordered) / np.arange(1, len(ordered) + 1)) <= FALSE_DISCOVERIES]
    return p_values <= passing.max(initial=-1)


def standings(rows: pd.DataFrame, contrast: Contrast, view: View) -> pd.DataFrame:
    """Give `COLUMNS` for the masked `rows` that the contrast was made from.

    A row has none if it or its parent is masked or may be biased. It stands above or below only if it passes Benjamini
    and Hochberg's (1995) rule among the rows that are left.
    """
    tested = contrast.differences
    if len(tested):
        is_sound = ((rows["mask"] == "") & ~is_doubtful(rows)).to_numpy()[tested.index]
        has_sound_parent = (mask_of(contrast.deciding, view) == "").to_numpy() & ~is_doubtful(tested).to_numpy()
        tested = tested[is_sound & has_sound_parent]
    if tested.empty:
        return pd.DataFrame(dict.fromkeys(COLUMNS, "") | dict.fromkeys(_DIFFERENCE, np.nan), rows.index)
    is_clear = are_discoveries(tested["p_value"].to_numpy())
    if view.is_set_against_state and "own_counts" in rows:
        is_clear &= rows["population"].to_numpy()[tested.index] >= FEWEST_FOR_OWN_CHANGE
    tested = tested.assign(standing=np.where(is_clear, np.where(tested["difference"] > 0, ABOVE, BELOW), SAME))
    by_row = tested[COLUMNS].reindex(range(len(rows))).set_axis(rows.index)
    return by_row.fillna({"compared_with": "", "standing": ""})
