"""Is it getting worse, and what goes with that?"""

from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from estimation.analysis.nearest import nearest
from estimation.analysis.queries import query
from estimation.analysis.resolve import resolve
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.geography.areas import NATION
from estimation.store.tables import StoredDrivers
from estimation.trends.classes import as_change, change_classes, risks_of_dying
from estimation.trends.clusters import clusters
from estimation.trends.drivers import Question, drivers_table
from estimation.trends.inequality import inequality
from explorer.app.address import TOPICS
from explorer.app.chart_pane import ChartPane, show_charts
from explorer.app.map_pane import MapsPane
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.turns import aside
from explorer.app.widgets import SaveMenu, column, flow, notices, select, switch, text
from explorer.figures.charts.description import Chart
from explorer.figures.charts.drivers import drivers_chart, drivers_map, part_name, parts_in
from explorer.figures.charts.inequality import inequality_charts
from explorer.figures.charts.migration import migration_chart
from explorer.figures.maps.categories import classes_map, clusters_map
from explorer.figures.maps.description import Maps
from explorer.render.screen_outlines import Outlines
from explorer.text import wording
from explorer.text.refusals import why_not
from explorer.text.templates import render

_MOST_CHARTS = 2


def _choices_in_words(view: View) -> list[str]:
    return [
        wording.places([view.state or NATION]),
        f"by {view.area_kind}",
        wording.who(view),
        wording.SEX_NAMES[str(view.sex)],
        wording.at_age(view.age),
        wording.when(view) if view.since else "",
    ]


