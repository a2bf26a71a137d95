"""How far the estimates can be trusted: the stored studies, and a published file to compare with."""

from itertools import zip_longest

import pandas as pd

from estimation.inputs.layouts.published import read_published
from estimation.store.tables import StoredValidation
from estimation.validation.results import validation_of
from explorer.app.chart_pane import ChartPane, show_charts
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.turns import aside
from explorer.app.uploads import Upload
from explorer.app.widgets import WIDE, SaveMenu, button, column, flow, notices, select, text
from explorer.figures.charts.agreement import agreement
from explorer.figures.charts.description import span_of
from explorer.figures.charts.validation import validation_charts
from explorer.figures.charts.validation.study import Study, answer_for, model_name
from explorer.render.screen_outlines import Outlines
from explorer.text import wording
from explorer.text.templates import render

_MOST_CHARTS = 8


def _label(validation: StoredValidation) -> str:
    info = validation.info
    counts = wording.joined(wording.places(info.states), span_of(info.periods), "by race" if info.is_by_group else "")
    return f"The {model_name(validation)}: {counts if validation.bundled else validation.name}"


class ValidationTab(Tab):
    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._intro = text()
        self._tests = select("Tests of", lambda _: self.show(), visible=False, max_width=460, **WIDE)
        self._own: StoredValidation | None = None
        self._holdout = text()
        self._sources = text()
        self._problem = text()
        self._charts = [ChartPane(state, f"validation{index}") for index in range(_MOST_CHARTS)]
        self._agreement = ChartPane(state, "agreement", flex="")
        self._published = pd.DataFrame()
        self._save = SaveMenu()
        self._file = Upload(self._load, css_classes=["published-file"])
        self._series = select("Column to compare", lambda _: self.show(), visible=False, width=260)
        self._to_map = button("Show on the map", lambda: setattr(state, "tab", "explore"), main=True)
        charts = flow(*(pane.layout for pane in self._charts), align_items="flex-start")
        upload = [
            text(render("published")),
            self._file.layout,
            self._series.widget,
            self._problem,
            self._agreement.layout,
        ]
        # It stays in sight, since the point that was clicked may be far down the page.
        self._to_map.styles = {"position": "fixed", "right": "20px", "bottom": "16px", "z-index": "10"}
        self.layout = column(
            self._intro,
            self._tests.widget,
            charts,
            self._sources,
            self._holdout,
            column(*upload, max_width=800),
            self._save.layout,
            self._to_map,
        )

    def _load(self) -> None:
        published = self._file.read(read_published)
        self._problem.object = ""
        self._published = pd.DataFrame() if published is None else published
        columns = list(self._published)
        self._series.show(
            columns[0] if columns else None, dict(zip(columns, columns, strict=True)), visible=len(columns) > 1
        )
        self.show()

    def _choose(self, own: StoredValidation | None) -> StoredValidation | None:
        """Offer the run's own validation and the bundled ones. A visitor's choice lasts until the first changes."""
        others = [found for found in self.state.store.validations().values() if found.bundled and found is not own]
        offered = {found.name: found for found in ([own] if own else []) + others[::-1]}
        name = self._tests.widget.value
        if own is not self._own or name not in offered:
            name = own.name if own else ""
        self._own = own
        labels = {_label(found): name for name, found in offered.items()}
        self._tests.show(name, labels if own else {"Choose…": ""} | labels, visible=bool(others))
        return offered.get(name)

    def show(self) -> None:
        store = self.state.store
        answer = aside(answer_for, store, self.state.view)
        run = answer.runs[0]
        own = validation_of(store, run)
        validation = self._choose(own)
        study = Study(store, validation, answer) if validation else None
        charts = aside(validation_charts, study) if study else []
        self._intro.object = render(
            "validation",
            run=run,
            has_own=own is not None,
            model=model_name(validation) if validation else "",
            is_own=validation is own,
            has_others=self._tests.widget.visible,
        )
        self._intro.object += notices(study.beyond_the_view()) if study else ""
        # A note that every chart has, such as the source, stands once under them all.
        notes = [chart.words.footnotes for chart in charts]
        shared = [note for note in (notes[0] if notes else []) if all(note in others for others in notes)]
        for pane, drawn in zip_longest(self._charts, charts):
            pane.show(drawn, [note for note in drawn.words.footnotes if note not in shared] if drawn else [])
        self._sources.object = render("footnotes", notes=shared)
        holdout = validation.table("holdout") if validation else None
        self._holdout.object = "" if holdout is None else render("holdout", rows=list(holdout.itertuples()))
        chart = None
        if series := self._series.widget.value:
            chart = agreement(answer, self._published[series], f"{self._file.names[-1]}, {series}")
            self._problem.object = "" if chart else notices("That column has too few of the counties in this view.")
        self._agreement.show(chart, chart.words.footnotes if chart else [])
        self._save.offer([*charts, *([chart] if chart else [])])
        self.show_area()

    def show_area(self) -> None:
        area = self.state.area
        self._to_map.param.update(
            visible=bool(area), label=f"Show {wording.place_in_sentence(area)} on the map" if area else ""
        )

    def clear(self) -> None:
        show_charts([*self._charts, self._agreement], [])
