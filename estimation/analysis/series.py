"""A few areas through time: a row for each year, with the values and the masks that `query` would give it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.analysis.masks import mask_of
from estimation.analysis.notes import notes_for
from estimation.analysis.offers import OfferTable
from estimation.analysis.queries import labeled, with_mask
from estimation.analysis.readings import contrasted, summed
from estimation.analysis.regions import members_of
from estimation.analysis.requirements import narrowed, of_every_side, periods_of_cause
from estimation.analysis.resolve import Resolved, resolve, settled
from estimation.analysis.sides import Term, common_units
from estimation.analysis.standings import standings
from estimation.analysis.view import LEVELS, View
from estimation.core.errors import InputError, some, unknown_name
from estimation.core.notes import Note, distinct
from estimation.core.strata import Period
from estimation.geography.areas import NATION, level_of, names
from estimation.inputs.text.values import parse_area
from estimation.store.runs import Run
from estimation.store.store import Store


@dataclass(frozen=True)
class AreaSeries:
    """The `table` of `series`, the `runs` that it was read from, and the `notes` that belong beside it."""

    table: pd.DataFrame
    runs: list[Run]
    notes: list[Note]


def series(store: Store, view: View, areas: Iterable[str]) -> pd.DataFrame:
    """Give a view's estimates for a few areas, in each year of its run.

    Parameters
    ----------
    store : Store
    view : View
        With a `period`, only the years inside it are given. A change is each year less `since`, for every year
        outside `since`, earlier ones too. Its `level` is not used, nor its `state` except to cut regions.
    areas : list of str
        Codes of counties and states, ``"US"`` for the nation, or names of the view's regions, in any mix. Those that
        the run lacks are left out.

    Returns
    -------
    pandas.DataFrame
        The columns of `query`'s table, masked alike, with a row for each area and year. `own_counts` is the share of
        that year's deaths that a county's own counts pin down, where the run says. There is no `standing`, which is
        judged among the rows of one year's table.

    Raises
    ------
    InputError
        If no run can give the view, if a code names no area, or if the run has none of the areas.

    Examples
    --------
    >>> from estimation import Store, View, series
    >>> table = series(Store("my-store"), View(run="atlas-states-1990-2009"), ["39", "US"])
    >>> table[["name", "period"]].values[[0, 1, -1]].tolist()
    [['Ohio', '1990'], ['Ohio', '1991'], ['United States', '2009']]
    """
    return read_series(store, view, areas).table


def read_series(store: Store, view: View, areas: Iterable[str]) -> AreaSeries:
    """Do the work of `series`, and keep what must be said beside it."""
    areas = list(dict.fromkeys(code_or_region(area, view) for area in ([areas] if isinstance(areas, str) else areas)))
    if not areas:
        raise InputError("No area is named.", "Give a county's or a state's code, such as 39049 or 39, or US.")
    resolved = _resolved(store, _view_of_finest(view, areas))
    if resolved.view.against == "peers" and any(area in names() and level_of(area) != "county" for area in areas):
        raise InputError("Only counties and regions have peers.", "Leave out the states and the nation.")
    periods = _periods(resolved, is_limited=view.period is not None)
    parts, notes = _parts(resolved, areas)
    terms = _terms(resolved, periods)
    total = summed(terms, resolved.view, parts, with_draws=resolved.view.is_set_against_state)
    rows = with_mask(total.result.estimates, mask_of(total.deciding, view)).rename_axis("area")
    if resolved.view.is_set_against_state:
        added = standings(rows, contrasted(terms, resolved.view, parts, total.result), view)
        rows = pd.concat([rows, added.drop(columns="standing")], axis=1)
    places = len(rows) // len(periods)
    rows = rows.assign(period=np.repeat(periods, places), name=[names().get(area, area) for area in rows.index])
    if "own_counts" not in rows:
        rows["own_counts"] = np.nan
    by_area = np.arange(len(rows)).reshape(len(periods), places).T.ravel()
    return AreaSeries(labeled(rows.take(by_area), resolved.view), resolved.runs, [*_notes(resolved, periods), *notes])


def read_series_by_group(store: Store, view: View, areas: Iterable[str]) -> AreaSeries:
    """Give the series of each group in turn. With a gap, it is that of each other group against `versus`."""
    if view.group:
        raise InputError("This is for every group, and not for one.", "Leave out --group.")
    areas = list(areas)
    # With no run named, it is the one that has the group which a gap would subtract.
    in_any_group = replace(view.as_level(), group=None if view.run else view.versus)
    run = read_series(store, in_any_group, areas).runs[0]
    groups = groups_beside(view, run)
    if not (groups and run.info.is_by_group):
        raise InputError(f"The run {run.name} has no groups to set side by side.", "Choose a run that has.")
    found = [read_series(store, replace(view, run=run.name, group=group), areas) for group in groups]
    table = pd.concat([each.table for each in found], ignore_index=True)
    return AreaSeries(table, found[0].runs, list(distinct(note for each in found for note in each.notes)))


def groups_beside(view: View, run: Run) -> list[str]:
    """List the run's groups that can stand side by side in the view: with a gap, those that it could be of."""
    return [group for group in run.info.groups if not (view.is_gap and group in ("all", view.versus))]


