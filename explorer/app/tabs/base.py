"""What every tab is."""

from typing import ClassVar

import panel as pn

from explorer.app.state import ViewState
from explorer.render.screen_outlines import Outlines


class Tab:
    """A closed tab holds no estimates, so nothing that a later mask would hide stays in the browser."""

    watches: ClassVar[set[str]] = {"answer", "stored"}
    layout: pn.Column

    def __init__(self, state: ViewState, outlines: Outlines) -> None:
        self.state = state
        self.outlines = outlines
        self._is_open = False

    def follow(self, changed: set[str], is_open: bool) -> None:
        was_open = self._is_open
        self._is_open = is_open
        self.layout.visible = is_open
        if is_open and (not was_open or changed & self.watches):
            self.show()
        elif is_open and "area" in changed:
            self.show_area()
        elif was_open and not is_open:
            self.clear()

    def show(self) -> None:
        raise NotImplementedError

    def show_area(self) -> None:
        """Only the picked area has changed."""

    def clear(self) -> None:
        """The tab has been closed."""
