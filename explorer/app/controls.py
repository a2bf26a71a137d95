"""The choices that make a view: the everyday ones in a bar, and the rest folded away."""

from collections.abc import Mapping
from typing import Any

import panel as pn

from estimation.analysis.choices import causes_for, choices_for, earlier_periods
from estimation.analysis.masks import hidden_by_class
from estimation.analysis.outcomes import OUTCOMES
from estimation.analysis.view import View
from estimation.core.strata import GROUP_NAMES, Period
from estimation.geography.areas import states
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.validation.results import error_at
from explorer.app.cause_choices import ALL_CAUSES, cause_options, spans_offered
from explorer.app.limit_box import LimitBox
from explorer.app.search import PlaceSearch
from explorer.app.state import ViewState
from explorer.app.widgets import WIDE, Bound, column, flow, folded, select, text
from explorer.app.year_bar import YearBar, change_on_show, has_measures, slider_years
from explorer.text import wording
from explorer.text.templates import render

_MEASURES = {
    "Estimate": "level",
    "Gap between groups": "gap",
    "Change over time": "change",
    "Change in the gap": "gap-change",
}
_AGAINST = {"Its state's": "state", "The nation's": "nation", "Its peers'": "peers"}
_EVERYWHERE = ""
_WIDE_MENU = "@media (min-width: 1400px) { .bk-menu { min-width: 260px; } }"


def _order(run: Run) -> tuple[int, ...]:
    """Sort the atlas's runs first, and then the user's; each with the latest first."""
    return not run.bundled, -Period.parse(run.info.periods[-1]).last


def runs_by_label(store: Store) -> dict[str, str]:
    return {wording.run_label(run): run.name for run in sorted(store.runs().values(), key=_order)}


def _by_name(groups: list[str]) -> dict[str, str]:
    return {GROUP_NAMES[group]: group for group in groups}


def _sharing_a_row(width: int, share: int = 1) -> dict[str, Any]:
    """Size a control whose words need so many pixels. It takes its `share` of any room left in its row."""
    styles = {"flex": f"{share} 1 {width}px", "min-width": "0"}
    return {"margin": (2, 4), "max_width": round(1.3 * width), "styles": styles, **WIDE}


class ControlBar:
    def __init__(self, state: ViewState) -> None:
        self._state = state

        def picker(label: str, field: str, width: int) -> Bound:
            return select(label, lambda value: state.choose(**{field: value or None}), **_sharing_a_row(width))

        self._pickers = {
            "outcome": picker("Measure", "outcome", 184),
            "cause": picker("Cause", "cause", 125),
            "against": picker("Against whose rates", "against", 135),
            "measure": picker("Show", "measure", 173),
            "since": select("From", self._since, **_sharing_a_row(130)),
            "period": picker("Year", "period", 130),
            "group": picker("Race and ethnicity", "group", 196),
            "versus": picker("Compared with", "versus", 166),
            "sex": picker("Sex", "sex", 110),
            "state": picker("State", "state", 133),
            "run": picker("Data", "run", 255),
        }
        self._search = PlaceSearch(
            "Find a county", state.pick, stylesheets=[_WIDE_MENU], **_sharing_a_row(138, share=30)
        )
        *choices, data = (bound.widget for bound in self._pickers.values())
        self._years: YearBar | None = None
        self.layout = flow(*choices, self._search.widget, data, margin=(2, 6, 8, 6), css_classes=["pickers"])
        # After the open tab, whose figure is what the visitor waits for.
        state.param.watch(self._show, ["answer", "stored", "tab", "topic", "area", "kind", "own"], precedence=1)
        self._show()

    def _since(self, choice: tuple[str, str]) -> None:
        view = self._state.view
        run, period = choice
        self._state.choose(measure=view.measure if view.is_change else "change", since_run=run, since=period)

    def _needs_list(self, change: View | None, earlier: list[tuple[str, str]]) -> bool:
        """Say whether a change could start in a period that its slider does not reach."""
        if change is None:
            return False
        run = self._state.store.run(str(change.since_run))
        return not (slider_years(run) and all(run.has_period(period) for _, period in earlier))

    def _show(self, *_: Any) -> None:
        state = self._state
        view = state.view
        if state.tab != "explore" and not self._years:  # Explore has its own, so the first screen needs none here.
            self._years = YearBar(state, plays=False)
            self.layout.append(self._years.layout)
        choices = choices_for(state.store, view)
        has_maps = state.tab in ("explore", "trends")
        of_any_measure = has_measures(state)
        has_slider = slider_years(state.answer.runs[0]) is not None
        change = change_on_show(state)
        earlier = earlier_periods(state.store, change) if change else []
        causes = causes_for(state.store, view)
        by_cause = bool(view.cause) and of_any_measure  # Its few counted spans are listed, in place of the sliders.
        offered = spans_offered(view, causes) if by_cause else choices.periods

        def show(field: str, value: object, options: Mapping[str, object], visible: bool = True) -> None:
            self._pickers[field].show(value if value in options.values() else None, dict(options), visible=visible)

        outcomes = {wording.capitalized(outcome.noun): name for name, outcome in OUTCOMES.items()}
        runs = runs_by_label(state.store)
        starts = {wording.years(period): (run, period) for run, period in earlier}
        # Even out of sight, a list that lacks the view's span would choose its own first entry.
        periods = {wording.years(period): period for period in [*reversed(offered), view.period]}
        places = {"All states": _EVERYWHERE} | {name: code for code, name in states()["name"].items()}
        show("outcome", view.outcome, outcomes, of_any_measure and (has_maps or has_slider))
        show(
            "cause",
            view.cause or ALL_CAUSES,
            cause_options(causes),
            of_any_measure and bool(causes) and not view.is_gap,
        )
        against = {label: whose for label, whose in _AGAINST.items() if view.level == "county" or whose == "nation"}
        is_against = view.takes_against and self._pickers["outcome"].widget.visible
        show("against", view.against or "nation", against, is_against)
        show("measure", view.measure, _MEASURES, of_any_measure)
        show("run", view.run, runs, len(runs) > 1)
        lists_starts = bool(change) if by_cause else self._needs_list(change, earlier)
        show("since", (change.since_run, change.since) if change else None, starts, lists_starts)
        show("period", view.period, periods, by_cause or (len(periods) > 1 and not has_slider))
        show("group", view.group, _by_name(choices.groups))
        show("versus", view.versus, _by_name(choices.versus), view.is_gap and of_any_measure)
        show("sex", view.sex, {name: sex for sex, name in wording.SEX_NAMES.items()})
        show("state", view.state or _EVERYWHERE, places, has_maps or state.tab == "validation")
        label = "Find a county or region" if state.own.built else "Find a county"
        self._search.show(state.area, state.regions_to_find, label=label, visible=state.tab not in ("compare", "data"))
        self.layout.visible = state.tab not in ("data", "place", "about")


