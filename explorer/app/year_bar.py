"""The years on show: a slider that can be played, and for a change, another for the earlier years."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn

from estimation.analysis.resolve import resolve
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import Period
from estimation.store.runs import Run
from estimation.trends.classes import as_change
from explorer.app.state import ViewState
from explorer.app.turns import act
from explorer.app.widgets import STYLES, Bound, button, flow
from explorer.text import wording
from explorer.text.recovery import LAST_YEAR_BEFORE

_MILLISECONDS_A_YEAR = 900
_FIRST_SPAN_YEARS = 3
_SLIDER_PIXELS = 310
_PLAY_PIXELS = 66


def slider_years(run: Run) -> Period | None:
    """Give the run's years, if it has each of three or more. Other runs' periods are chosen from a list."""
    periods = run.info.periods
    whole = Period(Period.parse(periods[0]).first, Period.parse(periods[-1]).last)
    return whole if len(periods) > 2 and periods == tuple(map(str, whole.years)) else None


def _topic(state: ViewState) -> str | None:
    return state.topic if state.tab == "trends" else None


def has_measures(state: ViewState) -> bool:
    """Say whether the open tab follows the view's measure and cause."""
    return state.tab in ("explore", "compare") or _topic(state) == "clusters"


def change_on_show(state: ViewState) -> View | None:
    """Find the change that the open tab shows. Most topics of the trends tab show one whatever the view's measure."""
    if _topic(state) in ("classes", "drivers", "migration"):
        with suppress(InputError):
            return resolve(state.store, as_change(state.view)).view
    return state.view if state.view.is_change and has_measures(state) else None


def _moved(period: Period, years: int, within: Period) -> Period:
    """Move a period later or earlier, and cut off what leaves these years."""
    first, last = (min(max(end + years, within.first), within.last) for end in period)
    return Period(first, last)


class _YearSlider:
    """Chooses a year, or with its box checked, a span. `period` is what it shows, and `years` what it offers."""

    def __init__(self, name: str, on_change: Callable[[Period], None]) -> None:
        self._on_change = on_change
        self.period = self.years = Period(0, 1)
        look = {"start": 0, "end": 1, "format": "0", "tooltips": False, "stylesheets": [STYLES], "margin": (0, 14)}
        look |= {"sizing_mode": "stretch_width", "bar_color": "#16324f"}
        self._year = Bound(pn.widgets.IntSlider(**look), lambda year: self._choose(Period(year, year)))
        self._span = Bound(pn.widgets.IntRangeSlider(**look), lambda ends: self._choose(Period(*map(int, ends))))
        self._pooled = Bound(pn.widgets.Checkbox(label="Combine years", align="end", margin=(0, 10, 0, 4)), self._pool)
        widgets = [self._year.widget, self._span.widget, self._pooled.widget]
        self.layout = flow(
            *widgets, wrap=False, styles={"flex": f"1 1 {_SLIDER_PIXELS}px"}, max_width=720, css_classes=[name]
        )

    def _choose(self, period: Period) -> None:
        if period != self.period:
            self._on_change(period)

    def _pool(self, is_pooled: bool) -> None:
        last = self.period.last
        self._on_change(Period(max(last - _FIRST_SPAN_YEARS + 1, self.years.first) if is_pooled else last, last))

    def show(self, label: str, period: Period, years: Period, takes_spans: bool) -> None:
        self.period = period
        self.years = years
        is_pooled = takes_spans and (period.first < period.last or self._pooled.widget.value)
        # A slider must have two different ends.
        look: dict[str, Any] = {
            "label": f"{label} ({wording.years(str(years))})",
            "start": min(years.first, years.last - 1),
            "end": years.last,
        }
        look["disabled"] = years.first == years.last
        self._pooled.show(is_pooled, visible=takes_spans)
        self._year.show(period.last, visible=not is_pooled, **look)
        self._span.show(tuple(period), visible=is_pooled, **look)


