"""Who may open the page. `panel serve` listens on every address, so each visit is judged here."""

import ipaddress
import logging
from pathlib import Path

import jinja2
import panel as pn
from tornado.httputil import HTTPServerRequest

from estimation.core.errors import InputError
from explorer.app.sharing import SHARED_VARIABLE, is_shared, read_users

_PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")
_log = logging.getLogger(__name__)


def admit_visitor() -> bool:
    """Say whether the present visitor may have the page. One who may not is given a page that says why."""
    document = pn.state.curdoc
    if document is None or document.session_context is None:  # The page is being built with no server.
        return True
    # Bokeh's public view of the request takes its headers from a token that the visitor can write, so we read
    # Tornado's, under a private name. Should that name go, nobody is let in as being from this machine.
    reason = _reason_to_refuse(getattr(document.session_context.request, "_request", None))
    if reason:
        from explorer.text.templates import render  # It loads pandas, which no other first answer needs.

        # This page needs no websocket, which the server refuses to a visitor from an unknown origin.
        serve_plain_page(render("turned_away", reason=reason, shared_variable=SHARED_VARIABLE))
    return reason is None


def serve_plain_page(html: str) -> None:
    """Give the present visitor this page in place of the app."""
    document = pn.state.curdoc
    assert document is not None
    document.template = jinja2.Template("{{ html }}")
    document.template_variables["html"] = html


def _reason_to_refuse(request: HTTPServerRequest | None) -> str | None:
    if login := pn.config.basic_auth:
        try:
            read_users(Path(login))
        except InputError as error:
            _log.error("Life Atlas turns everyone away, because of --basic-auth. %s", error)
            return "login"
        return None
    if is_shared() or (request is not None and _is_from_this_machine(request)):
        return None
    return "not-shared"


def _is_from_this_machine(request: HTTPServerRequest) -> bool:
    """A proxy on this machine connects over loopback too, but adds a header or passes on the name that was typed."""
    if any(header in request.headers for header in _PROXY_HEADERS):
        return False
    return is_loopback(str(request.remote_ip)) and is_loopback(request.host_name)


def is_loopback(host: str) -> bool:
    """Say whether a name or an address can only mean this machine."""
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
