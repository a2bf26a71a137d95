"""How the app behaves in Chromium: history, search, jobs and a lost server. It has the bundled atlas."""

import re
import signal
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from estimation import Store, View, query, simulate
from estimation.core.resources import ROOT
from tests.explorer.browsing import press, serving, visit
from tests.explorer.expecting import expect_from_job, heading

FIRST_FOUND = {
    "Fayette County, Kentucky": "Fayette County, KY",
    "Fayette KY": "Fayette County, KY",
    "St Louis": "St. Louis County, MN",
    "saint louis city": "St. Louis city, MO",
    "Dona Ana": "Doña Ana County, NM",
    "Prince Georges": "Prince George's County, MD",
    "21067": "Fayette County, KY",
    "Kansas": "Kansas",
    "Washington PA": "Washington County, PA",
    "De Kalb County, GA": "DeKalb County, GA",
}


@pytest.fixture(scope="module")
def served_store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def find(page, label, typed):
    expect(page.locator("#working")).to_have_attribute("hidden", "")
    page.get_by_label(label).locator("visible=true").fill(typed)
    page.keyboard.press("Enter")


def test_search_limits_back_and_forward(open_page):
    page = open_page("?state=DE")
    box = page.get_by_label("Find a county")
    for typed, name in FIRST_FOUND.items():
        box.fill(typed)
        expect(page.locator(".bk-menu .bk-active:visible")).to_have_text(name)
    box.fill("Atlantis")
    expect(page.get_by_text("No place matches “Atlantis”")).to_be_visible()
    entries = page.evaluate("history.length")
    find(page, "Find a county", "Fayette KY")
    expect(heading(page, "Fayette County, KY")).to_be_visible()
    expect(page).to_have_url(re.compile("state=KY.*area=21067"))
    assert page.evaluate("history.length") == entries + 1

    page.get_by_text("Hide unreliable estimates").click()
    limit = page.locator(".min-population input")
    limit.fill("10,000")
    limit.press("Enter")
    expect(page).to_have_url(re.compile("min-population=10000"))
    for _ in range(2):
        limit.fill("lots")
        limit.press("Enter")
        expect(limit).to_have_value("10,000")
    expect(page.get_by_text("“lots” cannot be the limit")).to_be_visible()

    page.go_back()
    expect(limit).to_have_value("1,000")
    page.go_back()
    expect(page.get_by_text("Delaware, by county").first).to_be_visible()
    expect(heading(page, "Fayette County, KY")).to_be_hidden()
    page.go_forward()
    expect(heading(page, "Fayette County, KY")).to_be_visible()
    page.go_forward()
    expect(limit).to_have_value("10,000")


def test_zoom_and_compare(open_page):
    page = open_page("?measure=gap-change&show=arrows&level=state&area=13")
    press(page, "Zoom to Georgia")
    expect(page).to_have_url(re.compile("measure=gap-change&level=county.*group=black.*state=GA"))

    page = open_page("?tab=compare&state=DE&area=10001&sex=male")
    find(page, "Add a county", "10003")
    expect(page).to_have_url(re.compile("compare=10001,10003"))
    kent = page.locator(".numbers.large tr", has_text="Kent County, DE").first.locator("td").last
    everyone = query(Store(), View(state="DE")).shown["population"]["10001"]
    assert 0.46 < int(kent.inner_text().replace(",", "")) / everyone < 0.5
    nation = page.locator(".numbers.large tr", has_text="United States").first.locator("td").last
    assert 160e6 < int(nation.inner_text().replace(",", "")) < 172e6
    with page.expect_download() as saved:
        page.get_by_text("Save the differences").click()
    first_pair = pd.read_csv(saved.value.path()).loc[0, ["first", "second"]]
    assert set(first_pair) == {"Kent County, DE", "New Castle County, DE"}
    page.evaluate("""() => {
        history.pushState(null, "", "?tab=compare&state=DE&compare=10001,10003,10005,44001,44003,44005");
        dispatchEvent(new PopStateEvent("popstate"));
    }""")
    expect(page.get_by_role("button", name="Remove Newport County, RI")).to_be_visible()
    find(page, "Add a county", "Providence RI")
    expect(page.get_by_text("Kent County, DE made way for Providence County, RI")).to_be_visible()


