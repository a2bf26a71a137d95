"""What one visitor has chosen. Every view of the page watches this."""

from dataclasses import replace
from typing import Any, cast

import param

from estimation.analysis.nearest import nearest
from estimation.analysis.queries import Answer
from estimation.analysis.view import Measure, View
from estimation.geography.areas import NATION, level_of, names
from estimation.store.store import Store
from explorer.jobs.read_only import refuse_if_read_only
from explorer.text.findings import why_not
from explorer.text.wording import years

MOST_COMPARED = 6
# The measures that each kind of figure can show; the last is taken when it must change.
_MEASURES: dict[str, tuple[Measure, ...]] = {"arrows": ("gap-change", "change"), "changes": ("gap-change",)}


class ViewState(param.Parameterized):
    """`choose` changes the view. If the data cannot give it, the nearest takes its place, and `notice` says why."""

    answer: Answer = cast(Answer, param.ClassSelector(class_=Answer))
    notice = param.String()
    tab = param.String("explore")
    kind = param.String("map", doc="One of `figures.KINDS`.")
    area = param.String(None, allow_None=True, doc="The county or state that is picked.")
    compared: tuple[str, ...] = cast(tuple, param.Parameter(()))
    compared_regions: tuple[str, ...] = cast(tuple, param.Parameter((), doc="Names of the view's regions."))
    before = param.String(None, allow_None=True, doc="The run that a refit is set against.")
    topic = param.String("classes", doc="Of the trends tab.")
    part = param.String("change", doc="Of the change, for the map of drivers.")
    stored = param.Event(doc="Something was added to the store, or removed from it.")

    def __init__(self, store: Store, view: View | None = None, **choices: Any) -> None:
        super().__init__(**choices)
        self.store = store
        self._settle(view or View(), keep=(), kind=self.kind, notice=self.notice)

    @property
    def view(self) -> View:
        return self.answer.view

    def choose(self, **changes: Any) -> None:
        """Fields of the view. Those that depend on a changed one return to their defaults."""
        view, implied = self.view, dict[str, Any]()
        if "run" in changes and changes["run"] != view.run:
            run = self.store.runs().get(changes["run"])
            same_period = run is not None and view.period in run.info.periods
            implied |= {"period": view.period if same_period else None, "since": None, "since_run": None, "level": None}
            implied |= {"group": None} if view.group == "all" else {}
        if "measure" in changes and changes["measure"] != view.measure:
            implied |= {"since": None, "since_run": None}
        if changes.get("regions"):
            implied["level"] = "county"
        if changes.get("level") == "state":
            implied |= {"regions": None, "state": None}
        if changes.get("outcome") == "working-age":
            implied["age"] = 0
        if changes.get("age"):
            implied["outcome"] = "life-expectancy"
        view = replace(view, **implied | changes)
        if view.is_gap and view.group == view.versus and "group" in changes:
            view = replace(view, versus=str(self.view.group))
        elif view.is_gap and view.group in ("all", view.versus) and "group" not in changes:
            view = replace(view, group=None)
        kind = self.kind if view.measure in _MEASURES.get(self.kind, [view.measure]) else "map"
        self._settle(view, changes, "map" if view.outcome == "working-age" and kind in _MEASURES else kind)

    def show_as(self, kind: str) -> None:
        view = self.view
        if kind == "arrows" and view.is_gap:
            view = replace(view, measure="gap-change")
        self._settle(view, (), kind)

    def _settle(self, view: View, keep: Any, kind: str, notice: str = "") -> None:
        if view.measure not in _MEASURES.get(kind, [view.measure]):
            group = None if kind == "changes" and view.group in ("all", view.versus) else view.group
            view, keep = replace(view, measure=_MEASURES[kind][-1], group=group), ["measure"]
        view = view.as_life_expectancy() if kind in _MEASURES else view
        answer, refusal = nearest(self.store, view, keep)
        reason = why_not(self.store, view, refusal) if refusal else ""
        if kind == "groups" and (lacking := [run for run in answer.runs if not run.info.is_by_group]):
            period = answer.view.period if lacking[0] is answer.runs[0] else answer.view.since
            reason = f"The {years(period)} data are not split by race and ethnicity."
            if answer.runs[0].bundled and "run" not in keep:
                by_group = replace(
                    answer.view.as_level(), run=None, period=None, level=None, group="black", measure=view.measure
                )
                answer, _ = nearest(self.store, by_group, ["group"])
                if not answer.view.is_change and view.group in answer.runs[0].info.groups:
                    answer, _ = nearest(self.store, replace(answer.view, group=view.group))
            kind = "map" if any(not run.info.is_by_group for run in answer.runs) else kind
        if answer.view.measure not in _MEASURES.get(kind, [answer.view.measure]):
            kind = "map"
        notice = " ".join(filter(None, [notice, reason and f"{reason} This is the nearest view that we have."]))
        self.param.update(answer=answer, kind=kind, notice=notice)

    def open_run(self, name: str) -> None:
        """Its levels, in whatever it has of the present view."""
        view, info = self.view.as_level().as_life_expectancy(), self.store.run(name).info
        held = {"period": info.periods, "group": info.groups, "sex": info.sexes, "state": info.states}
        lacking: dict[str, Any] = {field: None for field, values in held.items() if getattr(view, field) not in values}
        view = replace(view, run=name, level=None, regions=None, **lacking)
        self._settle(replace(view, state=info.states[0]) if len(info.states) == 1 else view, ["run"], "map")

    def recover(self) -> bool:
        """Move to another view if someone has removed a run of this one."""
        lost = any(not run.path.exists() for run in self.answer.runs)
        if lost:
            self._settle(self.view, (), self.kind)
        return lost

    def remove_run(self, name: str) -> None:
        refuse_if_read_only()
        if name in (self.view.run, self.view.since_run):
            self._settle(View(state=self.view.state), (), "map")
        if name in self.store.runs():
            self.store.remove("run", name)
        self.param.trigger("stored")

    def pick(self, area: str | None) -> None:
        """Widen the view if the area lies outside it."""
        view = self.view
        if area == NATION:
            return
        if area and area not in set(self.answer.members):
            if level_of(area) == "state":
                self.choose(state=area if view.level == "county" else None)
                area = None if view.level == "county" else area
            elif view.level == "state" and "county" not in self.answer.runs[0].levels():
                area = area[:2]
            else:
                outside = view.state or area[:2] not in self.answer.runs[0].info.states
                self.choose(level="county", state=area[:2] if outside else None)
        self.area = area

    def row_of(self, area: str | None) -> str | None:
        """The row of the table that holds an area: its own, its region's or its state's."""
        members = self.answer.members
        rows = members.index[members == (area[:2] if area and self.view.level == "state" else area)]
        return rows[0] if len(rows) else None

    def pick_row(self, row: str) -> None:
        members = self.answer.members
        self.pick(members[[row]].iloc[0] if row in members.index else row)

    def compare(self, area: str) -> None:
        """The first area makes way for a seventh."""
        self.compared = (*(own for own in self.compared if own != area), area)[-MOST_COMPARED:]

    def compare_region(self, name: str) -> None:
        self.compared_regions = (*(own for own in self.compared_regions if own != name), name)[-MOST_COMPARED:]

    @property
    def places_compared(self) -> list[str]:
        """The chosen regions that the view still has, then the chosen areas; or if there are none, what is picked."""
        regions = set(self.answer.members.index) - set(names()) if self.view.regions else set()
        chosen = [*(name for name in self.compared_regions if name in regions), *self.compared][:MOST_COMPARED]
        picked = self.row_of(self.area) if self.row_of(self.area) in regions else self.area
        return chosen or ([picked] if picked else [])
