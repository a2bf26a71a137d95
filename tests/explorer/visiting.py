"""Visits to `app.py` as the server makes them, and what visitors do there, in this process and with no socket."""

import asyncio
import secrets
from types import SimpleNamespace

import panel as pn
from bokeh.application.handlers.document_lifecycle import DocumentLifecycleHandler
from bokeh.server.callbacks import NextTickCallback
from bokeh.server.contexts import ApplicationContext
from bokeh.util.token import generate_jwt_token
from panel.io.application import build_single_handler_application
from panel.models.file_dropper import DeleteEvent, FileDropper, UploadEvent
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine
from tornado.ioloop import IOLoop

from estimation.core.resources import ROOT


def request_from(address="127.0.0.1", query="", headers=None):
    connection = SimpleNamespace(context=SimpleNamespace(remote_ip=address, protocol="http"))
    headers = HTTPHeaders({"Host": "localhost:5006", **(headers or {})})
    start = RequestStartLine("GET", f"/app?{query}", "HTTP/1.1")
    return HTTPServerRequest(start_line=start, headers=headers, connection=connection)


async def arrive(request, token_payload=None):
    """Gives the server's side of the application, and the visitor's session in it."""
    application = build_single_handler_application(ROOT / "app.py")
    application.add(DocumentLifecycleHandler())
    server = ApplicationContext(application, IOLoop.current(), url="/app")
    name = secrets.token_hex(8)
    token = generate_jwt_token(name, extra_payload=token_payload)
    session = await server.create_session_if_needed(name, request, token)
    await settled(session)
    return server, session


async def settled(session):
    """Wait for all that the server has put off until its next turn."""
    while True:
        is_due = any(isinstance(callback, NextTickCallback) for callback in session.document.session_callbacks)
        if not (is_due or session.expiration_blocked):
            return
        await asyncio.sleep(0.001)


def visit(request, act, token_payload=None):
    """Open the page, call `act` with it, and leave. Returns what `act` does."""

    async def come_and_go():
        server, session = await arrive(request, token_payload)
        (page,) = [page for page, _, document, _ in pn.state._views.values() if document is session.document]
        pn.state._on_load(session.document)  # As when the browser has drawn it.
        await settled(session)
        result = await session.with_document_locked(act, page)
        await server._cleanup_sessions(unused_session_linger_milliseconds=0)
        return result

    return asyncio.run(come_and_go())


def _dropper_in(layout):
    return next(pane.object for pane in layout.select(pn.pane.Bokeh) if isinstance(pane.object, FileDropper))


def drop(layout, name, *pieces, unfinished=False):
    """Send a file to the layout's first place for one, as the browser does."""
    dropper = _dropper_in(layout)
    total = len(pieces) + 1 if unfinished else len(pieces)
    for index, piece in enumerate(pieces):
        data = {"name": name, "type": "", "data": piece, "chunk": index + 1, "total_chunks": total}
        dropper._trigger_event(UploadEvent(dropper, data))


def take_back(layout, name):
    dropper = _dropper_in(layout)
    dropper._trigger_event(DeleteEvent(dropper, {"name": name}))


def words_in(layout):
    return " ".join(pane.object for pane in layout.select(pn.pane.HTML))


def buttons(layout, label):
    return [button for button in layout.select(pn.widgets.Button) if button.label == label and button.visible]


def click(layout, label):
    buttons(layout, label)[0].clicks += 1
