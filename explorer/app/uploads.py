"""Files from a visitor. The server holds them to their limit too, whatever the browser has checked."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import panel as pn

from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.app.widgets import STYLES, WIDE, column, notices, text
from explorer.jobs.read_only import is_read_only, refuse_if_read_only
from explorer.jobs.uploaded import on_disk

Result = TypeVar("Result")
# The server holds an upload in memory. A single table is also read there, while other visitors wait.
EXPORTS_MEGABYTES, TABLE_MEGABYTES = 200, 50


class _Dropper(pn.widgets.FileDropper):
    """Keeps a piece of a file only if `admit` agrees."""

    def __init__(self, admit: Callable[[str, int], bool], **options: Any) -> None:
        super().__init__(**options)
        self._admit = admit

    def _process_event(self, event: Any) -> None:
        name = event.data["name"]
        if event.event_name == "upload_event":
            if event.data["chunk"] > 1 and name not in self._file_buffer:  # An earlier piece was refused.
                return
            pieces = [*self.value.values(), *(piece for own in self._file_buffer.values() for piece in own)]
            if not self._admit(name, sum(map(len, [*pieces, event.data["data"]]))):
                self._file_buffer.pop(name, None)
                return
        super()._process_event(event)


class Upload:
    """A place to drop one table, or with `several`, a dataset's files. `on_change` follows each drop or removal."""

    def __init__(self, on_change: Callable[[], None], several: bool = False, **options: Any) -> None:
        self._megabytes, self._problem = EXPORTS_MEGABYTES if several else TABLE_MEGABYTES, text()
        limit = f"{self._megabytes}MB"
        self.widget = _Dropper(
            self._admit, multiple=several, max_total_file_size=limit, previews=[], stylesheets=[STYLES], **WIDE
        )
        self.widget.param.update(min_height=90, visible=not is_read_only(), **options)
        self.widget.param.watch(lambda _: self._changed(on_change), "value", onlychanged=False)
        self.layout = column(self.widget, self._problem)
        self.say("This server is read-only, and takes no files." * is_read_only())

    @property
    def names(self) -> list[str]:
        return list(self.widget.value)

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each, by its name. Panel decodes those that the browser calls text."""
        return {name: own.encode() if isinstance(own, str) else own for name, own in self.widget.value.items()}

    def say(self, problem: str) -> None:
        self._problem.object = notices(problem)

    def _changed(self, on_change: Callable[[], None]) -> None:
        self.say("")
        on_change()

    def _admit(self, name: str, total_bytes: int) -> bool:
        try:
            refuse_if_read_only()
            if total_bytes > self._megabytes * 10**6:
                remedy = "Compress the files with gzip, or use the command line."
                raise InputError(f"It takes the upload past {self._megabytes} MB.", remedy, name)
        except InputError as error:
            self.say(str(error))
            return False
        return True

    def read(self, reader: Callable[[Path], Result]) -> Result | None:
        """The one table, which is not kept. None if there is none, or if it is refused, and then the page says why."""
        if not self.names:
            return None
        name, content = self.files.popitem()
        try:
            with on_disk({name: content}, Store().folder) as folder:
                return reader(next(folder.iterdir()))
        except InputError as error:
            self.say(str(error))
            return None
