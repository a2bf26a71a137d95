"""The app in Chromium. A module has one server, of the store that its own `served_store` fixture gives."""

import compileall
import shutil

import pytest
from playwright.sync_api import sync_playwright

from estimation.core.resources import ROOT
from tests import samples
from tests.explorer.browsing import serving, visit


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    samples.require(path, "Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """A copy of the project that has no public data beside it, with its code compiled once for all its servers."""
    clone = tmp_path_factory.mktemp("clone")
    for name in ("estimation", "explorer", "assets", "data"):
        shutil.copytree(ROOT / name, clone / name)
    shutil.copy(ROOT / "app.py", clone)
    compileall.compile_dir(clone, quiet=1)
    return clone


@pytest.fixture(scope="module")
def address(chromium, served_store, clone):
    with serving(clone, served_store.folder) as address:
        yield address


@pytest.fixture
def open_page(chromium, address):
    """Fails its test on any console error, and on any request that leaves the server."""
    faults = []
    pages = []

    def open_page(query="", width=1500):
        pages.append(visit(chromium, address, f"app{query}", faults, width))
        assert faults == []
        return pages[-1]

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
