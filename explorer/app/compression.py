"""Compresses what the server sends. `panel serve` has no working option for that, so the first visit turns it on."""

import math
import time
from contextlib import suppress
from typing import Any, ClassVar

import panel as pn
from bokeh.server.views.ws import WSHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import GZipContentEncoding

# Messages are compressed anew for each visitor, so as quickly as can be.
_FOR_MESSAGES = {"compression_level": 1}


class _StaticGzip(GZipContentEncoding):
    """Compresses each script and style sheet once."""

    GZIP_LEVEL = 4
    last_asked: ClassVar[float] = -math.inf
    _kept: ClassVar[dict[str, bytes]] = {}

    def __init__(self, request: HTTPServerRequest) -> None:
        super().__init__(request)
        self._gzipping &= request.method == "GET" and "/static/" in request.path and "Range" not in request.headers
        if self._gzipping:
            _StaticGzip.last_asked = time.monotonic()
        self._version = ""
        self._pieces: list[bytes] = []
        self._is_sent = False
        self._bytes_to_come = -1

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        self._version = headers.get("Etag", "")  # A hash of the file.
        self._gzipping &= status_code == 200 and bool(self._version)
        self._bytes_to_come = int(headers.get("Content-Length", -1))
        if not (self._gzipping and self._version in self._kept):
            return super().transform_first_chunk(status_code, headers, chunk, finishing)
        self._is_sent = True
        content = self._kept[self._version]
        headers.update({"Content-Encoding": "gzip", "Content-Length": str(len(content)), "Vary": "Accept-Encoding"})
        return status_code, headers, content

    def transform_chunk(self, chunk: bytes, finishing: bool) -> bytes:
        if self._is_sent:
            return b""
        self._bytes_to_come -= len(chunk)
        chunk = super().transform_chunk(chunk, finishing)
        if self._gzipping:
            self._pieces.append(chunk)
            if finishing and not self._bytes_to_come:  # A visitor may leave halfway.
                self._kept[self._version] = b"".join(self._pieces)
        return chunk


def seconds_since_last_file() -> float:
    """Say how long ago any browser last asked for a static file."""
    return time.monotonic() - _StaticGzip.last_asked


def compress_from_now_on() -> None:
    """Have the present visitor's server compress its static files and its websockets' messages."""
    WSHandler.get_compression_options = lambda _: _FOR_MESSAGES
    document: Any = pn.state.curdoc
    # No public name leads from a page to its server. Should these go, files are merely sent as they are.
    with suppress(AttributeError):
        server = document.session_context.request._request.connection._close_callback.__self__.application
        if _StaticGzip not in server.transforms:
            server.add_transform(_StaticGzip)
