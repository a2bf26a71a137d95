"""The command that serves the app."""

import json
import os
import secrets
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.errors import InputError
from estimation.store.store import STORE_VARIABLE
from explorer.cli.common import StoreFolder, note, open_store
from explorer.sharing import READ_ONLY_VARIABLE, is_read_only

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
    """Serve the app, to this machine alone unless you give an --address."""
    login = {"basic_auth": _users(basic_auth), "cookie_secret": secrets.token_urlsafe()} if basic_auth else {}
    if not address.strip():  # Tornado would take it for every address.
        raise InputError("The address is empty.", "Leave out --address, or give 0.0.0.0 for every address.")
    import panel as pn

    from explorer.page import TITLE, build_page

    os.environ[STORE_VARIABLE] = str(open_store(store).folder)
    if read_only:
        os.environ[READ_ONLY_VARIABLE] = "1"
    if address not in _LOOPBACK and not (login or is_read_only()):
        note("Warning: anyone who can reach this address can refit, and remove runs. See --basic-auth and --read-only.")
    origins = [
        *(f"{host}:{port}" for host in (*_LOOPBACK, address) if ":" not in host),
        *(allow_websocket_origin or []),
    ]
    pages: dict[str, Any] = {"/": build_page, "/app": build_page}
    try:
        pn.serve(pages, port=port, address=address, websocket_origin=origins, show=show, title=TITLE, **login)
    except OSError as error:
        remedy = "Choose another with --port or --address."
        raise InputError(f"Port {port} of {address} cannot be used ({error.strerror}).", remedy) from None


def _users(path: Path) -> Any:
    """Read here, since Panel takes the name of a file that it cannot find for the password itself."""
    try:
        users = json.loads(path.read_text())
    except (OSError, ValueError):
        users = None
    if not (isinstance(users, dict) and users and all(isinstance(own, str) and own for own in users.values())):
        remedy = 'Give a JSON file such as {"ana": "her password"}.'
        raise InputError("It cannot be read as names and passwords.", remedy, str(path))
    return users
