"""The choices that make a view: the everyday ones in a bar, and the rest folded away."""

from contextlib import suppress
from functools import cache, partial
from typing import Any

import panel as pn

from estimation.analysis.masks import hidden_by_class
from estimation.analysis.resolve import earlier_periods, resolve
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import GROUP_NAMES, Period
from estimation.geography.areas import NATION, names, states
from estimation.store.runs import Run
from estimation.trends.classes import as_change
from estimation.validation.results import error_at
from explorer.app.state import ViewState
from explorer.app.widgets import WIDE, Bound, column, flow, folded, select, slider, text
from explorer.text import wording
from explorer.text.templates import render

_MEASURES = {
    "Its level": "level",
    "Gap between groups": "gap",
    "Change over time": "change",
    "Change in the gap": "gap-change",
}
_OUTCOMES = {"Life expectancy": "life-expectancy", "Death rate at 25–64": "working-age"}
_EVERYWHERE = ""


@cache
def areas_by_name() -> dict[str, str]:
    return {name: area for area, name in names().items() if area != NATION}


def _order(run: Run) -> tuple:
    return not run.bundled, len(run.info.periods) * run.bundled, -Period.parse(run.info.periods[-1]).last


def search_box(label: str, **options: Any) -> pn.widgets.AutocompleteInput:
    settings = {"case_sensitive": False, "search_strategy": "includes", "min_characters": 3}
    return pn.widgets.AutocompleteInput(
        label=label, options=list(areas_by_name()), placeholder="Type its name", **settings, **options
    )


class ControlBar:
    def __init__(self, state: ViewState) -> None:
        self._state = state

        def picker(label: str, field: str, width: int) -> Bound:
            return select(label, lambda value: state.choose(**{field: value or None}), width=width, margin=(4, 6))

        self._pickers = {
            "outcome": picker("Measure", "outcome", 160),
            "measure": picker("Show", "measure", 165),
            "run": picker("Data", "run", 265),
            "since": select("From", self._since, width=105, margin=(4, 6)),
            "period": picker("Year", "period", 105),
            "group": picker("Race and ethnicity", "group", 215),
            "versus": picker("Compared with", "versus", 170),
            "sex": picker("Sex", "sex", 115),
            "state": picker("State", "state", 140),
        }
        self._search = Bound(search_box("Find a county", width=200, margin=(4, 6)), self._find)
        widgets = [bound.widget for bound in [*self._pickers.values(), self._search]]
        self.layout = flow(*widgets, margin=(4, 4, 8, 4))
        state.param.watch(self._show, ["answer", "stored", "tab", "topic", "area"])
        self._show()

    def _since(self, choice: tuple[str, str]) -> None:
        view = self._state.view
        self._state.choose(measure=view.measure if view.is_change else "change", since_run=choice[0], since=choice[1])

    def _change(self, topic: str | None) -> View | None:
        """The change that is on show. Most topics of the trends tab show one whatever the view's measure."""
        view = self._state.view
        if topic in ("classes", "drivers", "migration"):
            with suppress(InputError):
                return resolve(self._state.store, as_change(view)).view
        return view if view.is_change and topic != "inequality" else None

    def _find(self, name: str) -> None:
        if name in areas_by_name():
            self._state.pick(areas_by_name()[name])

    def _show(self, *_: Any) -> None:
        state, view, run = self._state, self._state.view, self._state.answer.runs[0]
        runs, mapping = sorted(state.store.runs().values(), key=_order), state.tab in ("explore", "trends")
        held = {group for own in runs if own is run or (own.bundled and run.bundled) for group in own.info.groups}
        groups = {name: group for group, name in GROUP_NAMES.items() if group in held}
        others = {name: group for name, group in groups.items() if group in run.info.groups and group != view.group}
        topic = state.topic if state.tab == "trends" else None
        any_measure = state.tab in ("explore", "compare") or topic == "clusters"
        change = self._change(topic) if any_measure or topic else None
        earlier = {wording.years(own[1]): own for own in earlier_periods(state.store, change)} if change else {}
        periods = {wording.years(period): period for period in reversed(run.info.periods)}
        places = {"All states": _EVERYWHERE} | {name: code for code, name in states()["name"].items()}
        choices: dict[str, tuple[Any, dict, bool]] = {
            "outcome": (view.outcome, _OUTCOMES, mapping and any_measure),
            "measure": (view.measure, _MEASURES, any_measure),
            "run": (view.run, {wording.run_label(own): own.name for own in runs}, True),
            "since": (change and (change.since_run, change.since), earlier, bool(change)),
            "period": (view.period, periods, len(periods) > 1),
            "group": (view.group, groups, True),
            "versus": (view.versus, others, view.is_gap and any_measure),
            "sex": (view.sex, {name: sex for sex, name in wording.SEX_NAMES.items()}, True),
            "state": (view.state or _EVERYWHERE, places, mapping or state.tab == "validation"),
        }
        for field, (value, options, visible) in choices.items():
            self._pickers[field].show(value if value in options.values() else None, options, visible=visible)
        self._search.show(
            names().get(state.area or "", ""), visible=state.tab in ("explore", "trends", "refit", "validation")
        )
        self.layout.visible = state.tab != "data"