class TrendsTab(Tab):
    watches: ClassVar[set[str]] = {"answer", "stored", "topic", "part"}

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._topic = switch(
            TOPICS, lambda topic: setattr(state, "topic", topic), margin=(6, 10), css_classes=["kinds"]
        )
        self._part = select("Map", lambda part: setattr(state, "part", part), width=240)
        self._problem = text()
        self._heading = text()
        self._tables = text()
        self._notes = text()
        self._maps = MapsPane(outlines, "trend")
        self._save = SaveMenu()
        self._charts = [ChartPane(state, f"trend_chart{index}") for index in range(_MOST_CHARTS)]
        charts = flow(*(pane.layout for pane in self._charts), align_items="flex-start")
        parts = [self._problem, self._heading, self._part.widget, self._maps.layout, charts, self._tables, self._notes]
        self.layout = column(self._topic.widget, *parts, self._save.layout, max_width=1300)

    def show(self) -> None:
        state = self.state
        self._topic.show(state.topic)
        self._part.widget.visible = False
        self._tables.object = ""
        self._problem.object = ""
        topics = {
            "classes": self._classes,
            "inequality": self._inequality,
            "clusters": self._clusters,
            "drivers": self._drivers,
            "migration": self._migration,
        }
        try:
            with self.layout.param.update(loading=True):  # Decoding the nation's draws takes some seconds.
                maps, charts = topics[state.topic]()
        except InputError as error:
            if error.file:  # The page says what is wrong with a file.
                raise
            self._problem.object = notices(error.cause)
            self._draw(None, [])
        else:
            self._draw(maps, charts)

    def _draw(self, maps: Maps | None, charts: list[Chart]) -> None:
        figures: list[Maps | Chart] = [maps, *charts] if maps else [*charts]
        self._heading.object = render("heading", words=maps.words, warnings=self.state.answer.warnings) if maps else ""
        self._notes.object = render("footnotes", notes=figures[0].words.footnotes if figures else [])
        self._maps.show(maps)
        show_charts(self._charts, charts)
        self._save.offer(figures)

    def _change(self, **fixed: Any) -> View:
        """Settle the view as a change in life expectancy, or the nearest. A notice says how they differ."""
        state = self.state
        wanted = replace(as_change(state.view), **fixed)
        answer, refusal = aside(nearest, state.store, wanted, ["measure", *fixed])
        reason = why_not(state.store, wanted, refusal) if refusal else ""
        self._problem.object = notices(reason, self._departures(answer.view))
        return answer.view

    def _departures(self, shown: View) -> str:
        """Name each way in which the change that is shown is not the one that the bar names."""
        chosen = as_change(self.state.view)
        with suppress(InputError):
            chosen = resolve(self.state.store, chosen).view
        pairs = zip(_choices_in_words(shown), _choices_in_words(chosen), strict=True)
        differing = [f"{given} (not {asked})" for given, asked in pairs if asked and given != asked]
        if not differing:
            return ""
        return f"We cannot show this for your choices above. It is for: {'; '.join(differing)}."

    def _classes(self) -> tuple[Maps, list[Chart]]:
        classes = aside(change_classes, self.state.store, self._change())
        risks = aside(risks_of_dying, self.state.store, classes).dropna(subset="probability")
        rows = {
            label: list(of_class.groupby("ages", sort=False)["probability"].agg(list).items())
            for label, of_class in risks.groupby("class", sort=False)
        }
        view = classes.answer.view
        shown = classes.answer.shown.sort_values("estimate")
        by_class = {label: list(of_class.itertuples()) for label, of_class in shown.groupby("class")}
        members = {label: by_class[label] for label in reversed(classes.labels) if label in by_class}
        listed = render("class_members", members=members, view=view, marks=wording.mark_notes(shown)) if members else ""
        self._tables.object = listed + (render("risks", rows=rows, view=view) if rows else "")
        return classes_map(classes), []

    def _inequality(self) -> tuple[None, list[Chart]]:
        answer = aside(query, self.state.store, self.state.view.as_level().as_life_expectancy())
        spread = aside(inequality, self.state.store, answer.view, promptly=True)
        return None, aside(inequality_charts, self.state.store, answer, spread)

    def _clusters(self) -> tuple[Maps, list[Chart]]:
        return clusters_map(aside(clusters, self.state.store, self.state.view)), []

    def _question(self) -> tuple[Question, StoredDrivers]:
        store = self.state.store
        change = self._change(level="county", group="all", sex="both", age=0, regions=None)
        question = aside(Question.nearest, store, change)
        if (years := wording.when(question.answer.view)) != wording.when(change):
            self._problem.object += notices(
                f"This is for {years}, and not for {wording.when(change)}. The drivers need counties' deaths by age, "
                "which are public only for pooled years; migration is simulated for the same years."
            )
        if (stored := question.stored(store)) is None:
            raise InputError(render("no_drivers", view=question.answer.view), "")
        return question, stored

    def _drivers(self) -> tuple[Maps, list[Chart]]:
        question, stored = self._question()
        answer = question.answer
        converged = stored.info.converged
        counties = aside(drivers_table, question, stored, "county")
        states = aside(drivers_table, question, stored, "state")
        parts = {part_name(part): part for part in ["change", *parts_in(counties)]}
        part = self.state.part if self.state.part in parts.values() else "change"
        self._part.show(part, parts, visible=True)
        picked = counties[counties["area"].isin([self.state.area, *self.state.compared])]
        coefficients = stored.table("coefficients")
        models = stored.table("models")
        assert coefficients is not None and models is not None
        fullest = coefficients[coefficients["model"] == models["model"].max()]
        self._tables.object = render(
            "coefficients", rows=list(fullest.itertuples()), models=list(models.itertuples()), name=part_name
        )
        charts = [drivers_chart(answer, pd.concat([picked, states]), "state", converged)]
        if len(states) == len(stored.info.states):  # The metro classes are of all the states that were fitted.
            metro = aside(drivers_table, question, stored, "metro")
            charts.append(drivers_chart(answer, metro, "metro", converged))
        return drivers_map(answer, counties, part, converged), charts

    def _migration(self) -> tuple[None, list[Chart]]:
        question, stored = self._question()
        if (simulated := stored.table("migration")) is None or stored.info.migration_years is None:
            raise InputError(
                "Migration has not been simulated for these data.", "The manual's page on trends says how."
            )
        return None, [migration_chart(question.answer, simulated, stored.info.migration_years)]

    def show_area(self) -> None:
        if self.state.topic == "drivers":
            self.show()

    def clear(self) -> None:
        self._tables.object = ""
        self._draw(None, [])
