"""A few areas side by side: across groups, sexes and periods, and against each other."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from estimation.analysis.queries import COLUMNS, Answer, query
from estimation.analysis.resolve import resolve
from estimation.analysis.view import View
from estimation.errors import InputError
from estimation.geography.areas import NATION, level_of
from estimation.intervals import limits
from estimation.store.store import Store


def with_parents(areas: Iterable[str]) -> list[str]:
    """The areas, then their states, then the nation."""
    areas = list(areas)
    return list(dict.fromkeys([*areas, *(area[:2] for area in areas), NATION]))


def _answers(store: Store, view: View, areas: Sequence[str], with_draws: bool = False) -> list[Answer]:
    answers = []
    for level, state in dict.fromkeys(
        (level_of(area), area[:2] if level_of(area) == "county" else None) for area in areas
    ):
        own: dict[str, Any] = {"level": level, "state": state, "regions": None}
        try:
            answers.append(query(store, replace(view, **own), with_draws))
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
    turns = [(str(view.run), period) for period in store.run(str(view.run)).about["periods"]]
    if len(turns) == 1:
        with suppress(InputError):
            change = resolve(store, replace(view, measure="change")).view
            turns.insert(0, (str(change.since_run), str(change.since)))
    return turns


def trend(store: Store, view: View, areas: Sequence[str]) -> pd.DataFrame:
    """Levels in turn. A county that one run merges with others, and the other does not, has its later level alone."""
    level = view.as_level()
    turns, tables = periods_in_turn(store, level), []
    for run, period in turns:
        alike = [
            area for area in areas if _estimated_with(store, run, area) == _estimated_with(store, turns[-1][0], area)
        ]
        tables.append(rows_for(store, replace(level, run=run, period=period), alike))
    return pd.concat(tables).reset_index()


def _estimated_with(store: Store, run: str, area: str) -> set[str]:
    units = store.run(run).areas["unit"]
    return set(units.index[units == units.get(area)])


def differences(store: Store, view: View, areas: Sequence[str]) -> pd.DataFrame:
    """For each pair that is shown, the higher less the lower, with limits from their joint draws."""
    answers = _answers(store, view, areas, with_draws=True)
    rows = []
    if answers:
        estimates = pd.concat([answer.shown["estimate"] for answer in answers])
        draws = pd.concat([answer.draws for answer in answers])
        for pair in combinations([area for area in areas if area in estimates.index], 2):
            higher, lower = sorted(pair, key=estimates.get, reverse=True)
            # As where a county is its whole state.
            alike = np.allclose(draws.loc[higher], draws.loc[lower], atol=0.015)
            if not alike:
                estimate = np.float64(estimates[higher] - estimates[lower])
                drawn = (draws.loc[higher] - draws.loc[lower]).to_numpy()
                rows.append((higher, lower, estimate, *map(float, limits(drawn, np.asarray(estimate)))))
    return pd.DataFrame(rows, columns=["first", "second", "estimate", "lower", "upper"])


def movement(before: Answer, after: Answer) -> pd.DataFrame:
    """By area: `before`, `after` and `moved`, masked if either is. Two fits of the same deaths are not
    independent, so the difference has no interval."""
    first, second = before.table.set_index("area"), after.table.set_index("area")
    second = second[second.index.isin(first.index)]
    first = first.loc[second.index]
    mask = second["mask"].where(second["mask"] != "", first["mask"])
    values = pd.DataFrame({"before": first["estimate"], "after": second["estimate"]}).where(mask == "")
    return second[["name", "population", "flags"]].join(values).assign(moved=values.diff(axis=1)["after"], mask=mask)