class MoreSettings:
    """The mask limits, with what they hide and the error to expect; the age; and counties or states."""

    def __init__(self, state: ViewState) -> None:
        self._state = state

        def limit(field: str, value: float | None) -> None:
            if value is not None and (value > 0 or field == "min_population"):  # An emptied box has none.
                state.choose(**{field: value})

        self._people = slider(
            pn.widgets.EditableIntSlider,
            partial(limit, "min_population"),
            label="Fewest people",
            **{"start": 0, "end": 25_000, "step": 500, "fixed_start": 0},
            css_classes=["min-population"],
            **WIDE,
        )
        self._width = slider(
            pn.widgets.EditableFloatSlider,
            partial(limit, "max_width"),
            label="Widest interval (years)",
            **{"start": 0.5, "end": 20, "step": 0.5, "fixed_start": 0, "value": 10, "format": "0[.]0"},
            css_classes=["max-width"],
            **WIDE,
        )
        self._implausible = Bound(
            pn.widgets.Checkbox(
                label="Show estimates that are probably wrong, marked", css_classes=["show-implausible"]
            ),
            lambda on: state.choose(show_implausible=on),
        )
        self._age = select("Age", lambda age: state.choose(age=age), **WIDE)
        self._level = select("Areas", lambda level: state.choose(level=level), **WIDE)
        self._hidden = text(css_classes=["hidden-share"])
        limits = [self._people.widget, self._width.widget, self._implausible.widget]
        self._limits = folded("Hide unreliable estimates", *limits, self._hidden)
        self.layout = column(self._limits, folded("Other ages, and whole states", self._age.widget, self._level.widget))
        self._limits.param.watch(self._show, "collapsed")
        state.param.watch(self._show, "answer")
        self._show()

    def _show(self, *_: Any) -> None:
        view, run = self._state.view, self._state.answer.runs[0]
        self._people.show(int(view.min_population))
        self._width.show(view.max_width)
        self._implausible.show(view.show_implausible)
        self._age.show(view.age, {wording.at_age(age).capitalize(): age for age in run.info.limit_ages})
        levels = [level for level in ("county", "state") if level in run.levels()]
        self._level.show(view.level, {wording.AREA_NOUNS[level][1].title(): level for level in levels})
        self._hidden.object = "" if self._limits.collapsed else self._what_is_hidden()

    def _what_is_hidden(self) -> str:
        answer, view, run = self._state.answer, self._state.view, self._state.answer.runs[0]
        classes = hidden_by_class(answer.table, answer.units) if view.area_kind == "county" else None
        return render(
            "masks",
            sentence=wording.hidden_sentence(answer),
            expected=error_at(self._state.store, run, view.min_population),
            classes=None if classes is None else list(classes.itertuples()),
        )
