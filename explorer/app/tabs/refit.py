"""Refitting a state, and what a refit changed."""

from dataclasses import replace
from typing import ClassVar

import panel as pn

from estimation.analysis.comparison import with_parents
from estimation.analysis.queries import Answer, query
from estimation.core.errors import InputError
from explorer.app.chart_pane import ChartPane, show_charts
from explorer.app.map_pane import MapsPane
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.tabs.kept import KeptList
from explorer.app.tabs.refit_form import RefitForm
from explorer.app.turns import aside
from explorer.app.widgets import SaveMenu, column, flow, select, text
from explorer.figures.charts.comparison import before_and_after
from explorer.figures.charts.joint import joint_charts
from explorer.figures.kinds import Figure
from explorer.figures.maps.description import movement_map, one_map
from explorer.jobs.read_only import is_read_only
from explorer.jobs.runner import ready_worker
from explorer.render.screen_outlines import Outlines
from explorer.text import diagnostics, wording
from explorer.text.templates import render

_LARGEST_SHOWN = 3


class RefitTab(Tab):
    watches: ClassVar[set[str]] = {"answer", "stored", "before", "area", "compared"}

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._form = RefitForm(state)
        self._kept = KeptList(state)
        self._heading = text()
        self._diagnostics = text()
        self._notes = text()
        self._before = select("Set against", lambda run: setattr(state, "before", run), width=320)
        self._maps = MapsPane(outlines, "moved")
        self._chart = ChartPane(state, "before_after", flex="", ringed=False)
        self._save = SaveMenu()
        self._joint = [ChartPane(state, f"joint{index}") for index in range(2)]
        joint = flow(*(pane.layout for pane in self._joint), align_items="flex-start")
        parts = [self._heading, self._before.widget, self._maps.layout, self._chart.layout, self._diagnostics, joint]
        results = column(*parts, self._notes, self._save.layout, flex="1 1 340px", max_width=1000)
        self.layout = column(
            flow(column(self._form.layout, self._kept.layout, flex="0 0 360px"), results, align_items="flex-start")
        )

    def show(self) -> None:
        if not is_read_only():
            ready_worker()
        self._form.show()
        if self.state.answer.runs[0].bundled:
            self.clear()
            self._heading.object = "" if is_read_only() else render("no_refit")
        else:
            self._show_refit()
        self._kept.show()

    def _show_refit(self) -> None:
        """The map is sent first, since it is what the visitor has waited for."""
        state = self.state
        store = state.store
        run = state.answer.runs[0]
        after = aside(query, store, replace(state.view.as_level().as_life_expectancy(), regions=None))
        earlier = aside(self._comparable, after)
        before = earlier.get(str(state.before)) or next(iter(earlier.values()), None)
        options = {wording.run_label(answer.runs[0]): name for name, answer in earlier.items()}
        maps = movement_map(before, after) if before else one_map(store, after)
        with pn.io.hold():
            self._before.show(before and before.view.run, options, visible=before is not None)
            self._heading.object = render("heading", words=maps.words, warnings=after.warnings) + (
                "" if before else render("no_before")
            )
            self._maps.show(maps)
        held = set(after.table["area"])
        chosen = [area for area in dict.fromkeys([*state.compared, state.area]) if area in held]
        chosen = chosen or after.shown["population"].nlargest(_LARGEST_SHOWN).index.tolist()
        chart = aside(before_and_after, store, before, after, with_parents(map(str, chosen))) if before else None
        self._chart.show(chart)
        joint = joint_charts(store, after)
        show_charts(self._joint, joint)
        self._diagnostics.object = render("diagnostics", run=run, lines=diagnostics.in_plain_words(run))
        self._notes.object = render("about", words=maps.words, about=run.info)
        figures: list[Figure] = [maps, *([chart] if chart else []), *joint]
        self._save.offer(figures)

    def _comparable(self, after: Answer) -> dict[str, Answer]:
        """Find the same view in every other run that has it, real with real and simulated with the same simulation."""
        refit = after.runs[0]
        found = {}
        one_state = refit.info.states[0] if len(refit.info.states) == 1 else after.view.state
        for name, run in self.state.store.runs().items():
            same_counts = run.info.fingerprint == refit.info.fingerprint
            if run is not refit and (same_counts or not (run.info.simulated or refit.info.simulated)):
                try:
                    other = query(self.state.store, replace(after.view, run=name, state=one_state))
                except InputError:
                    continue
                if other.table["area"].isin(after.table["area"]).any():
                    found[name] = other
        return found

    def clear(self) -> None:
        self._heading.object = self._diagnostics.object = self._notes.object = ""
        self._before.widget.visible = False
        self._maps.show(None)
        show_charts([self._chart, *self._joint], [])
        self._save.offer([])