def test_trends_lists_each_class_and_leaves_no_gap_where_a_map_was(open_page):
    page = open_page("?tab=trends&state=CA&measure=change&since=1999-2010&period=2019-2023")
    page.locator(".class-members summary").first.click()
    expect(page.locator(".class-members li:visible").first).to_contain_text(", CA: ")
    change = query(Store(), View(state="CA", measure="change", since="1999-2010", period="2019-2023"))
    expect(page.locator(".class-members li")).to_have_count(len(change.shown))
    for topic, title in {
        "Inequality": "The spread of life expectancy",
        "Clusters": "Clusters of",
        "Migration": "Simulated: what migration",
    }.items():
        press(page, topic)
        expect(heading(page, title)).to_be_visible()
    topics = page.get_by_role("button", name="Migration").bounding_box()
    assert heading(page, title).bounding_box()["y"] - topics["y"] < 200


def test_practice_data_a_reloaded_job_and_a_wrong_upload(open_page, served_store):
    served_store.save_dataset("Capital", simulate(["DC"], "2019"))
    page = open_page("?tab=refit&area=10001")
    expect(page.locator(".uncovered")).to_contain_text("do not cover Delaware")
    expect(field(page, "Practice data for")).to_have_value("Delaware")
    field(page, "Practice data for").select_option("Rhode Island")
    press(page, "Use practice data")
    expect_from_job(page, page.get_by_text("The counts are ready"))
    assert list(served_store.datasets()["Practice data for Rhode Island"].info.states) == ["44"]
    find(page, "Find a county", "11001")
    expect(field(page, "Counts").locator("option:checked")).to_have_text("Capital (simulated)")

    page.locator(".refit button").click()
    expect(page).to_have_url(re.compile("job="))
    page.reload()
    expect(page.locator(".job progress")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text("Canceled. Nothing was saved.")).to_be_visible()
    expect(page).not_to_have_url(re.compile("job="))

    press(page, "Your data")
    for name, content, remedy in [
        ("minutes.pdf", b"%PDF-1.4", "There is no table of deaths in minutes.pdf"),
        ("budget.csv", b"item,cost\npens,3\n", re.compile("budget.csv.*press the × beside its name")),
    ]:
        page.locator("input.filepond--browser").first.set_input_files({"name": name, "mimeType": "", "buffer": content})
        expect(page.locator("[data-filepond-item-state=processing-complete]", has_text=name)).to_be_visible()
        press(page, "Check these files")
        expect(page.locator(".job:visible")).to_contain_text(remedy, timeout=90_000)


def test_a_removed_run_work_and_a_lost_server_are_told(chromium, old_store, monkeypatch):
    servers = []
    start = subprocess.Popen

    def start_and_note(*arguments, **options):
        servers.append(start(*arguments, **options))
        return servers[-1]

    monkeypatch.setattr(subprocess, "Popen", start_and_note)
    with serving(ROOT, old_store.folder) as address:
        viewer = visit(chromium, address, "app?run=spatial&state=DC", [])
        remover = visit(chromium, address, "app?tab=refit&state=DE", [])
        row = remover.locator(".kept-run").filter(has=remover.get_by_text("spatial (simulated)", exact=True))
        row.get_by_role("button", name="Remove", exact=True).click()
        press(remover, "Remove for good?")
        for page in (remover, viewer):
            expect(page.locator(".view-notice")).to_contain_text("“spatial” has been removed")
        remover.close()

        servers[0].send_signal(signal.SIGSTOP)
        try:
            field(viewer, "Sex").select_option(index=1)
            expect(viewer.get_by_text("Working…")).to_be_visible()
        finally:
            servers[0].send_signal(signal.SIGCONT)
        expect(viewer.get_by_text("Working…")).to_be_hidden()
        assert re.search("sex=(fe)?male", viewer.evaluate("location.search"))
    expect(viewer.get_by_text("The connection to Life Atlas is lost")).to_be_visible()
    expect(viewer.get_by_role("button", name="Reload")).to_be_focused()
    assert viewer.evaluate("[...document.querySelectorAll('[data-root-id]')].every(root => root.closest('[inert]'))")
    viewer.close()
