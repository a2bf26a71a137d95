"""The command that serves the app."""

import os
import secrets
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.core.errors import InputError
from estimation.core.resources import STORE_VARIABLE
from explorer.app.sharing import SHARED_VARIABLE, is_shared, read_users
from explorer.cli.common import open_store
from explorer.cli.terminal import StoreFolder, note
from explorer.jobs.read_only import READ_ONLY_VARIABLE, is_read_only

_LOOPBACK = ("127.0.0.1", "localhost")


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535)] = 5006,
    show: Annotated[bool, typer.Option("--show", help="Open it in your browser.")] = False,
    address: Annotated[str, typer.Option(help="Where to listen. 0.0.0.0 lets other machines in.")] = _LOOPBACK[0],
    allow_websocket_origin: Annotated[
        list[str] | None, typer.Option(help="HOST:PORT, as others type it in their browsers. Repeatable.")
    ] = None,
    basic_auth: Annotated[
        Path | None, typer.Option(help="Ask for a login: a JSON file of names and passwords.")
    ] = None,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Turn off uploads, downloads of counts, refits and removal.")
    ] = False,
    store: StoreFolder = None,
) -> None:
    """Serve the app, to this machine alone unless you give an --address or an --allow-websocket-origin."""
    login: dict[str, Any] = {}
    if basic_auth:
        login = {"basic_auth": read_users(basic_auth), "cookie_secret": secrets.token_urlsafe()}
    if not address.strip():  # Tornado would take it for every address.
        raise InputError("The address is empty.", "Leave out --address, or give 0.0.0.0 for every address.")
    import panel as pn

    from explorer.app.admission import is_loopback
    from explorer.app.entrance import TITLE, build_page

    os.environ[STORE_VARIABLE] = str(open_store(store).folder)
    if read_only:
        os.environ[READ_ONLY_VARIABLE] = "1"
    if login or allow_websocket_origin or not is_loopback(address):
        os.environ[SHARED_VARIABLE] = "1"
    if is_shared() and not (login or is_read_only()):
        note("Warning: anyone who can reach this server can read, refit and remove runs. Add --basic-auth for a login.")
    origins = [
        *(f"{host}:{port}" for host in (*_LOOPBACK, address) if ":" not in host),
        *(allow_websocket_origin or []),
    ]
    pages: dict[str, Any] = {"/": build_page, "/app": build_page}
    try:
        pn.serve(
            pages, port=port, address=address, websocket_origin=origins, show=show, title=TITLE, location=False, **login
        )
    except OSError as error:
        remedy = "Choose another with --port or --address."
        raise InputError(f"Port {port} of {address} cannot be used ({error.strerror}).", remedy) from None
