"""What one visitor has chosen. Every view of the page watches this."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, cast

import param

from estimation.analysis.nearest import nearest
from estimation.analysis.outcomes import LIFE_EXPECTANCY, OUTCOMES
from estimation.analysis.queries import Answer
from estimation.analysis.regions import is_built_in
from estimation.analysis.view import Measure, View
from estimation.geography.areas import NATION, level_of, names
from estimation.inputs.layouts.regions import URBAN_RURAL, built_in
from estimation.store.causes import StoredCauses
from estimation.store.store import Store
from explorer.app.cause_choices import implied_by_cause
from explorer.app.own_regions import OwnRegions
from explorer.app.turns import aside
from explorer.jobs.read_only import refuse_if_read_only
from explorer.profile.measures import YEARS_LOST
from explorer.text.recovery import as_recovery, is_recovery, spans_the_pandemic
from explorer.text.refusals import not_by_group, why_not
from explorer.text.wording import joined, place_name

MOST_COMPARED = 6
_NOT_OF_A_VIEW = ("name", "jobs", "stored", "own_peers")
# These kinds of figure show only changes in life expectancy. The last measure is taken when the view's will not do.
_MEASURES: dict[str, tuple[Measure, ...]] = {"arrows": ("gap-change", "change"), "changes": ("gap-change",)}


def _can_show(kind: str, view: View) -> bool:
    if view.cause and kind in ("recovery", "groups"):
        return False
    if kind == "recovery":
        return is_recovery(view)
    return kind not in _MEASURES or (view.measure in _MEASURES[kind] and view.is_life_expectancy)


def _row_holding(place: str | None, answer: Answer) -> str | None:
    members = answer.members
    if place not in names():
        return place if place in members.index else None
    rows = members.index[members == (str(place)[:2] if answer.view.level == "state" else place)]
    return rows[0] if len(rows) else None


def _still_picked(place: str | None, answer: Answer) -> str | None:
    """Among regions, a county gives way to the one that holds it. A region is picked only while it is on show."""
    if place not in names():
        return _row_holding(place, answer)
    return (answer.view.regions and _row_holding(place, answer)) or place


class ViewState(param.Parameterized):
    """`choose` changes the view. If the data cannot give it, the nearest takes its place, and `notice` says why."""

    answer: Answer = cast(Answer, param.ClassSelector(class_=Answer))
    notice = param.String()
    tab = param.String("explore")
    kind = param.String("map", doc="One of `figures.KINDS`.")
    area = param.String(None, allow_None=True, doc="The place that is picked: a code, or a region's name.")
    compared: tuple[str, ...] = cast(tuple, param.Parameter((), doc="Places, each given as `area` is."))
    own: OwnRegions = cast(OwnRegions, param.Parameter(OwnRegions(), doc="Kept whether or not the view pools them."))
    framed: tuple[str, ...] = cast(tuple, param.Parameter((), doc="The counties to zoom to while a region is edited."))
    before = param.String(None, allow_None=True, doc="The run that a refit is set against.")
    topic = param.String("classes", doc="Of the trends tab.")
    part = param.String("change", doc="Of the change, for the map of drivers.")
    years = param.String(None, allow_None=True, doc="Of a place's page. None is the latest five.")
    indicator = param.String(YEARS_LOST, doc="The outcome that a place's page shows by race and over time.")
    own_peers: dict[str, tuple[str, ...]] = cast(dict, param.Dict({}, doc="By place, for its page and never a map."))
    jobs: tuple[str, ...] = cast(tuple, param.Parameter((), doc="The tokens of those whose end is not yet seen."))
    stored = param.Event(doc="Something was added to the store, or removed from it.")

    def __init__(self, store: Store, view: View | None = None, **choices: Any) -> None:
        super().__init__(**choices)
        self.store = store
        view = view or View()
        if view.regions and not is_built_in(view.regions):
            self.own = self.own.with_loaded(view.regions)
            view = replace(view, regions=self.own.regions)
        self._settle(view, keep=(), kind=self.kind, notice=self.notice)

    @property
    def view(self) -> View:
        return self.answer.view

    def return_to(self, earlier: "ViewState") -> None:
        """Show what another state shows. Jobs go on, and peers that were chosen for other places are kept."""
        shown = {name: value for name, value in earlier.param.values().items() if name not in _NOT_OF_A_VIEW}
        peers = {place: peers for place, peers in self.own_peers.items() if place != earlier.profiled}
        self.param.update(**shown, own_peers=peers | earlier.own_peers)

    def choose(self, **changes: Any) -> None:
        """Change fields of the view. Those that depend on a changed one return to their defaults."""
        view = replace(self.view, **self._implied_by(changes) | changes)
        if view.is_gap and view.group == view.versus and "group" in changes:
            view = replace(view, versus=str(self.view.group))
        elif view.is_gap and view.group in ("all", view.versus) and "group" not in changes:
            view = replace(view, group=None)
        self._settle(view, changes, self.kind if _can_show(self.kind, view) else "map")

    def _implied_by(self, changes: dict[str, Any]) -> dict[str, Any]:
        view = self.view
        implied: dict[str, Any] = {}
        if changes.get("run", view.run) != view.run:
            implied |= {"since": None, "since_run": None, "level": None}
            run = self.store.runs().get(changes["run"])
            if run is None or not run.has_period(str(view.period)):
                implied["period"] = None
            if view.group == "all":
                implied["group"] = None
        if changes.get("measure", view.measure) != view.measure:
            implied |= {"since": None, "since_run": None}
        if changes.get("regions"):
            implied["level"] = "county"
        if changes.get("level", view.level) != view.level:
            implied["against"] = None
        if changes.get("level") == "state":
            implied |= {"regions": None, "state": None}
        if changes.get("outcome") in OUTCOMES and not OUTCOMES[changes["outcome"]].has_age:
            implied["age"] = 0
        if changes.get("age") and not view.quantity.has_age:
            implied["outcome"] = LIFE_EXPECTANCY
        return implied | implied_by_cause(self.store, view, changes)

    @property
    def can_show_recovery(self) -> bool:
        run = self.answer.runs[0]
        within_reach = [other for other in self.store.runs().values() if other.bundled] if run.bundled else [run]
        return not self.view.cause and any(map(spans_the_pandemic, within_reach))

    def show_as(self, kind: str) -> None:
        view = self.view
        keep: Collection[str] = ()
        if kind == "recovery":
            view = as_recovery(view)
            if not spans_the_pandemic(self.answer.runs[0]):
                view = view.without(["run", "period", "level"])
                keep = ["measure", "since"]
        if kind == "arrows" and view.is_gap:
            view = replace(view, measure="gap-change")
        self._settle(view, keep, kind)

    def _settle(self, view: View, keep: Collection[str], kind: str, notice: str = "") -> None:
        """Show the view, or the nearest, as this kind of figure if that can be done, and else as a map."""
        if kind in _MEASURES:
            view = view.as_life_expectancy()
        elif view.cause and not _can_show(kind, view):
            kind = "map"
        if kind == "recovery" and not is_recovery(view):
            view = as_recovery(view)
        elif not _can_show(kind, view):
            group = None if kind == "changes" and view.group in ("all", view.versus) else view.group
            view = replace(view, measure=_MEASURES[kind][-1], group=group)
            keep = ["measure"]
        answer, refusal = aside(nearest, self.store, view, keep)
        reason = why_not(self.store, view, refusal) if refusal else ""
        if removed := self._removed_from(view):
            reason = f"“{removed}” has been removed from this server."
        if kind == "groups" and not all(run.info.is_by_group for run in answer.runs):
            reason = not_by_group(next(run for run in answer.runs if not run.info.is_by_group))
            kind = "map"
        if not _can_show(kind, answer.view):
            kind = "map"
        if reason:
            notice = joined(notice, reason, "This is the nearest view that we have.")
        is_of_counties = answer.view.area_kind == "county"
        own = self.own if is_of_counties else self.own.edit(None)
        # Someone who chooses another state while editing wants to see it.
        framed = self.framed if own.editing and answer.view.state == self.view.state else ()
        area = _still_picked(self.area, answer)
        self.param.update(answer=answer, kind=kind, notice=notice, own=own, framed=framed, area=area)

    def _removed_from(self, view: View) -> str | None:
        """Name a run that is on show and in this view, if someone has removed it meanwhile."""
        on_show = self.answer.runs if self.answer else []
        gone = {run.name for run in on_show if not run.path.exists()} & {view.run, view.since_run}
        return next((name for name in gone if name not in self.store.runs()), None)

    def open_run(self, name: str) -> None:
        """Map a run's life expectancy, for whatever it has of the present view."""
        run = self.store.run(name)
        info = run.info
        view = replace(self.view.as_level().as_life_expectancy(), run=name, level=None, regions=None)
        held = {"group": info.groups, "sex": info.sexes, "state": info.states}
        view = view.without(field for field, values in held.items() if getattr(view, field) not in values)
        if not run.has_period(str(view.period)):
            view = view.without(["period"])
        if len(info.states) == 1:
            view = replace(view, state=info.states[0])
        self._settle(view, ["run"], "map")

    def open_causes(self, stored: StoredCauses) -> None:
        """Map the last cause of a user's fit, in its first state."""
        info = stored.info
        self._settle(View(run=info.run, state=info.states[0], cause=info.causes[-1].cause.key), ["cause"], "map")
        self.tab = "explore"

    def recover(self) -> bool:
        """Move to another view if someone has removed a run of this one."""
        lost = any(not run.path.exists() for run in self.answer.runs)
        if lost:
            self._settle(self.view, (), self.kind)
            self.param.trigger("stored")
        return lost

    def remove_run(self, name: str) -> None:
        refuse_if_read_only()
        if name in (self.view.run, self.view.since_run):
            self._settle(View(state=self.view.state), (), "map")
        if name in self.store.runs():
            self.store.remove("run", name)
        self.notice = f"“{name}” has been removed."
        self.param.trigger("stored")

    def pick(self, place: str | None) -> None:
        """Pick a county, state or region, and move the view if it lacks it. A region being edited takes the county."""
        view = self.view
        if place == NATION:
            return
        if place in self.own.built:
            self.show_regions(self.own, picked=place)
        elif self.own.editing and place in names() and level_of(str(place)) == "county":
            own = self.own.with_members([*self.own.members, str(place)])
            self.param.update(own=own, framed=own.members)
        elif place not in names() or (view.regions and is_built_in(view.regions) and self.row_of(place)):
            self.area = self.row_of(place)
        else:
            self._pick_area(str(place))

    def _pick_area(self, area: str) -> None:
        view = self.view
        picked: str | None = area
        if view.regions or area not in set(self.answer.members):
            if level_of(area) == "state":
                self.choose(state=area if view.level == "county" else None)
                picked = None if view.level == "county" else area
            elif view.level == "state" and "county" not in self.answer.runs[0].levels():
                picked = area[:2]
            else:
                outside = view.state or view.regions or area[:2] not in self.answer.runs[0].info.states
                self.choose(level="county", state=area[:2] if outside else None, regions=None, rest_of_state=False)
        self.area = picked

    @property
    def profiled(self) -> str | None:
        """The place whose page is on show, or would be: what is picked, or else the view's state."""
        return self.area or self.view.state

    def open_place(self, place: str) -> None:
        """Turn to a place's page. The view moves only as far as it must to hold the place."""
        with param.parameterized.batch_call_watchers(self):
            self.own = self.own.edit(None)
            if place not in names():
                self.pick(place)
            elif level_of(place) == "county":
                if self.view.area_kind != "county":
                    self.choose(level="county", regions=None, rest_of_state=False)
                self.pick(place)
            elif place not in self.answer.runs[0].info.states:
                self.choose(state=place)
            self.param.update(area=place, tab="place")

    def choose_peers(self, counties: Sequence[str] | None) -> None:
        """Name the peers of the place whose page is on show. None brings back the counties most like it."""
        others = {place: peers for place, peers in self.own_peers.items() if place != self.profiled}
        self.own_peers = others if counties is None else others | {str(self.profiled): tuple(counties)}

    def row_of(self, place: str | None) -> str | None:
        """Find the row of the table that holds a place: its own, its region's or its state's."""
        return _row_holding(place, self.answer)

    def pick_row(self, row: str | None) -> None:
        """Follow a click on a map, a chart or the table. While a region is edited, it adds or removes a county."""
        if self.own.editing:
            if row in names() and level_of(str(row)) == "county":
                self.own = self.own.with_members(set(self.own.members) ^ {str(row)})
        elif self.view.regions and self.row_of(row):
            self.area = self.row_of(row)
        else:
            self.pick(row)

    def areas_of(self, place: str | None) -> list[str]:
        """List the codes that a place stands for: a region's counties, or its own."""
        if place is None or place in names():
            return [place] if place else []
        members = self.answer.members
        return members[members.index == place].tolist() or list(self.own.built.get(str(place), ()))

    @property
    def regions_to_find(self) -> list[str]:
        """The visitor's regions, and the urban-rural classes while they are on show."""
        has_classes = self.view.regions == built_in()[URBAN_RURAL]
        return [*self.own.built, *(self.answer.table["area"] if has_classes else ())]

    def compare(self, place: str) -> None:
        """Add a place to those that Compare shows. The first makes way if there are too many."""
        shown = self.places_compared if self.tab == "compare" else filter(self.areas_of, self.compared)
        places = [*(other for other in shown if other != place), place]
        notice = ""
        if len(places) > MOST_COMPARED:
            dropped = place_name(places.pop(0))
            notice = f"Up to {MOST_COMPARED} places can be compared, so {dropped} made way for {place_name(place)}."
        self.param.update(compared=tuple(places), notice=notice)

    @property
    def places_compared(self) -> list[str]:
        """The chosen places, less any region that is no more; or if there are none, what is picked."""
        chosen = [place for place in self.compared if self.areas_of(place)]
        return chosen or ([self.area] if self.area else [])

    def show_regions(self, own: OwnRegions, picked: str | None = None) -> None:
        """Keep these as the visitor's regions, and pool them, each whole. A lone one is picked."""
        with param.parameterized.batch_call_watchers(self):
            self.own = own.edit(None)
            if self.view.regions != self.own.regions or self.view.state:
                self.choose(regions=self.own.regions, state=None)
            self.area = self.row_of(picked or (self.own.regions[0][0] if len(self.own.regions) == 1 else self.area))

    def edit_region(self, name: str | None) -> None:
        """Turn to the map of counties, to edit one of the visitor's regions, or with None, a new one."""
        with param.parameterized.batch_call_watchers(self):
            self.kind = "map"
            self.choose(regions=None, rest_of_state=False, level="county")
            if self.view.level == "county":  # Otherwise the notice says why not.
                own = self.own.edit(name) if name else self.own.with_new()
                self.param.update(own=own, framed=own.members, area=None)
