"""What a store holds besides the bundled atlas, with buttons to open it and to remove it."""

from typing import Any

import panel as pn

from estimation.core.errors import InputError, without_folder
from estimation.store.causes import StoredCauses
from estimation.store.datasets import StoredDataset
from estimation.store.files import StoredFile
from explorer.app.state import ViewState
from explorer.app.widgets import WIDE, button, column, notices, text
from explorer.jobs.read_only import is_read_only, refuse_if_read_only
from explorer.text import wording
from explorer.text.templates import render

_KINDS = ("run", "dataset", "causes")


def dataset_label(dataset: StoredDataset) -> str:
    return f"{dataset.name} (simulated)" if dataset.info.simulated else dataset.name


class KeptList:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self.layout = column()

    def show(self) -> None:
        store = self._state.store
        runs = [run for run in store.runs().values() if not run.bundled]
        datasets = list(store.datasets().values())
        causes = [stored for stored in store.causes().values() if not stored.bundled]
        sections: dict[str, list[Any]] = {
            "Your fits": [self._row("run", run, wording.run_label(run), can_open=True) for run in reversed(runs)],
            "Your counts": [self._row("dataset", dataset, dataset_label(dataset)) for dataset in reversed(datasets)],
            "Your causes of death": [self._row("causes", stored, stored.name) for stored in reversed(causes)],
            "Files that cannot be opened": [
                *(text(notices(without_folder(line, str(store.folder)))) for line in store.problems.values()),
                *(self._row(kind, file, file.path.name) for kind in _KINDS for file in store.damaged(kind)),
            ],
        }
        parts = []
        for title, rows in sections.items():
            if rows:
                parts += [text(render("subheading", title=title), margin=(14, 10, 0, 10)), *rows]
        self.layout[:] = parts

    def _row(self, kind: str, file: StoredFile, label: str, can_open: bool = False) -> pn.Column:
        """Remove only asks. The button that removes appears on another line, where a double-click cannot reach it."""

        def ask(is_asking: bool) -> None:
            asking.disabled = confirming.visible = keeping.visible = is_asking

        def remove() -> None:
            try:
                self._remove(kind, file)
            except InputError as error:
                row.append(text(notices(str(error.within(str(self._state.store.folder))))))

        asking = button("Remove", lambda: ask(True), margin=3, visible=not is_read_only())
        confirming = button("Remove for good?", remove, margin=(3, 3, 3, 10), visible=False)
        keeping = button("Keep it", lambda: ask(False), margin=3, visible=False)
        line = pn.Row(text(render("paragraph", line=label)), **WIDE)
        if can_open:
            is_open = file.name == self._state.view.run
            line.append(button("Open", lambda: self._state.open_run(file.name), margin=3, disabled=is_open))
        if isinstance(file, StoredCauses) and file in self._state.store.causes().values():
            line.append(button("Open", lambda: self._state.open_causes(file), margin=3))
        line.append(asking)
        row = column(line, pn.Row(confirming, keeping), css_classes=[f"kept-{kind}"])
        return row

    def _remove(self, kind: str, file: StoredFile) -> None:
        refuse_if_read_only()
        store = self._state.store
        if file in store.damaged(kind):
            store.remove(kind, file.path.name)
        elif file.path.exists():  # Or someone else has removed it, and another may have taken its name.
            if kind == "run":
                self._state.remove_run(file.name)
                return
            store.remove(kind, file.name)
            if kind == "causes":  # The view may rest on them.
                self._state.choose()
            self._state.notice = f"The {'causes' if kind == 'causes' else 'counts'} “{file.name}” have been removed."
        self._state.param.trigger("stored")
