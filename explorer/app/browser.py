"""What ties a page to its browser: the URL with Back and Forward, and the signs of work and of a lost server."""

from typing import Any
from urllib.parse import parse_qs

import panel as pn
from bokeh.models import Row, TextInput

from explorer.app.address import query_of, state_from
from explorer.app.scripts import run_when_ready
from explorer.app.search import teach_search_boxes
from explorer.app.state import ViewState
from explorer.app.turns import act
from explorer.text.templates import render

# Panel acts on a widget's change 50 milliseconds after it arrives, and the answer must come after that.
_ANSWER_MILLISECONDS = 80
_REMOVAL_CHECK_MILLISECONDS = 2000


class BrowserLink:
    """`layout` is unseen, but must be in the page.

    Its boxes are Bokeh's own, since Panel would keep one that has a script, and its visitor's whole page, for good.
    """

    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._query = query_of(state)
        self._is_returning = False
        self._address = TextInput(value=self._query, name="address")
        self._asked = TextInput(value="0")
        self._answered = TextInput(value="0")
        self.layout = pn.pane.Bokeh(Row(self._address, self._asked, self._answered, visible=False), margin=0)
        self._address.on_change("value", lambda attr, old, new: act(lambda: self._return_to(new)))
        self._asked.on_change("value", self._answer)
        state.param.watch(self._write, [name for name in state.param if name != "name"])
        run_when_ready("history", address=self._address)
        run_when_ready("connection", asked=self._asked, answered=self._answered, markup=render("connection"))
        teach_search_boxes()
        document = pn.state.curdoc
        if document and document.session_context:
            document.add_periodic_callback(self._check_for_removal, _REMOVAL_CHECK_MILLISECONDS)

    def _check_for_removal(self) -> None:
        self._state.recover()

    def _write(self, *_: Any) -> None:
        query = query_of(self._state)
        if query != self._query and not self._is_returning:
            self._query = query
            act(lambda: self._address.update(value=self._query))

    def _return_to(self, new: str) -> None:
        """Follow Back or Forward. The URL is left alone where it can be, since the visitor may have moved on again."""
        if new == self._query:
            return
        state = self._state
        self._is_returning = True
        try:
            state.return_to(state_from(state.store, parse_qs(new.removeprefix("?")), state.own.edit(None)))
        finally:
            self._is_returning = False
        self._query = new
        if state.own.built or state.jobs:
            self._write()

    def _answer(self, attr: str, old: str, new: str) -> None:
        def answer() -> None:
            self._answered.value = new

        if document := self._asked.document:
            document.add_timeout_callback(lambda: act(answer), _ANSWER_MILLISECONDS)