class YearBar:
    """A change's two sliders push each other, since its sides may share no year.

    The bar that `plays` stands over Explore's figure. The other is among the controls, for the other tabs.
    """

    def __init__(self, state: ViewState, plays: bool) -> None:
        self._state = state
        self._plays = plays
        self._change: View | None = None
        self._playing: Any = None
        self._play = button("Play", self._play_or_pause, width=_PLAY_PIXELS, margin=(6, 0, 6, 10), visible=plays)
        self._earlier = _YearSlider("since-year", self._move_earlier)
        self._later = _YearSlider("year", self._move_later)
        self.layout = flow(self._play, self._earlier.layout, self._later.layout)
        state.param.watch(self._show, ["answer", "stored", "tab", "topic", "kind"])
        self._show()

    def _show(self, *_: Any) -> None:
        state = self._state
        view = state.view
        is_its_tab = self._plays == (state.tab == "explore")
        by_cause = bool(view.cause) and has_measures(state)  # Its few counted spans are listed, among the controls.
        if not is_its_tab or by_cause:
            self.layout.visible = False
            self._pause()
            return
        run = state.answer.runs[0]
        self._change = change = change_on_show(state)
        is_recovery = state.kind == "recovery" and state.tab == "explore"
        period = Period.parse(str(view.period))
        years = slider_years(run) if _topic(state) != "inequality" else None
        if years:
            first = LAST_YEAR_BEFORE + 1 if is_recovery else years.first + bool(change and change.since_run == run.name)
            offered = Period(min(max(first, years.first), period.first), years.last)
            self._later.show("To" if change else "Year", period, offered, run.years is not None)
        self._later.layout.visible = years is not None
        self._show_earlier(LAST_YEAR_BEFORE if is_recovery else (years.last if years else period.first) - 1)
        sliders = self._earlier.layout.visible + self._later.layout.visible
        room = {"flex": f"1 1 {sliders * _SLIDER_PIXELS + self._plays * _PLAY_PIXELS + 10}px"}
        self.layout.param.update(visible=sliders > 0, styles=self.layout.styles | room)
        self._play.visible = years is not None and self._plays
        if not self._play.visible:
            self._pause()

    def _show_earlier(self, latest: int) -> None:
        change = self._change
        run = self._state.store.run(str(change.since_run)) if change else None
        years = slider_years(run) if run else None
        if change and run and years:
            offered = Period(years.first, min(years.last, latest))
            self._earlier.show("From", Period.parse(str(change.since)), offered, run.years is not None)
        self._earlier.layout.visible = years is not None

    def _choose(self, since: Period, period: Period) -> None:
        assert self._change
        view = self._state.view
        measure = view.measure if view.is_change else "change"
        self._state.choose(measure=measure, since_run=self._change.since_run, since=str(since), period=str(period))

    def _move_earlier(self, since: Period) -> None:
        self._pause()
        period = Period.parse(str(self._state.view.period))
        if since.last >= period.first:
            period = _moved(period, since.last + 1 - period.first, self._later.years)
            period = Period(max(period.first, since.last + 1), period.last)
        self._choose(since, period)

    def _move_later(self, period: Period) -> None:
        self._pause()
        self._show_period(period)

    def _show_period(self, period: Period) -> None:
        since = self._earlier.period
        if self._earlier.layout.visible and since.last >= period.first > self._earlier.years.first:
            self._choose(_moved(since, period.first - 1 - since.last, self._earlier.years), period)
        else:
            self._state.choose(period=str(period))

    def _play_or_pause(self) -> None:
        if self._playing:
            self._pause()
            return
        period = self._later.period
        if period.last == self._later.years.last:
            first = self._later.years.first
            if self._change:
                first = max(first, Period.parse(str(self._change.since)).last + 1)
            self._show_period(_moved(period, first - period.first, self._later.years))
        self._play.label = "Pause"
        self._playing = pn.state.add_periodic_callback(lambda: act(self._step), _MILLISECONDS_A_YEAR)

    def _step(self) -> None:
        later = self._later
        if self._playing and later.period.last < later.years.last:
            self._show_period(_moved(later.period, 1, later.years))
        if later.period.last == later.years.last:
            self._pause()

    def _pause(self) -> None:
        if self._playing:
            self._playing.stop()
            self._playing = None
            self._play.label = "Play"
