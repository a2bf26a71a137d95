"""The settings of a refit, and ways to get counts where the store has none."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import panel as pn
import param

from estimation.analysis.observed import counts_behind, name_of_counts
from estimation.core.errors import InputError
from estimation.core.options import COVARIATES, FitOptions
from estimation.core.strata import Period
from estimation.geography.areas import names, states
from estimation.pipeline.download import TERMS_OF_USE, catalog
from estimation.store.datasets import StoredDataset
from explorer.app.job_pane import JobPane
from explorer.app.state import ViewState
from explorer.app.tabs.kept import dataset_label
from explorer.app.widgets import STYLES, WIDE, button, column, flow, folded, notices, select, text
from explorer.jobs.read_only import READ_ONLY, is_read_only
from explorer.jobs.runner import expect_fit
from explorer.text import wording
from explorer.text.templates import render

PRACTICE_YEARS = "2016-2019"
_MODELS = {
    "Spatial: smoothed toward neighbors (default)": ("spatial", "default"),
    "Spatial, as in The Lancet": ("spatial", "published"),
    "Joint: smoothed toward the state (slow)": ("joint", "default"),
    "Joint, as in the US Mortality DataBase (slow)": ("joint", "usmdb"),
    "Direct: no smoothing": ("direct", "default"),
}
_METHODS = {"Quick (Laplace approximation)": "laplace", "Exact (NUTS), which takes minutes": "nuts"}
_SMOOTHING = {"As much as the data suggest": 1, "Half as much": 0.5, "Twice as much": 2}
_COVARIATES = dict(zip(["Education", "Poverty", "Born abroad", "Income", "Density"], COVARIATES, strict=True))


class RefitForm:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._followed: tuple[str, ...] = ()
        self._dataset = select("Counts", lambda _: self._show_dataset(is_asked_for=True), **WIDE)
        self._states = pn.widgets.MultiChoice(
            label="States", placeholder="Choose one or more", stylesheets=[STYLES], **WIDE
        )
        self._name = pn.widgets.TextInput(label="Name (optional)", **WIDE)
        self._model = pn.widgets.Select(label="Model", options=_MODELS, **WIDE)
        self._method = pn.widgets.Select(label="Method", options=_METHODS, **WIDE)
        self._smoothing = pn.widgets.Select(label="Smoothing between counties", options=_SMOOTHING, **WIDE)
        self._covariates = pn.widgets.CheckBoxGroup(options=_COVARIATES, value=list(COVARIATES))
        self._first = pn.widgets.Select(label="First year", width=120)
        self._last = pn.widgets.Select(label="Last year", width=120)
        self._correct = pn.widgets.Checkbox(label="Correct for race misreported at death", value=True)
        self._model.param.watch(self._show_model, "value")
        settings = [self._states, self._model, self._method, self._smoothing, self._covariates, self._correct]
        for setting in (*settings, self._first, self._last):
            setting.param.watch(self._expect, "value")
        self._is_filling = False
        self._jobs = JobPane(state)
        self._offer = text()
        go = button("Refit", self._refit, main=True, css_classes=["refit"])
        self._download = button("Download them", self._get_public, margin=4)
        practice = button("Use practice data", self._get_practice, margin=4, align="end")
        places = {"Choose a state": ""} | {name: code for code, name in states()["name"].items()}
        self._practice_state = pn.widgets.Select(label="Practice data for", options=places, width=170, margin=4)
        self._states.param.watch(lambda event: self._suggest_practice(event.new), "value")
        load = button("Load my files", lambda: setattr(state, "tab", "data"), margin=4)
        self._jobs.buttons += [go, self._download, practice]
        expert = [self._model, self._method, self._smoothing, text("<p>Covariates</p>"), self._covariates]
        self._years = flow(self._first, self._last)
        expert += [self._years, self._correct]
        self._uncovered = text(css_classes=["uncovered"])
        self._yearly = text(render("yearly_refit"), visible=False)
        basics = [self._dataset.widget, self._uncovered, self._yearly, self._states, self._name]
        self._settings = column(*basics, folded("Expert settings", *expert), go)
        self._terms = text(render("terms_of_use", terms=TERMS_OF_USE))
        sources = [flow(self._download, load, margin=(0, 6)), flow(self._practice_state, practice, margin=(0, 6))]
        self._sources = column(self._offer, *sources, self._terms)
        form = [text(notices(str(READ_ONLY)))] if is_read_only() else [self._settings, self._jobs.layout, self._sources]
        self.layout = column(text(render("refit_intro")), *form)
        self._jobs.resume("fit", lambda job: self._finish(job.result, job.about))
        for task in ("download", "simulate"):
            self._jobs.resume(task, lambda job: self._got(job.result))

    @property
    def _is_by_group(self) -> bool:
        return self._state.view.group != "all"

    def _chosen_states(self) -> list[str]:
        """Suggest the states of what is on show, or else those of a run that has only a few."""
        state = self._state
        if state.view.state:
            return [state.view.state]
        if places := [state.area] if state.area else state.places_compared:
            return list(dict.fromkeys(area[:2] for place in places for area in state.areas_of(place)))
        held = state.answer.runs[0].info.states
        return list(held) if len(held) <= 3 else []

    def show(self, dataset: str | None = None) -> None:
        """The form follows the view only when its run or its place changes, so that typed settings stay."""
        store = self._state.store
        run = self._state.answer.runs[0]
        datasets = store.datasets()
        behind = counts_behind(store, run, self._is_by_group)
        self._settings.visible = bool(datasets)
        self._download.visible = not behind and name_of_counts(run, self._is_by_group) in set(catalog()["dataset"])
        self._terms.visible = self._download.visible
        self._offer.object = render(
            "get_counts", run=wording.run_label(run), has_own=bool(behind), has_any=bool(datasets)
        )
        followed = (run.name, behind.name if behind else "", *self._chosen_states(), *datasets)
        if followed != self._followed:
            self._suggest_practice(self._chosen_states())
        if datasets and (followed != self._followed or dataset):
            name = dataset or self._most_suitable(list(datasets.values()), behind).name
            self._dataset.show(name, {dataset_label(stored): stored.name for stored in datasets.values()})
            self._show_dataset(is_asked_for=bool(dataset))
        self._followed = followed
        if datasets and run.bundled:
            self._expect()
        self._jobs.recall()

    def _most_suitable(self, datasets: list[StoredDataset], behind: StoredDataset | None) -> StoredDataset:
        """Prefer counts that cover the place on show; then those behind its figures, real ones, and the newest."""
        wanted = set(self._chosen_states())

        def merits(dataset: StoredDataset) -> tuple[int, bool, bool]:
            is_behind = behind is not None and dataset.name == behind.name
            return len(wanted & set(dataset.info.states)), is_behind, not dataset.info.simulated

        return max(reversed(datasets), key=merits)

    def _suggest_practice(self, chosen: list[str]) -> None:
        if chosen:
            self._practice_state.value = chosen[0]

    def _show_dataset(self, is_asked_for: bool) -> None:
        """Another state than the one on show is filled in only for counts that the visitor asked for."""
        dataset = self._state.store.datasets().get(self._dataset.widget.value)
        if dataset is None:  # Another visitor has removed it.
            self.show()
            return
        self._is_filling = True
        info = dataset.info
        held = [code for code in info.states if code in states().index]
        wanted = self._chosen_states()
        chosen = [code for code in wanted if code in held]
        lacking = [code for code in wanted if code not in held]
        if not chosen and len(held) == 1 and (is_asked_for or not wanted):
            chosen = held
        self._uncovered.object = ""
        if lacking:
            self._uncovered.object = notices(f"These counts do not cover {wording.places(lacking)}. Get others below.")
        self._states.param.update(options={names()[code]: code for code in held}, value=chosen)
        periods = [Period.parse(label) for label in info.periods if label]
        firsts = sorted({period.first for period in periods})
        lasts = sorted({period.last for period in periods})
        self._first.param.update(options=firsts, value=min(firsts, default=None), disabled=len(periods) < 2)
        self._last.param.update(options=lasts, value=max(lasts, default=None), disabled=len(periods) < 2)
        self._correct.disabled = not info.is_by_group
        self._correct.visible = info.is_by_group or not dataset.has_margins
        # Only the default model takes margins, NUTS would take hours, and fewer years would lose the pooled rows.
        for widget in (self._model, self._method, self._years):
            widget.visible = not dataset.has_margins
        self._yearly.visible = dataset.has_margins
        if dataset.has_margins:
            self._model.value = next(iter(_MODELS.values()))
            self._method.value = "laplace"
        self._is_filling = False
        if is_asked_for:
            self._expect()

    def _show_model(self, *_: Any) -> None:
        for widget in (self._method, self._smoothing, self._covariates):
            widget.disabled = self._model.value[0] != "spatial"

    def _options(self) -> FitOptions:
        if not self._states.value:
            raise InputError("No state is chosen.", "Choose one or more under States.")
        model, preset = self._model.value
        spatial = {
            "method": self._method.value,
            "smoothing": self._smoothing.value,
            "covariates": tuple(self._covariates.value),
        }
        span = Period(self._first.value, self._last.value)
        if span.first > span.last:
            raise InputError("The first year comes after the last.", "Change one of them.")
        every_year = span == (self._first.options[0], self._last.options[-1])
        return FitOptions(
            tuple(states()["postal"][self._states.value]),
            model,
            preset=preset,
            race_correction=self._correct.value,
            years=None if every_year else str(span),
            **spatial if model == "spatial" else {},
        )

    def _expect(self, *_: Any) -> None:
        """Give the quick fit of one state a head start, since reading the form takes longer than it does."""
        if self._is_filling or is_read_only():
            return
        with suppress(InputError):
            options = self._options()
            if len(options.states) == 1 and (options.model, options.method) == ("spatial", "laplace"):
                expect_fit(self._state.store, self._dataset.widget.value, asdict(options))

    def _refit(self) -> None:
        store = self._state.store
        try:
            options = self._options()
            name = str(self._name.value).strip() or store.free_name(
                "run", f"{wording.places(self._states.value)} refit"
            )
            if name in store.runs():
                raise InputError(f"There is already a fit named “{name}”.", "Choose another name, or remove that fit.")
            store.check_name("run", name)
        except InputError as error:
            self._jobs.say(str(error))
            return
        before = self._state.view.run
        step = {"dataset": self._dataset.widget.value, "name": name, "options": asdict(options)}
        self._jobs.run([("fit", step)], lambda run: self._finish(run, before), name, about=before)

    def _finish(self, run: str, before: str | None) -> None:
        self._name.value = ""
        # Together, or the form would be shown once more beside the earlier run, and begin the same fit again.
        with param.parameterized.batch_call_watchers(self._state):
            self._state.before = before
            self._state.open_run(run)

    def _got(self, dataset: str) -> None:
        self._state.param.trigger("stored")
        self.show(dataset)
        self._jobs.say("The counts are ready. Choose your settings, and press Refit.")

    def _get_public(self) -> None:
        name = name_of_counts(self._state.answer.runs[0], self._is_by_group)
        self._jobs.run([("download", {"name": name})], self._got)

    def _get_practice(self) -> None:
        chosen = self._practice_state.value
        if not chosen:
            self._jobs.say("Choose a state under “Practice data for” first.")
            return
        step = {"name": f"Practice data for {names()[chosen]}", "states": [chosen], "years": PRACTICE_YEARS}
        self._jobs.run([("simulate", step)], self._got)
