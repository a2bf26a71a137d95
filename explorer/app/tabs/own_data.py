"""From CDC WONDER to a map: a guide to the export, a place to drop it, what it covers, and a fit."""

from pathlib import Path
from typing import Any, ClassVar

import panel as pn

from estimation.core.errors import InputError, some
from estimation.geography.areas import states
from estimation.inputs.causes_guide import causes_guide
from estimation.inputs.conventions.covers import parse_covers
from estimation.inputs.guide import YEARS, wonder_guide
from estimation.inputs.text.folders import may_be_table
from explorer.app.job_pane import JobPane
from explorer.app.state import ViewState
from explorer.app.tabs.base import Tab
from explorer.app.uploads import EXPORTS_MEGABYTES, Upload
from explorer.app.widgets import STYLES, button, column, flow, notices, select, text
from explorer.jobs.read_only import is_read_only
from explorer.jobs.runner import ready_worker
from explorer.render.screen_outlines import Outlines
from explorer.text.remedies import ABSENT_LABEL, COVERS_LABEL, TAKE_OUT
from explorer.text.templates import render

_ABSENT = {
    "As the file says": "",
    "Had no deaths (zero)": "zero",
    "Had under 10 deaths (hidden)": "hidden",
    "Are unknown": "unknown",
}


class OwnDataTab(Tab):
    watches: ClassVar[set[str]] = set()

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        super().__init__(state, outlines)
        self._files = Upload(self._changed, several=True)
        self._check = button("Check these files", self._start_check, main=True, align="end")
        self._absent = select(ABSENT_LABEL, self._changed, width=300)
        self._absent.show("", _ABSENT)
        self._covers = pn.widgets.TextAreaInput(
            label=f"{COVERS_LABEL}, one to a line", placeholder="county.txt:years=2000-2002,ages=25-64", width=360
        )
        self._covers.param.watch(self._changed, "value")
        self._checking = flow(self._absent.widget, self._covers, self._check, visible=False)
        self._report = text(css_classes=["check"])
        self._jobs = JobPane(state)
        self._accepted = False
        self._is_by_cause = False
        self._confirm = button("These deaths are complete: check again", self._accept_shortfall, visible=False)
        self._name = pn.widgets.TextInput(label="Name these data", width=240)
        self._states = pn.widgets.MultiChoice(label="States to fit", stylesheets=[STYLES], width=260)
        go = button("Fit and map", self._start_fit, main=True, align="end")
        self._fit = flow(self._name, self._states, go, visible=False)
        self._jobs.buttons += [self._check, self._confirm, go, self._files.widget, self._absent.widget, self._covers]
        upload = [
            text(render("upload", megabytes=EXPORTS_MEGABYTES)),
            self._files.layout,
            self._checking,
            self._report,
            self._confirm,
            self._fit,
            self._jobs.layout,
        ]
        self.layout = column(
            flow(self._guide(), column(*upload, flex="1 1 480px"), align_items="flex-start", margin=(12, 0))
        )
        self._jobs.resume("load_and_fit", lambda job: self._finish(job.result))
        self._jobs.resume("fit_causes", lambda job: self._finish_causes(job.result))
        self._jobs.resume("check", lambda _: self._jobs.say("A reloaded page keeps no files. Drop them in again."))

    def _guide(self) -> pn.Column:
        places = {name: code for code, name in states()["name"].items()}
        state = pn.widgets.Select(label="State", options=places, value=self.state.view.state or "39", width=170)
        first = pn.widgets.Select(label="First year", options=list(YEARS.years), value=YEARS.last - 4, width=90)
        last = pn.widgets.Select(label="Last year", options=list(YEARS.years), value=YEARS.last, width=90)
        by_group = pn.widgets.Checkbox(label="By race and ethnicity", value=True)
        by_year = pn.widgets.Checkbox(label="Each year apart")
        by_cause = pn.widgets.Checkbox(label="Causes of death")
        steps = text(css_classes=["guide"])

        def show(*_: Any) -> None:
            by_group.disabled = by_year.disabled = by_cause.value
            years = f"{first.value}-{last.value}"
            try:
                if by_cause.value:
                    guide = causes_guide(state.value, years)
                else:
                    guide = wonder_guide(state.value, years, by_group.value, by_year.value)
                steps.object = render("guide", guide=guide)
            except InputError as error:
                steps.object = notices(str(error))

        for widget in (state, first, last, by_group, by_year, by_cause):
            widget.param.watch(show, "value")
        show()
        heading = text("<h2>1. Export deaths from CDC WONDER</h2>")
        return column(heading, flow(state, first, last), flow(by_group, by_year, by_cause), steps, flex="1 1 480px")

    def show(self) -> None:
        if not is_read_only():
            ready_worker()
        self._jobs.recall()

    def _changed(self, *_: Any) -> None:
        """What was checked or confirmed held only for the files as they were."""
        self._checking.visible = bool(self._files.names)
        self._accepted = False
        self._confirm.visible = False
        self._fit.visible = False
        self._report.object = ""
        self._jobs.say()

    def _given(self) -> dict[str, Any]:
        """Gather the arguments that the check and the fit must share."""
        if not any(may_be_table(Path(name)) for name in self._files.names):
            raise InputError(
                f"There is no table of deaths in {some(self._files.names)}.",
                f"Drop in the text or CSV file that WONDER exports, as in step 1. {TAKE_OUT}",
            )
        reading = {
            "absent": self._absent.widget.value or None,
            "accept_shortfall": self._accepted,
            "covers": parse_covers(str(self._covers.value or "").splitlines()),
        }
        return {"files": self._files.files, "reading": reading}

    def _accept_shortfall(self) -> None:
        self._accepted = True
        self._start_check()

    def _start_check(self) -> None:
        try:
            given = self._given()
        except InputError as error:
            self._jobs.say(str(error))
            return
        self._jobs.run([("check", given)], lambda check: self._checked(given, check))

    def _checked(self, given: dict[str, Any], check: dict[str, Any]) -> None:
        if given["files"] != self._files.files:  # As when a large file arrives during the check.
            self._jobs.say("The files changed during the check. Check them again.")
            return
        self._report.object = render("check", **check)
        self._fit.visible = not check["problem"]
        self._confirm.visible = check["shortfall"]
        held = check["states"]
        store = self.state.store
        options = {states()["name"][code]: code for code in held}
        self._states.param.update(options=options, value=[], visible=len(held) > 1, placeholder="All of them")
        self._is_by_cause = bool(check["causes"])
        of_all_causes = store.free_name("dataset", store.free_name("run", "My data"))
        self._name.value = store.free_name("causes", "My causes") if self._is_by_cause else of_all_causes

    def _start_fit(self) -> None:
        name = str(self._name.value).strip()
        store = self.state.store
        try:
            if name in (store.causes() if self._is_by_cause else store.runs()):
                raise InputError(f"There is already a fit named “{name}”.", "Choose another name.")
            store.check_name("causes" if self._is_by_cause else "run", name)
        except InputError as error:
            self._jobs.say(str(error))
            return
        step = self._given() | {"name": name, "states": list(self._states.value)}
        if self._is_by_cause:
            self._jobs.run([("fit_causes", step)], self._finish_causes, name)
        else:
            self._jobs.run([("load_and_fit", step)], self._finish, name)

    def _finish_causes(self, name: str) -> None:
        if stored := self.state.store.causes().get(name):  # Or someone has removed it since.
            self.state.open_causes(stored)

    def _finish(self, run: str) -> None:
        self.state.open_run(run)
        self.state.tab = "explore"
