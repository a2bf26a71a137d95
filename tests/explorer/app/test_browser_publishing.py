"""Taking figures and data out of the app, in Chromium."""

import re
import zipfile

import pytest
from playwright.sync_api import expect

from estimation import Store
from estimation.store.store import ATLAS_VARIABLE
from tests.explorer.browsing import press

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def served_store(coded_atlas, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ATLAS_VARIABLE, str(coded_atlas))
        yield Store(tmp_path_factory.mktemp("store"))


def test_save_a_web_page_export_a_state_and_find_the_citation(open_page, tmp_path):
    page = open_page("?state=DE")
    page.get_by_label("Save as").select_option("Web page")
    with page.expect_download() as saved:
        press(page, "Save")
    assert "2023-delaware-by-county" in saved.value.suggested_filename
    saved.value.save_as(tmp_path / "map.html")

    press(page, "Export the data for Delaware")
    expect(page).to_have_url(re.compile("job="))
    page.reload()
    expect(page.get_by_role("button", name="Save the data (ZIP)")).to_be_visible(timeout=120_000)
    with page.expect_download() as exported:
        press(page, "Save the data (ZIP)")
    name = exported.value.suggested_filename
    assert name.replace(".zip", ".parquet") in zipfile.ZipFile(exported.value.path()).namelist()

    press(page, "About")
    expect(page.get_by_text("The Life Atlas contributors")).to_be_visible()
    page.unroute_all()
    page.goto((tmp_path / "map.html").as_uri())
    expect(page.get_by_label("Year", exact=True)).to_be_visible()


def test_an_embedded_figure_stands_alone_and_is_never_another_one(chromium, address):
    page = chromium.new_page()
    page.goto(f"http://{address}/app?state=DE&period=2021&embed=1", timeout=120_000)
    expect(page.locator("h1")).to_have_text("Simulated data: Life expectancy at birth, 2021")
    expect(page.locator(".areas path")).to_have_count(3)
    assert page.evaluate("window.Bokeh") is None
    page.goto(f"http://{address}/app?state=DE&period=1950&embed=1")
    expect(page.locator("body")).to_contain_text("cannot be shown exactly")
    page.close()
