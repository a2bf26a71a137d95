"""Lets visitors take turns at the server's one event loop, so that none waits for another's slow query.

What a visitor does is run by `act`, as plain code on the loop, where Panel and Bokeh need it to be. Within it, `aside`
hands slow work to a thread and lets the loop serve others. The visitor's own page stays locked meanwhile, so their
next choice waits, and each is carried out whole.
"""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from typing import ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import greenback
import panel as pn
from bokeh.document import Document
from bokeh.server.session import ServerSession
from panel.io.state import set_curdoc

Given = ParamSpec("Given")
Result = TypeVar("Result")
_QUICK_SECONDS = 0.08
_LULL_SECONDS = 0.15
_LONGEST_YIELD_SECONDS = 1.0
_threads = ThreadPoolExecutor(12)
_last_active: WeakKeyDictionary[Document | None, float] = WeakKeyDictionary()


def _can_pause() -> bool:
    try:
        return greenback.has_portal(asyncio.current_task())
    except RuntimeError:  # No loop runs in this thread.
        return False


def _session() -> ServerSession | None:
    return getattr(getattr(pn.state.curdoc, "session_context", None), "session", None)


def is_connected() -> bool:
    """Say whether a browser has the present visitor's page open."""
    session = _session()
    return bool(session and session.connection_count)


def act(action: Callable[[], object]) -> None:
    """Do something for the present visitor, with their page locked: at once if that can be, and else in its turn."""
    document = pn.state.curdoc
    session = _session()
    # Bokeh has no public sign of the lock.
    if document and session and not _can_pause() and (is_connected() or session._pending_writes is None):
        act_next(document, action)
    else:
        action()


def act_next(document: Document, action: Callable[[], object]) -> None:
    """Do it after all that the visitor has already asked for."""

    async def in_turn() -> None:
        with set_curdoc(document):
            await greenback.with_portal_run_sync(action)

    _last_active[document] = time.monotonic()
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
    result = _threads.submit(contextvars.copy_context().run, partial(work, *given, **named))
    # Quick work is done sooner if the loop leaves Python to it, and not many threads at once.
    if not wait([result], _QUICK_SECONDS).done:
        return greenback.await_(asyncio.wrap_future(result))
    return result.result()


@cache
def warm_up(work: Callable[[], object]) -> None:
    """Start, once in a server's life, on work whose parts the query layer will keep. Any error waits for a real use."""
    _threads.submit(work)


def give_way() -> None:
    """Before what matters less, let other visitors have what they have just asked for. Slow work is not waited for."""
    if not _can_pause():
        return
    document = pn.state.curdoc
    _last_active[document] = started = time.monotonic()
    while (now := time.monotonic()) - started < _LONGEST_YIELD_SECONDS:
        if all(now - then > _LULL_SECONDS for other, then in _last_active.items() if other is not document):
            return
        greenback.await_(asyncio.sleep(_LULL_SECONDS / 3))