class MoreSettings:
    """The mask limits, with what they hide and the error to expect; the age; and counties or states."""

    def __init__(self, state: ViewState) -> None:
        self._state = state

        def limit(label: str, field: str, start: float, end: float, step: float) -> LimitBox:
            name = field.replace("_", "-")
            return LimitBox(label, lambda value: state.choose(**{field: value}), start, end, step, css_classes=[name])

        self._people = limit("Fewest people", "min_population", 0, 25_000, 500)
        self._width = limit("Widest interval (years)", "max_width", 0.5, 20, 0.5)
        self._relative_width = limit("Widest interval (% of the estimate)", "max_relative_width", 5, 200, 5)
        self._implausible = Bound(
            pn.widgets.Checkbox(
                label="Show estimates that are probably wrong, marked", css_classes=["show-implausible"]
            ),
            lambda on: state.choose(show_implausible=on),
        )
        self._age = select("Age", lambda age: state.choose(age=age), **WIDE)
        self._level = select("Areas", lambda level: state.choose(level=level), **WIDE)
        self._hidden = text(css_classes=["hidden-share"])
        mask_widgets = [self._people.widget, self._width.widget, self._relative_width.widget, self._implausible.widget]
        self._masks = folded("Hide unreliable estimates", *mask_widgets, self._hidden)
        self.layout = column(self._masks, folded("Other ages, and whole states", self._age.widget, self._level.widget))
        self._masks.param.watch(self._show, "collapsed")
        state.param.watch(self._show, "answer")
        self._show()

    def _show(self, *_: Any) -> None:
        view = self._state.view
        choices = choices_for(self._state.store, view)
        is_relative = view.quantity.masked_by == "share"
        self._people.show(view.min_population, label="Fewest births" if view.quantity.births else "Fewest people")
        self._width.show(view.max_width, visible=not is_relative)
        self._relative_width.show(view.max_relative_width, visible=is_relative)
        self._implausible.show(view.show_implausible)
        self._age.show(view.age, {wording.at_age(age).capitalize(): age for age in choices.ages})
        levels = [level for level in choices.levels if level != "nation"]
        self._level.show(view.level, {wording.AREA_NOUNS[level][1].title(): level for level in levels})
        self._hidden.object = "" if self._masks.collapsed else self._what_is_hidden()

    def _what_is_hidden(self) -> str:
        answer = self._state.answer
        view = answer.view
        classes = hidden_by_class(answer.table, answer.units) if view.area_kind == "county" else None
        return render(
            "masks",
            sentence=wording.hidden_sentence(answer),
            expected=view.is_life_expectancy and error_at(self._state.store, answer.runs[0], view.min_population),
            classes=None if classes is None else list(classes.itertuples()),
        )
