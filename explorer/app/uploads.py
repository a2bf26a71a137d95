"""Files from a visitor. The server holds them to their limit too, whatever the browser has checked."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import panel as pn
from bokeh.models import ImportedStyleSheet
from panel.io.resources import bundled_files
from panel.models.file_dropper import DeleteEvent, FileDropper, UploadEvent

from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.app.widgets import STYLES, WIDE, column, notices, text
from explorer.jobs.read_only import is_read_only, refuse_if_read_only
from explorer.jobs.uploaded import on_disk
from explorer.text.remedies import DROP_ANOTHER

Result = TypeVar("Result")
# The server holds an upload in memory. A single table is also read there, while other visitors wait.
EXPORTS_MEGABYTES = 200
TABLE_MEGABYTES = 50


class Upload:
    """A place to drop one table, or with `several`, a dataset's files. `on_change` follows each drop or removal.

    Panel's widget keeps every piece that a browser sends, and tells us only of whole files. So `widget` is the Bokeh
    model behind it, and the pieces are gathered here, where each can be refused.
    """

    def __init__(self, on_change: Callable[[], None], several: bool = False, css_classes: Sequence[str] = ()) -> None:
        self._on_change = on_change
        self._megabytes = EXPORTS_MEGABYTES if several else TABLE_MEGABYTES
        self._files: dict[str, bytes] = {}
        self._arriving: dict[str, list[bytes]] = {}
        self._listed: Counter[str] = Counter()  # The browser lists each drop, and names only the file that it removes.
        self._problem = text()
        self.widget = FileDropper(
            multiple=several,
            max_total_file_size=f"{self._megabytes}MB",
            previews=["none"],  # An empty list is not sent, and the browser would preview PDFs and pictures.
            layout=None,
            stylesheets=[*(ImportedStyleSheet(url=url) for url in bundled_files(FileDropper, "css")), STYLES],
            min_height=90,
            margin=(5, 10),
            visible=not is_read_only(),
            **WIDE,
        )
        self.widget.on_event(UploadEvent, self._receive)
        self.widget.on_event(DeleteEvent, self._remove)
        self.layout = column(pn.pane.Bokeh(self.widget), self._problem, css_classes=list(css_classes))
        if is_read_only():
            self.say("This server is read-only, and takes no files.")

    @property
    def names(self) -> list[str]:
        return list(self._files)

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each whole file, by its name."""
        return dict(self._files)

    def say(self, problem: str) -> None:
        self._problem.object = notices(problem)

    def _receive(self, event: UploadEvent) -> None:
        """Take one piece of a file. The browser numbers them from 1, and sends them in order."""
        piece = event.data
        name = piece["name"]
        if piece["chunk"] == 1:
            self._arriving[name] = []
        if name not in self._arriving:  # An earlier piece was refused.
            return
        self._arriving[name].append(piece["data"])
        try:
            refuse_if_read_only()
            self._refuse_if_too_large(name)
        except InputError as error:
            del self._arriving[name]
            self.say(str(error))
            return
        if piece["chunk"] == piece["total_chunks"]:
            self._files[name] = b"".join(self._arriving.pop(name))
            self._listed[name] += 1
            self._changed()
            if self._listed[name] > 1:
                self.say(f"Two files are named {name}, and only the later is used. To use both, rename one.")

    def _refuse_if_too_large(self, name: str) -> None:
        size = sum(len(content) for content in self._files.values())
        size += sum(len(piece) for pieces in self._arriving.values() for piece in pieces)
        if size > self._megabytes * 10**6:
            remedy = "Compress the files with gzip or ZIP, one by one, or leave some out."
            raise InputError(f"It takes the upload past {self._megabytes} MB.", remedy, name)

    def _remove(self, event: DeleteEvent) -> None:
        name = event.data["name"]
        self._files.pop(name, None)
        self._arriving.pop(name, None)
        self._listed -= Counter([name])
        self._changed()
        if self._listed[name]:
            self.say(f"Two files were named {name}, and now neither is used. Take out the other, and drop yours again.")

    def _changed(self) -> None:
        self.say("")
        self._on_change()

    def read(self, reader: Callable[[Path], Result]) -> Result | None:
        """Read the one table, leaving nothing on disk. Return None if there is none, or say why it is refused."""
        if not self.names:
            return None
        name, content = self.files.popitem()
        try:
            with on_disk({name: content}, Store().folder) as folder:
                return reader(next(folder.iterdir()))
        except InputError as error:
            self.say(f"{error} {DROP_ANOTHER}")
            return None