def code_or_region(area: str, view: View) -> str:
    # A region's name may be a state's, and some regions are named only once they are cut to the run.
    if area in names() or (view.regions and not area.isdigit()):
        return area
    code = parse_area(area)
    if code not in names():
        raise InputError(f"There is no area '{area}'.", "Give a county's five-digit FIPS code, a state's two, or US.")
    return code


def _view_of_finest(view: View, areas: list[str]) -> View:
    """Give the view of the first of the smallest areas, which decides the run."""
    if any(area not in names() for area in areas):
        return replace(view, level="county")
    finest = min(areas, key=lambda area: LEVELS.index(level_of(area)))
    return replace(view, level=level_of(finest), state=None if finest == NATION else finest[:2], regions=None)


def _resolved(store: Store, view: View) -> Resolved:
    """Resolve the view, but let a change within one run be from any of its years, even the last."""
    if not view.is_change or view.cause:
        return resolve(store, view)
    main = resolve(store, view.without_change()).offers[0]
    view = OfferTable.of(store, view).view
    since = view.since or main.run.info.periods[0]
    if len(main.run.info.periods) > 1 and main.run.has_period(since) and view.since_run in (None, main.run.name):
        narrowed([main], of_every_side(view, with_draws=False))
        return settled(view, main, main._replace(period=since))
    return resolve(store, view)


def _periods(resolved: Resolved, is_limited: bool) -> list[str]:
    view = resolved.view
    labels = periods_of_cause(view, resolved.offers[0]) if view.cause else resolved.runs[0].info.periods
    periods = list(map(Period.parse, labels))
    if is_limited:
        asked = Period.parse(str(view.period))
        periods = [period for period in periods if asked.holds(period)] or [asked]
    if view.since:
        periods = [period for period in periods if not period.overlaps(Period.parse(view.since))]
    if not periods:
        raise InputError(
            f"Every year that was asked for is part of {view.since}.", "Give a shorter --since, or a longer --period."
        )
    return list(map(str, periods))


def _terms(resolved: Resolved, periods: list[str]) -> list[Term]:
    """Take each side through the periods, except the earlier sides of a change, which stay where they are."""
    terms = [Term(sign, offer, periods) for sign, offer in resolved.sides]
    if resolved.view.is_change:  # Every second side is an earlier one.
        terms[1::2] = [term._replace(periods=[term.offer.period] * len(periods)) for term in terms[1::2]]
    return terms


def _parts(resolved: Resolved, areas: list[str]) -> tuple[pd.Series, list[Note]]:
    """Give the areas that each figure is for, under an index that repeats its own, and notes on the choice."""
    view = resolved.view
    members: dict[str, list[str]] = {}
    notes: list[Note] = []
    if view.regions:
        counties = common_units(resolved.runs, "county", view.state)
        members, notes = members_of(view.regions, counties, view.state, view.rest_of_state)
    regions = list(members)
    for area in areas:
        if area in names():
            units = common_units(resolved.runs, level_of(area), area[:2])
            members[area] = units.index[units == units.get(area)].tolist()
        elif area not in members:
            raise unknown_name("region", area, regions)
    held = {area: members[area] for area in areas if members[area]}
    if lacking := [names()[area] for area in areas if area not in held]:
        text = f"These data have no estimate for {some(lacking)}."
        if not held:
            raise InputError(text, "See `life-atlas runs`.")
        notes.append(Note("areas-left-out", text, is_warning=True))
    return pd.Series(held).explode(), notes


def _notes(resolved: Resolved, periods: list[str]) -> list[Note]:
    """Give those of one view of all the years together, and not the same again for each."""
    whole = Period(Period.parse(periods[0]).first, Period.parse(periods[-1]).last)
    if resolved.view.cause:  # Its counts may not speak for them all together.
        return notes_for(resolved)
    main, *others = resolved.offers
    earlier = others[0] if resolved.view.is_change else None
    return notes_for(settled(resolved.view, main._replace(period=str(whole)), earlier))
