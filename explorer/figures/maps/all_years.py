"""Values that stand for all the years of a run, so that the maps of its years can share one scale."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import pandas as pd

from estimation.analysis.choices import causes_for
from estimation.analysis.queries import Answer, query
from estimation.analysis.regions import is_built_in
from estimation.analysis.series import series
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import Period
from estimation.store.runs import Run
from estimation.store.store import Store
from explorer.text.findings import whole_of

SAME_COLORS = "The colors mean the same in every year."
_FEW_REGIONS = 4
_MOST_STATES = 3


def estimates_of_all_years(store: Store, answer: Answer) -> pd.Series | None:
    """Give those of the years in which the state or nation was lowest and highest. None if the run has one period.

    Reading every year would take seconds where draws must be decoded. Masked values are left out.
    """
    if len(answer.runs[0].info.periods) == 1:
        return None
    if answer.view.cause:
        return _of_counted_spans(store, answer)
    values = _in_extreme_years(store, tuple(answer.runs), answer.view.without(["period"]), whole_of(answer))
    values = pd.concat([values, *_of_counties_around(store, answer)])
    return values if values.notna().any() else None


def counted_spans(store: Store, answer: Answer) -> list[Period]:
    """List the spans for which the view's cause of death was counted. It has no single years."""
    return list(map(Period.parse, causes_for(store, answer.view)[str(answer.view.cause)].periods))


def _of_counted_spans(store: Store, answer: Answer) -> pd.Series | None:
    spans = counted_spans(store, answer)
    if len(spans) < 2 or answer.view.is_change:
        return None
    values = pd.concat([query(store, replace(answer.view, period=str(span))).table["estimate"] for span in spans])
    return values if values.notna().any() else None


def _of_counties_around(store: Store, answer: Answer) -> list[pd.Series]:
    """Give those of the counties in the states of a user's few regions. Alone, one region would be best or worst."""
    view = answer.view
    if not view.regions or is_built_in(view.regions) or len(answer.table) > _FEW_REGIONS:
        return []
    states = answer.members.str[:2].value_counts().index[:_MOST_STATES]
    of_counties = view.without(["period", "regions", "rest_of_state"])
    return [_in_extreme_years(store, tuple(answer.runs), replace(of_counties, state=state), state) for state in states]


def widths_of_all_years(store: Store, answer: Answer) -> pd.Series | None:
    """Give those of the intervals in the first and last years. None for a change, or if the run has one period."""
    periods = answer.runs[0].info.periods
    if len(periods) == 1 or answer.view.is_change or answer.view.cause:
        return None
    table = pd.concat([query(store, replace(answer.view, period=end)).table for end in (periods[0], periods[-1])])
    return table["upper"] - table["lower"] if table["upper"].notna().any() else None


# Each move of the year slider asks again, and so does each visitor.
@lru_cache(128)
def _in_extreme_years(store: Store, runs: tuple[Run, ...], view: View, whole: str) -> pd.Series:
    """The `runs` are part of the key, since one can be made again under the same name."""
    unchanged = view.without_change()
    periods = list(runs[0].info.periods)
    if view.since:
        periods = [period for period in periods if Period.parse(period).first > Period.parse(view.since).last]
    extremes = [periods[0], periods[-1]]
    if view.quantity.is_excess:  # It is no difference of levels.
        return pd.concat([query(store, replace(view, period=period)).table["estimate"] for period in extremes])
    start = _estimates(store, replace(unchanged, run=view.since_run, period=view.since)) if view.since else 0

    def line(level: View) -> pd.Series:
        return series(store, replace(level, regions=None), [whole]).set_index("period")["estimate"]

    with suppress(InputError):  # A run of several states has no whole.
        if len(of_whole := _from_levels(line, unchanged)[periods].dropna()):
            extremes = [of_whole.idxmin(), of_whole.idxmax()]
    return pd.concat([_estimates(store, replace(unchanged, period=period)) - start for period in extremes])


def _estimates(store: Store, view: View) -> pd.Series:
    return _from_levels(lambda level: query(store, level).table.set_index("area")["estimate"], view)


def _from_levels(read: Callable[[View], pd.Series], view: View) -> pd.Series:
    """Give the estimates of a level or a gap. Like those of a change, they are differences that need no draws."""
    level = view.as_level()
    return read(level) - read(replace(level, group=view.versus)) if view.is_gap else read(level)
