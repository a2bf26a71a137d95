"""A few areas side by side: across groups, sexes and periods, and against each other.

An area is given by its code. A region of the view is given by its name.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from estimation.analysis.queries import COLUMNS, Answer, query
from estimation.analysis.resolve import resolve
from estimation.analysis.sides import pooled_rates
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import flag_union
from estimation.core.intervals import limits
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import NATION, level_of, names
from estimation.store.store import Store

_MOST_STATES = 3


def states_of(area: str, members: pd.Series | None = None) -> list[str]:
    """A region may lie in several. `members` are those of the answer that has it."""
    codes = [area] if area in names() or members is None else members[[area]]
    return sorted({code[:2] for code in codes})


def with_parents(areas: Iterable[str], members: pd.Series | None = None) -> list[str]:
    """The areas, then their states, then the nation. A region in over three states has the nation alone."""
    areas = list(areas)
    states = [own for own in (states_of(area, members) for area in areas) if len(own) <= _MOST_STATES]
    return list(dict.fromkeys([*areas, *(state for own in states for state in own), NATION]))


def view_of(view: View, area: str) -> View:
    """The smallest view that has a row for the area."""
    if area not in names():
        return view
    level = level_of(area)
    own: dict[str, Any] = {"level": level, "state": area[:2] if level == "county" else None, "regions": None}
    return replace(view, **own)


def _answers(store: Store, view: View, areas: Sequence[str], with_draws: bool = False) -> list[Answer]:
    answers = []
    for own in dict.fromkeys(view_of(view, area) for area in areas):
        try:
            answers.append(query(store, own, with_draws))
        except InputError:
            continue
    return answers


def rows_for(store: Store, view: View, areas: Sequence[str]) -> pd.DataFrame:
    """The view's rows for areas of any level, in their order, by area. Those that its run lacks are left out."""
    tables = [answer.table for answer in _answers(store, view, areas)] or [pd.DataFrame(columns=COLUMNS)]
    table = pd.concat(tables).set_index("area")
    return table.loc[[area for area in areas if area in table.index]]


def across(store: Store, view: View, areas: Sequence[str], field: str, values: Iterable[Any]) -> pd.DataFrame:
    """The areas' rows for each value of one field of the view."""
    return pd.concat([rows_for(store, replace(view, **{field: value}), areas) for value in values]).reset_index()


def periods_in_turn(store: Store, view: View) -> list[tuple[str, str]]:
    """Each run and period of a settled level: the run's own; or if it has one, that and the earlier one of a change."""
    turns = [(str(view.run), period) for period in store.run(str(view.run)).info.periods]
    if len(turns) == 1:
        with suppress(InputError):
            change = resolve(store, replace(view, measure="change")).view
            turns.insert(0, (str(change.since_run), str(change.since)))
    return turns


def trend(store: Store, view: View, areas: Sequence[str]) -> pd.DataFrame:
    """Levels in turn. A county that one run merges with others, and the other does not, has its later level alone."""
    level = view.as_level()
    turns, tables = periods_in_turn(store, level), []
    views = [replace(level, run=run, period=period) for run, period in turns]
    for own in views:
        alike = [area for area in areas if _counties_of(store, own, area) == _counties_of(store, views[-1], area)]
        tables.append(rows_for(store, own, alike))
    return pd.concat(tables).reset_index()


def _counties_of(store: Store, view: View, area: str) -> set[str]:
    """Those that the area's figure is for, in the view's run."""
    if area not in names():
        answers = _answers(store, view, [area])
        return {county for answer in answers for county in answer.members[answer.members.index == area]}
    units = store.run(str(view.run)).areas["unit"]
    return set(units.index[units == units.get(area)])


def region_rates(store: Store, view: View, name: str) -> pd.DataFrame:
    """`age`, `mx` and `predicted`, for a region that a level view shows."""
    offer = resolve(store, view).sides[0][1]
    units = offer.run.areas["unit"][query(store, view).members[[name]]].tolist()
    table = pd.DataFrame({"age": STANDARD_AGES, "mx": pooled_rates(offer, [units]).mean[0]})
    return table.assign(predicted=table["age"].isin(offer.run.info.predicted_ages))


def differences(store: Store, view: View, areas: Sequence[str]) -> pd.DataFrame:
    """For each pair that is shown, the higher less the lower, with limits from their joint draws, and both's flags."""
    answers = _answers(store, view, areas, with_draws=True)
    rows = []
    if answers:
        shown = pd.concat([answer.shown for answer in answers])
        estimates = shown["estimate"]
        # A region may have fewer draws than its counties.
        draws = pd.concat([answer.draws for answer in answers]).dropna(axis=1)
        for pair in combinations([area for area in areas if area in estimates.index], 2):
            higher, lower = sorted(pair, key=estimates.get, reverse=True)
            # As where a county is its whole state.
            alike = np.allclose(draws.loc[higher], draws.loc[lower], atol=0.015)
            if not alike:
                estimate = np.float64(estimates[higher] - estimates[lower])
                drawn = (draws.loc[higher] - draws.loc[lower]).to_numpy()
                flags = flag_union(*shown["flags"][list(pair)])
                rows.append((higher, lower, estimate, *map(float, limits(drawn, np.asarray(estimate))), flags))
    return pd.DataFrame(rows, columns=["first", "second", "estimate", "lower", "upper", "flags"]).astype({"flags": str})


def movement(before: Answer, after: Answer) -> pd.DataFrame:
    """By area: `before`, `after` and `moved`, masked if either is. Two fits of the same deaths are not
    independent, so the difference has no interval."""
    first, second = before.table.set_index("area"), after.table.set_index("area")
    second = second[second.index.isin(first.index)]
    first = first.loc[second.index]
    mask = second["mask"].where(second["mask"] != "", first["mask"])
    values = pd.DataFrame({"before": first["estimate"], "after": second["estimate"]}).where(mask == "")
    return second[["name", "population", "flags"]].join(values).assign(moved=values.diff(axis=1)["after"], mask=mask)
