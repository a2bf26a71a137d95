"""The page speaks as its users do: in US spelling, and with none of our own terms, flags, commands or paths."""

import ast
import html
import re
from urllib.parse import parse_qs

import panel as pn
import pytest

from estimation import InputError, Store
from estimation.core.resources import ROOT
from estimation.inputs.layouts.published import read_published
from estimation.inputs.layouts.regions import read_regions
from estimation.store.files import not_saved
from explorer.app.address import TABS, state_from
from explorer.app.page import page_for
from explorer.app.tabs.trends import TOPICS
from explorer.app.uploads import Upload
from explorer.app.widgets import notices
from explorer.text.remedies import for_the_page, reworded
from tests.explorer.visiting import drop, words_in
from tests.small_atlas import RISEN

COMMAND_LINE = r"(?<![\w-])--[a-z]{2}|life-atlas [a-z]|command line"
OURS = r"\b(the|a|no|one|this|your|two|these|remove) runs?\b|\bdraws\b|borrowed|its level|σ|your store|atlas-[a-z]"
BRITISH = r"cancelled|modelled|labelled|colour|neighbour|favour|centre(?! county)|\bgrey|per cent|[rdln]is(ed|ation)"
UNWELCOME = re.compile("|".join([COMMAND_LINE, OURS, BRITISH, r"(?<![\w:/.])/\w+/\w+"]), re.IGNORECASE)
# Their messages reach the page through a check, a fit or a download.
READERS = ["inputs", "preparation", "pipeline", "engine", "store/files.py"]
# The page has no guide to an update, no Dask, and no fit of drivers.
NEVER_ON_THE_PAGE = {"groups_guide.py", "update_guide.py", "runners.py", "covariates.py", "driver_cells.py"}


def unwelcome_in(layout):
    words = [html.unescape(re.sub("<[^>]*>", " ", words_in(layout)))]
    for widget in layout.select(pn.widgets.Widget):
        words += [widget.label, *map(str, getattr(widget, "labels", ()))]
    text = " ".join(words)
    return {text[max(found.start() - 40, 0) : found.end() + 20] for found in UNWELCOME.finditer(text)}


def sentences_in(path):
    """Give each text in a module that is no docstring, with X for whatever is filled in."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    passed = [node.value for node in nodes if isinstance(node, ast.Expr)]
    passed += [part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values]
    for node in set(nodes) - set(passed):
        if isinstance(node, ast.JoinedStr):
            yield "".join(getattr(part, "value", "") if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


@pytest.mark.slow
def test_no_tab_has_an_unwelcome_word(small_atlas, old_store, monkeypatch):
    for tab in ("refit", "own_data"):
        monkeypatch.setattr(f"explorer.app.tabs.{tab}.ready_worker", lambda: None)
    (old_store.folder / "run-broken-1.duckdb").write_bytes(b"Not a database")
    state = state_from(old_store, parse_qs(f"state=MD&area={RISEN}"))
    page = page_for(state)
    for tab in TABS:
        state.tab = tab
    found = unwelcome_in(page)
    for topic in TOPICS.values():
        state.param.update(tab="trends", topic=topic)
        found |= unwelcome_in(page)
    state.open_run("spatial")
    for tab in ("explore", "refit", "validation", "place"):
        state.tab = tab
        found |= unwelcome_in(page)
    assert "It is damaged" in words_in(page_for(state_from(old_store, {"tab": ["refit"]})))
    assert not found


@pytest.mark.parametrize(
    "link", ["run=gone", "run=spatial&period=1950", "run=spatial&measure=change&since=2030", "cause=overdose", "age=7"]
)
def test_a_refused_link_is_explained_in_the_same_words(small_atlas, old_store, link):
    notice = state_from(old_store, parse_qs(link)).notice
    assert notice and not UNWELCOME.search(for_the_page(notice)), notice


def test_each_remedy_of_a_reader_or_a_fit_is_one_that_the_page_offers():
    places = [ROOT / "estimation" / name for name in READERS]
    paths = [path for place in places for path in ([place] if place.is_file() else place.rglob("*.py"))]
    texts = {text for path in paths if path.name not in NEVER_ON_THE_PAGE for text in sentences_in(path)}
    with_flags = {text for text in texts if re.search(COMMAND_LINE, text) and text.count(" ") > 3}
    assert len(with_flags) > 20
    assert not [text for text in map(reworded, with_flags) if re.search(COMMAND_LINE, text)]


def test_a_notice_names_no_folder_and_keeps_what_a_user_typed(tmp_path):
    full = not_saved("run", tmp_path / "my files" / "store", OSError(28, "No space left on device"))
    assert not UNWELCOME.search(re.sub("<[^>]*>", "", notices(str(full)))) and "my files" not in notices(str(full))
    refusal = InputError("It is empty.", "Export it again. Or leave out --group.", "deaths --final.csv", 2)
    assert for_the_page(str(refusal)) == "deaths --final.csv, line 2: It is empty. Export it again."


@pytest.mark.parametrize("reader", [read_published, read_regions])
@pytest.mark.parametrize("content", [b"item,cost\npens,3\n", b"%PDF-1.4\0", b"PK\x05\x06" + bytes(18), b""])
def test_a_wrong_table_is_named_with_a_remedy_that_the_page_offers(reader, content, tmp_path, monkeypatch):
    monkeypatch.setattr("explorer.app.uploads.Store", lambda: Store(tmp_path))
    upload = Upload(lambda: upload.read(reader))
    drop(upload.layout, "budget.csv", content)
    said = words_in(upload.layout)
    assert "budget.csv" in said and "drop the file in again" in said and "folder" not in said
    assert not unwelcome_in(upload.layout)
