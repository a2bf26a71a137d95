"""A page for one county, region or state: one column of answers, each headed by its finding."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import panel as pn

from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import Period
from estimation.geography.areas import names
from estimation.store.files import slug
from estimation.store.runs import Run
from explorer.app.controls import runs_by_label
from explorer.app.departures import release_plots
from explorer.app.place.sections import SectionPane, section_panes
from explorer.app.search import PlaceSearch
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.turns import aside, once_drawn
from explorer.app.widgets import SaveMenu, column, download, flow, notices, select, text
from explorer.profile.estimates import USUAL_YEARS, Estimates
from explorer.profile.places import Place
from explorer.profile.profile import Profile
from explorer.render.screen_outlines import Outlines
from explorer.reports.briefs import brief_file
from explorer.text import wording
from explorer.text.templates import render

_BRIEFS = {"Two-page brief (PDF)": "pdf", "Word": "docx", "Workbook": "xlsx"}
_OF_SOME_SECTIONS = {"own_peers", "indicator"}
_FEW_YEARS = 3


def _periods(run: Run) -> list[str]:
    """List a yearly run's spans of five years, its latest three, and then each period, the latest first."""
    spans = []
    if run.years:
        first, last = run.years.first, run.years.last
        spans = [Period(max(first, end - USUAL_YEARS + 1), end) for end in range(last, first - 1, -USUAL_YEARS)]
        spans.append(Period(max(first, last - _FEW_YEARS + 1), last))
    return [*map(str, spans), *reversed(run.info.periods)]


class PlaceTab(Tab):
    """The headline is shown at once, and the sections one by one. It is of everyone, whatever the maps show."""

    watches: ClassVar[set[str]] = {"answer", "stored", "area", "years", *_OF_SOME_SECTIONS}

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._profile: Profile | None = None
        self._is_of: tuple[View, Place, str | None] | None = None
        self._changed: set[str] = set()
        self._waiting: list[SectionPane] = []
        self._is_filling = False
        self._search = PlaceSearch("Find a county, state or region", state.open_place, width=220)
        self._years = select("Years", lambda years: setattr(state, "years", years), width=110)
        self._run = select("Data", lambda run: state.choose(run=run), width=265)
        self._headline = text(css_classes=["place-headline"], margin=(12, 10, 6, 10))
        self._refusal = text()
        self._briefs = flow(
            *(download(label, partial(self._brief, ending), self._refusal) for label, ending in _BRIEFS.items())
        )
        self._briefs.objects[0].param.update(button_type="primary")
        self._sections = section_panes(state)
        self._progress = text(margin=(20, 10))
        self._save = SaveMenu()
        self.layout = column(
            flow(self._search.widget, self._years.widget, self._run.widget, margin=(6, 0, 0, 0)),
            self._headline,
            self._briefs,
            self._refusal,
            *(section.layout for section in self._sections),
            self._progress,
            self._save.layout,
            css_classes=["place"],
            styles={"max-width": "820px", "width": "100%", "margin": "0 auto"},
        )

    def follow(self, changed: set[str], is_open: bool) -> None:
        self._changed = changed
        with pn.io.hold():  # So that one place's sections never stand under another's name.
            super().follow(changed, is_open)

    def show(self) -> None:
        state = self.state
        self._search.show(state.profiled, state.regions_to_find)
        self._run.show(state.view.run, runs_by_label(state.store))
        self._refusal.object = ""
        earlier = self._profile
        try:
            self._profile = profile = aside(self._new_profile)
            if profile:
                self._headline.object = aside(render, "place_headline", profile=profile, remarks=self._remarks(profile))
        except InputError as error:
            self.clear()
            self._headline.object = notices(str(error))
            return
        if profile is None:
            self.clear()
            self._headline.object = render("no_place")
            return
        periods = [*_periods(profile.estimates.run), str(profile.view.period)]
        self._years.show(profile.view.period, {wording.years(period): period for period in periods}, visible=True)
        self._briefs.visible = True
        if earlier and earlier.estimates is profile.estimates:
            self._fill([pane for pane in self._sections if pane.follows in self._changed or pane in self._waiting])
        else:
            for pane in self._sections:
                pane.clear()
            self._save.offer([])
            self._fill(list(self._sections))

    def _new_profile(self) -> Profile | None:
        """Keep the last one's estimates if only the peers or the indicator have changed."""
        state = self.state
        area = state.profiled
        if area is None:
            return None
        place = Place.coded(area) if area in names() else Place.region(area, state.areas_of(area))
        view = state.view.as_level().as_life_expectancy().without(["period", "group", "sex", "age", "peers"])
        run = state.answer.runs[0]
        years = state.years if state.years and run.has_period(state.years) else None
        if self._profile and self._is_of == (view, place, years):
            estimates = self._profile.estimates
        else:
            estimates = Estimates.for_place(state.store, replace(view, period=years), place)
        self._is_of = view, place, years
        peers = state.own_peers.get(area) if place.kind != "state" else None
        return Profile(estimates, place, peers and [county for county in peers if county in run.areas.index])

    def _remarks(self, profile: Profile) -> list[str]:
        """Say what the link asks for that these data lack."""
        state = self.state
        run = profile.estimates.run
        lacking = [
            names()[county] for county in state.own_peers.get(str(state.profiled), ()) if county not in run.areas.index
        ]
        remarks = [f"These peers are not in these data, and are left out: {'; '.join(lacking)}."] if lacking else []
        if state.years and not run.has_period(state.years):
            remarks.append(f"These data lack {wording.years(state.years)}, so this is of their latest years.")
        return remarks

    def _fill(self, panes: list[SectionPane]) -> None:
        self._waiting = panes
        self._progress.object = render("footnotes", notes=["Working out the rest…"] if panes else [])
        if panes and not self._is_filling:
            self._is_filling = True
            once_drawn(self._fill_next)

    def _fill_next(self) -> None:
        """The visitor may have moved on since this was asked for, so it takes whatever is waiting now."""
        self._is_filling = False
        if not (self._waiting and self._profile):
            return
        pane, *rest = self._waiting
        try:
            with pn.io.hold():
                pane.show(self._profile)
        except InputError as error:  # As when one part of a file is damaged.
            pane.clear()
            self._refusal.object = notices(str(error))
        if not rest:
            self._save.offer([chart for section in self._sections for chart in section.charts])
        release_plots()
        self._fill(rest)

    def _brief(self, ending: str) -> tuple[str, bytes]:
        assert self._profile
        name, content = brief_file(self._profile, ending)
        return name.replace("brief", f"brief-{slug(self._profile.place.name).lower()}"), content

    def clear(self) -> None:
        self._profile = None
        self._fill([])
        self._headline.object = ""
        self._briefs.visible = self._years.widget.visible = False
        for pane in self._sections:
            pane.clear()
        self._save.offer([])
