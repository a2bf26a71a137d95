"""The page at a desktop's, a tablet's and a phone's width, by keyboard, and as a screen reader finds it."""

from itertools import combinations

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from estimation import Store
from explorer.app.address import TABS
from tests.explorer.browsing import position, press
from tests.explorer.expecting import heading
from tests.small_atlas import RISEN

pytestmark = pytest.mark.usefixtures("small_atlas")
BOXES = "elements => elements.map(element => element.getBoundingClientRect().toJSON())"
MAP_BOTTOM = (
    """() => Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("map")).el.getBoundingClientRect().bottom"""
)


@pytest.fixture(scope="module")
def served_store(small_atlas, tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    return min(across, min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])) > 1


def test_the_page_fits_a_desktop_a_tablet_and_a_phone(open_page):
    page = open_page("?measure=gap&state=MD", width=1440)
    page.set_viewport_size({"width": 1440, "height": 900})
    page.wait_for_function(f"({MAP_BOTTOM})() <= innerHeight")
    pickers = page.locator(".pickers").locator("select:visible, input:visible").evaluate_all(BOXES)
    assert len(pickers) >= 6 and len({round(box["top"]) for box in pickers}) == 1
    expect(page.locator("meta[name=viewport]")).to_have_count(1)

    for width in (768, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        controls = page.locator("select:visible, input:visible, button:visible").evaluate_all(BOXES)
        assert not [pair for pair in combinations(controls, 2) if overlap(*pair)]
        names = page.locator('.tabulator-cell[tabulator-field="County"]')
        assert names.evaluate_all("cells => cells.length && cells.every(cell => cell.scrollWidth <= cell.clientWidth)")


def test_a_state_is_upright_named_and_can_be_clicked(open_page):
    page = open_page("?state=MD")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('map_names').data.text.includes('Garrett')")
    # Maryland's northern border is a parallel, on which Garrett and Cecil both lie.
    (west, garrett), (east, cecil) = position(page, "24023"), position(page, "24015")
    assert abs(garrett - cecil) < 0.03 * (east - west)
    page.mouse.click(*position(page, RISEN))
    expect(heading(page, "Frederick County, MD")).to_be_visible()


def test_the_keyboard_keeps_its_place_and_a_checkbox_takes_a_click_on_its_words(open_page):
    page = open_page(f"?area={RISEN}")
    expect(page.locator(".tabulator-cell").first).to_be_attached()
    expect(page.locator(".tabulator-cell[tabindex]")).to_have_count(0)
    page.get_by_role("button", name="Zoom to Maryland").press("Enter")
    expect(page.get_by_role("button", name="All states")).to_be_focused()
    page.get_by_text("Name the places").click()
    expect(page.get_by_role("checkbox", name="Name the places")).to_be_checked()


def test_no_tab_scrolls_sideways_and_axe_finds_nothing_serious_on_any(open_page):
    page = open_page(f"?area={RISEN}&state=MD")
    page.get_by_text("Hide unreliable estimates").click()
    serious = {}
    for tab, label in TABS.items():
        shown = page.locator("h2:visible").all_inner_texts()
        if tab != "explore":
            press(page, label)
            expect(page.locator("h2:visible")).not_to_have_text(shown)
        expect(page.locator("#working")).to_have_attribute("hidden", "")
        # To preload, axe would fetch every widget's stylesheets at once, which is more than Chromium allows.
        for found in Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]:
            if found["impact"] in ("serious", "critical"):
                serious[tab, found["id"]] = [node["html"][:200] for node in found["nodes"][:3]]
        for width in (390, 768, 1440):
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    assert serious == {}, str(serious)
