"""Lets visitors take turns at the server's one event loop, so that none waits for another's slow query.

What a visitor does is run by `act`, as plain code on the loop, where Panel and Bokeh need it to be. Within it, `aside`
hands slow work to a thread and lets the loop serve others. The visitor's own page stays locked meanwhile, so their
next choice waits, and each is carried out whole.
"""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

import greenback
import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc

Given = ParamSpec("Given")
Result = TypeVar("Result")
_QUICK_SECONDS = 0.5
_LONGEST_YIELD_SECONDS = 1.0
_last_put_aside: dict[asyncio.Task | None, float] = {}


def _can_pause() -> bool:
    try:
        return greenback.has_portal(asyncio.current_task())
    except RuntimeError:  # No loop runs in this thread.
        return False


def act(action: Callable[[], object]) -> None:
    """Do something for the present visitor, with their page locked: at once if that can be, and else in its turn."""
    document = pn.state.curdoc
    session = getattr(getattr(document, "session_context", None), "session", None)
    # Bokeh has no public sign of the lock.
    if document and session and not _can_pause() and (session.connection_count or session._pending_writes is None):
        act_next(document, action)
    else:
        action()


def act_next(document: Document, action: Callable[[], object]) -> None:
    """Do it after all that the visitor has already asked for."""

    async def in_turn() -> None:
        with set_curdoc(document):
            await greenback.with_portal_run_sync(action)

    document.add_next_tick_callback(in_turn)


def once_drawn(action: Callable[[], object]) -> None:
    """Act once the browser has what has been shown so far. With no browser, that is at once."""
    document = pn.state.curdoc
    if document and document.session_context:
        pn.state.onload(partial(act_next, document, action))
    else:
        action()


def aside(work: Callable[Given, Result], *given: Given.args, **named: Given.kwargs) -> Result:
    """Call a function that touches nothing of the page. Within `act`, other visitors are served until it returns."""
    if not _can_pause():
        return work(*given, **named)
    task = asyncio.current_task()
    _last_put_aside[task] = time.monotonic()
    try:
        return greenback.await_(asyncio.to_thread(work, *given, **named))
    finally:
        del _last_put_aside[task]


def give_way() -> None:
    """Before what matters less, let other visitors have what they have just asked for. Slow work is not waited for."""
    if not _can_pause():
        return
    deadline = time.monotonic() + _LONGEST_YIELD_SECONDS
    while (now := time.monotonic()) < deadline and any(
        now - then < _QUICK_SECONDS for then in _last_put_aside.values()
    ):
        greenback.await_(asyncio.sleep(0.02))
