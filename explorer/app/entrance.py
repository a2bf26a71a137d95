"""What a visit begins with. It loads little, so that a browser can fetch its scripts while its page is being made."""

import asyncio
import gc
import re
import sys
import time
from functools import partial
from importlib import import_module

import greenback
import panel as pn
import param
from bokeh.document import Document
from panel.io.resources import BASE_TEMPLATE

from estimation.core.resources import ROOT
from explorer.app.admission import admit_visitor
from explorer.app.compression import compress_from_now_on, seconds_since_last_file
from explorer.app.departures import free_on_departure
from explorer.app.turns import act_next, aside, warm_up

TITLE = "Life Atlas"
_PAGE = "explorer.app.page"
_SCRIPTS = ("access", "areas", "layout")
# Panel lists these for widgets and options that the page does not use. The first alone takes a browser 0.1 s.
_UNUSED_FILES = re.compile(r".*(es-module-shims|filepond-plugin-(image|pdf)-preview|luxon|geoviews\.min).*")
# A browser is given this long to ask for its first script, this long for each next one, and this long in all.
_FIRST_SECONDS, _NEXT_SECONDS, _LONGEST_SECONDS = 0.15, 0.025, 0.4
# A page is made of many, and at Python's 700 a full collection would hold up every visitor several times a minute.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_TEMPLATE = BASE_TEMPLATE.environment.from_string(
    (ROOT / "assets" / "page.html").read_text(encoding="utf-8"),
    globals={
        "needed": partial(_UNUSED_FILES.sub, ""),
        "scripts": [(ROOT / "assets" / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS],
    },
)


def build_page() -> pn.Column:
    """Give a visitor their page. On a server it is filled a moment later, and their browser waits for that."""
    root = pn.Column(sizing_mode="stretch_width")
    if not admit_visitor():
        return root
    query = {key: [value.decode(errors="replace") for value in values] for key, values in pn.state.session_args.items()}
    if query.get("embed") == ["1"]:
        from explorer.app.embedding import serve_figure_alone

        serve_figure_alone(query)
        return root
    pn.extension("tabulator", "filedropper", browser_info=False)
    document = pn.state.curdoc
    if document and document.session_context:
        free_on_departure()
        compress_from_now_on()
        document.template = _TEMPLATE
        act_next(document, partial(_fill, root, document, query))
    else:
        root.append(import_module(_PAGE).page_at(query))
    return root


def _fill(root: pn.Column, document: Document, query: dict[str, list[str]]) -> None:
    if _PAGE in sys.modules:
        greenback.await_(_scripts_sent())
    else:
        aside(_load_libraries)
    page = aside(import_module, _PAGE).page_at(query)
    # Panel would put off a change until the browser has drawn the empty page.
    model = root._models[next(iter(root._models))][0]
    with param.parameterized.discard_events(root):
        root.objects = [page]
    # The browser has yet to read the page, so `hold` drops the news of this change.
    with pn.io.hold(document):
        model.children = [page._get_model(document, model, model)]
        root._preprocess(model)


async def _scripts_sent() -> None:
    """Making a page holds up the server, so the browser is first sent its scripts, to run in the meantime."""
    started = time.monotonic()
    while (waited := time.monotonic() - started) < _LONGEST_SECONDS:
        lull = seconds_since_last_file()
        has_begun = lull < waited
        if (lull > _NEXT_SECONDS) if has_begun else (waited > _FIRST_SECONDS):
            return
        await asyncio.sleep(0.005)


def _load_libraries() -> None:
    """What they make lasts as long as the server, so no collection of garbage need look through it, now or later."""
    gc.disable()
    try:
        warm_up(import_module(_PAGE).read_ahead)
        import_module("explorer.app.tabs.explore")
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    finally:
        gc.enable()
