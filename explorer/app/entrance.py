"""What a visit begins with. It loads little, so that a browser can fetch its scripts while its page is being made."""

import asyncio
import gc
import sys
from functools import partial
from importlib import import_module

import greenback
import panel as pn
import param
from bokeh.document import Document
from panel.io.resources import BASE_TEMPLATE

from estimation.core.resources import ROOT
from explorer.app.admission import admit_visitor
from explorer.app.compression import compress_from_now_on
from explorer.app.departures import free_on_departure
from explorer.app.turns import act_next, aside

TITLE = "Life Atlas"
_PAGE = "explorer.app.page"
_SCRIPTS = ("access", "areas", "layout")
# Long enough to send a browser on this machine its scripts, which it can then run while the page is made.
_HEAD_START_SECONDS = 0.1
# Panel's plain page does not name its width, so a phone would show a desktop's page in tiny letters.
_TEMPLATE = BASE_TEMPLATE.environment.from_string(
    '{% extends "base.html" %}{% block postamble %}<meta name="viewport" content="width=device-width">'
    "{% for script in scripts %}<script>{{ script | safe }}</script>{% endfor %}{% endblock %}",
    globals={"scripts": [(ROOT / "assets" / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS]},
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
    pn.extension("tabulator", "filedropper")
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
        greenback.await_(asyncio.sleep(_HEAD_START_SECONDS))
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


def _load_libraries() -> None:
    """What they make lasts as long as the server, so no collection of garbage need look through it, now or later."""
    gc.disable()
    try:
        import_module(_PAGE)
        import_module("explorer.app.tabs.explore")
        gc.freeze()
    finally:
        gc.enable()
