"""Building a region in Chromium, on the invented yearly run with groups."""

import pytest
from playwright.sync_api import expect

from estimation import Store, View, query
from estimation.inputs.layouts.regions import read_regions
from estimation.store.store import ATLAS_VARIABLE
from tests.explorer.browsing import position, press
from tests.explorer.expecting import expect_color, expect_usable

pytestmark = pytest.mark.slow
NAME = "<i>Shore</i> & bay"
COUNTIES = ("10001", "10005", "24011")
# The number of shapes that `packed` has put in the source.
MARKED = """(({steps}, shapes = 0) => {
    for (let at = 0; at < steps.length; shapes++) for (let rings = steps[at++]; rings; rings--) at += 1 + 2 * steps[at];
    return shapes;
})(Bokeh.documents[0].get_model_by_name("marked").data)"""


@pytest.fixture(scope="module")
def served_store(coded_atlas_by_group, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ATLAS_VARIABLE, str(coded_atlas_by_group))
        yield Store(tmp_path_factory.mktemp("store"))


def find(page, label, typed, name):
    page.get_by_label(label).press_sequentially(typed)
    page.locator(".bk-menu").get_by_text(name, exact=True).click()


def test_build_a_region_across_a_state_line_with_a_slip_and_name_it_last(open_page, tmp_path):
    page = open_page("?state=DE")
    page.get_by_text("Pool counties into regions").click()
    press(page, "New region")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('map_names').data.text.includes('Caroline, MD')")
    for county, members in [("10001", 1), ("10003", 2), ("10003", 1), ("24011", 2)]:
        page.mouse.click(*position(page, county), delay=50)
        page.wait_for_function(f"{MARKED} == {members}")
        page.wait_for_timeout(350)  # Or Bokeh takes two clicks for a double one.
    find(page, "County to add", "Suss", "Sussex County, DE")
    expect(page.locator(".region-editor")).to_contain_text("3 counties")
    expect_usable(page)
    page.get_by_label("Region's name").fill(NAME)
    press(page, "Done")

    view = View(regions={NAME: COUNTIES})
    card = page.locator(".area")
    expect(card.get_by_role("heading", name=NAME, exact=True)).to_be_visible()
    expect(card.locator(".figure")).to_have_text(f"{query(Store(), view).table['estimate'][0]:.1f}")
    expect(card).to_contain_text("Caroline, MD")
    expect_color(page, "10005", view)

    press(page, "Back to counties")
    page.wait_for_function("location.search.includes('my-region')")
    page = open_page(page.evaluate("location.search"))
    with page.expect_download() as saved:
        press(page, "Save my regions")
    saved.value.save_as(tmp_path / "regions.csv")
    assert read_regions(tmp_path / "regions.csv") == view.regions
    find(page, "Find a county or region", "Shore", f"{NAME} (region)")
    expect(page.locator(".area")).to_contain_text("Its 3 counties")
