"""The button that makes a state's report and fact sheets."""

import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from estimation.geography.areas import names
from estimation.store.files import slug
from explorer.jobs.pane import JobPane
from explorer.state import ViewState
from explorer.widgets import button, column, download


class ReportButton:
    def __init__(self, state: ViewState) -> None:
        self._state, self._jobs, self._folder = (
            state,
            JobPane(state.store),
            tempfile.TemporaryDirectory(prefix="life-atlas-"),
        )
        self._archive = Path()
        self._make = button("", self._start, sizing_mode="stretch_width")
        self._save = download("Save the report", lambda: (self._archive.name, self._archive.read_bytes()))
        self._save.param.update(visible=False, align="start")
        self._jobs.buttons.append(self._make)
        self.layout = column(self._make, self._jobs.layout, self._save)
        state.param.watch(self._show, ["answer", "area"])
        self._show()

    def _chosen(self) -> str | None:
        return self._state.view.state or (self._state.area and self._state.area[:2])

    def _show(self, *_: Any) -> None:
        chosen = self._chosen()
        self._make.label = f"Make a report for {names()[chosen]}" if chosen else "Make a state report"

    def _start(self) -> None:
        if not (chosen := self._chosen()):
            self._jobs.say("Choose a state first, or pick one of its counties.")
            return
        self._save.visible, prefix = False, "simulated-" * self._state.answer.simulated
        archive = Path(self._folder.name) / f"{prefix}life-expectancy-{slug(names()[chosen]).lower()}.zip"
        view = asdict(
            replace(
                self._state.view.as_level() if self._state.view.level == "state" else self._state.view, state=chosen
            )
        )
        self._jobs.run([("report", {"view": view, "archive": str(archive)})], self._finish)

    def _finish(self, archive: str) -> None:
        self._archive, self._save.visible = Path(archive), True
        self._jobs.say("Ready: the report as PDF and Word, and a fact sheet for each county.")
