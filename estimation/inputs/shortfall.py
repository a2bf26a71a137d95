"""Part of a year must not pass for a whole one: too few deaths are refused until the user confirms them."""

from pathlib import Path

import pandas as pd

from estimation.errors import WARNING, InputError
from estimation.inputs.plausibility import check_plausible
from estimation.schedules import national_rates

_FEWEST, _MANY_DEATHS = 0.55, 1000


class ShortfallError(InputError):
    """A refusal that `accept_shortfall` lifts."""


def check_shortfall(counts: pd.DataFrame, accepted: bool, notes: list[str]) -> None:
    """Refuse a file with far too few deaths, or if that is `accepted`, add a warning to `notes`."""
    rows = counts[counts["group"].isin(["all", "white"])].dropna(subset="person_years")
    rates = national_rates().reindex(pd.MultiIndex.from_frame(rows[["group", "sex", "age_from"]])).to_numpy()
    sums = rows.assign(expected=rates * rows["person_years"]).groupby("file")[["most", "expected"]].sum()
    for file, deaths, expected in sums[sums["expected"] > _MANY_DEATHS].itertuples():
        if deaths < _FEWEST * expected:
            check_plausible(rows.assign(filled=False), [])
            cause = f"It has {1 - deaths / expected:.0%} fewer deaths than expected."
            if not accepted:
                raise ShortfallError(cause, "Add the missing months, or confirm it with --accept-shortfall.", file)
            notes.append(f"{WARNING}{Path(file).name}: {cause}")
