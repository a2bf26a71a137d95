"""Turns at HoloViews, whose options and current backend are shared by every thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import holoviews as hv
from holoviews.plotting import Renderer

Backend = Literal["bokeh", "matplotlib"]
_TURN = threading.Lock()


@contextmanager
def drawing_with(backend: Backend) -> Iterator[Renderer]:
    """Keep HoloViews to one thread and one backend, and give that backend's renderer.

    Naming the backend in each call is not enough. Defaults still come from the current one, so a band that was saved
    from the app would take Bokeh's first color in place of its own.
    """
    with _TURN:
        renderer = hv.renderer(backend)
        before = hv.Store.current_backend
        hv.Store.current_backend = backend
        try:
            yield renderer
        finally:
            hv.Store.current_backend = before
