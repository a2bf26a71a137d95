"""Gaps through time in Chromium, on the invented yearly run with groups."""

import pytest
import requests
from playwright.sync_api import expect

from estimation import Store, View, series
from estimation.store.store import ATLAS_VARIABLE
from tests.coded_groups import OWN_TREND
from tests.explorer.browsing import press
from tests.explorer.expecting import expect_color, expect_usable, heading

pytestmark = pytest.mark.slow
LINES = "Bokeh.documents[0].get_model_by_name('series_line').data.ys.map(line => Array.from(line))"
MAP_HEIGHT = "Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('map')).el.getBoundingClientRect().height"


@pytest.fixture(scope="module")
def served_store(coded_atlas_by_group, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ATLAS_VARIABLE, str(coded_atlas_by_group))
        yield Store(tmp_path_factory.mktemp("store"))


def test_follow_a_countys_gap_from_its_map_to_its_arrow_and_its_groups(open_page):
    page = open_page(f"?measure=gap&state=MD&area={OWN_TREND}")
    gaps = series(Store(), View(measure="gap"), [OWN_TREND])["estimate"].tolist()
    assert pytest.approx(gaps, abs=1e-4) in page.evaluate(LINES)
    press(page, "Arrows of change")
    expect(page.locator(".area")).to_contain_text("clearly worse than its state's change")
    expect_usable(page)
    press(page, "Map")
    expect(page.locator(".legend").first).to_contain_text("Clearly different from its state's change")
    expect_color(page, "24021", View(measure="gap-change", state="MD"))
    press(page, "All groups")
    expect(heading(page, "Hispanic or Latino, any race")).to_be_visible()
    expect(page.locator(".area")).to_contain_text("No local Latino counts")
    page.wait_for_function(f"{MAP_HEIGHT} == 0")


def test_a_script_is_sent_compressed_and_whole_each_time_and_plain_to_those_who_ask(open_page, address):
    open_page()
    link = f"http://{address}/static/js/bokeh-api.min.js"
    plain = requests.get(link, headers={"Accept-Encoding": "identity"}, timeout=30)
    assert "Content-Encoding" not in plain.headers
    for _ in range(2):
        sent = requests.get(link, timeout=30)
        assert sent.headers["Content-Encoding"] == "gzip" and sent.content == plain.content
