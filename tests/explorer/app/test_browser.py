"""The app in Chromium, served from a copy of the project that has no public data beside it."""

import io
import re
import shutil
import time
import zipfile
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from estimation import Store, View, query
from estimation.core.resources import ROOT
from estimation.pipeline.download import public_dataset
from explorer.figures.charts.change import arrows
from explorer.figures.maps.description import one_map
from tests import samples
from tests.explorer.browsing import WHERE, position, press, serving, visit

VALUES = """name => {
    const find = name => Bokeh.documents[0].get_model_by_name(name).data, row = find("areas").name.indexOf(name);
    return ["value", "lower", "upper", "shade"].map(column => find("map_values")[column][row]);
}"""
# WCAG's ratio for every piece of visible text, through the shadow roots.
FAINT_TEXT = """() => {
    const channels = color => color.match(/[\\d.]+/g).map(Number), faint = [];
    const light = color => channels(color).slice(0, 3).map(x => x / 255)
        .map(x => x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4)
        .reduce((sum, x, i) => sum + x * [0.2126, 0.7152, 0.0722][i], 0.05);
    const visit = (element, behind) => {
        const style = getComputedStyle(element);
        if (style.display == "none" || element.disabled || element.ariaHidden || style.opacity == 0) return;
        if (style.visibility == "hidden" || parseFloat(style.textIndent) < -999) return;
        // FilePond paints a file's background on a sibling of its text.
        const panel = element.matches(".filepond--file") && element.closest("li").querySelector(".filepond--panel-top");
        if (panel) behind = getComputedStyle(panel).backgroundColor;
        if (channels(style.backgroundColor)[3] !== 0) behind = style.backgroundColor;
        const text = [...element.childNodes].filter(node => node.nodeType == 3).map(node => node.data).join("").trim();
        const ratio = light(style.color) / light(behind);
        if (text && Math.max(ratio, 1 / ratio) < 4.5) faint.push(text);
        for (const child of [...element.children, ...element.shadowRoot?.children ?? []]) visit(child, behind);
    };
    visit(document.body, "rgb(255, 255, 255)");
    return faint;
}"""
FIT = {"timeout": 180_000}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    samples.require(path, "Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def address(chromium, store, tmp_path_factory):
    clone = tmp_path_factory.mktemp("clone")
    for name in ("estimation", "explorer", "assets", "data"):
        shutil.copytree(ROOT / name, clone / name)
    shutil.copy(ROOT / "app.py", clone)
    with serving(clone, store.folder) as address:
        yield address


@pytest.fixture
def open_page(chromium, address):
    """Fails its test on any console error, and on any request that leaves the server."""
    faults, pages = [], []
    yield lambda query="", width=1500: pages.append(visit(chromium, address, f"app{query}", faults, width)) or pages[-1]
    for page in pages:
        page.close()
    assert faults == []


def heading(page, name):
    return page.get_by_role("heading", name=name).first


def type_county(page, label, name):
    page.get_by_label(label).press_sequentially(name[:-1])
    expect(page.locator(".bk-menu .bk-active:visible")).to_have_text(name)
    page.keyboard.press("Enter")


def expect_color(page, area, view):
    maps = one_map(Store(), query(Store(), view))
    wanted = list(bytes.fromhex(maps.scale.colors[maps.panels[""]["shade"][area]][1:]))
    for _ in range(20):
        (x, y), picture = position(page, area), Image.open(io.BytesIO(page.screenshot()))
        laid_out = x is not None and y is not None and 0 <= x < picture.width and 0 <= y < picture.height
        found = picture.getpixel((x, y))[:3] if laid_out else "off the screen"
        if laid_out and np.allclose(found, wanted, atol=2):
            return
        time.sleep(0.3)
    pytest.fail(f"{area} is {found}, not {wanted}")


def expect_usable(page):
    assert page.evaluate(FAINT_TEXT) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_move_a_mask_limit_click_a_county_and_save_the_map(open_page):
    page, harney = open_page(), query(Store(), View()).table.set_index("area").loc["41025"]
    expect(page.locator(".finding")).to_contain_text("was 77.8 years in the United States")
    expect_color(page, "41025", View())
    page.mouse.move(*position(page, "41025"))
    expect(page.get_by_text(f"95% interval {harney['lower']:.1f} to {harney['upper']:.1f}")).to_be_visible()
    page.mouse.click(*position(page, "41025"))
    expect(heading(page, "Harney County, OR")).to_be_visible()
    expect(page.locator(".tabulator-selected")).to_contain_text("Harney")
    expect(page.locator(".life-table .chosen")).to_contain_text(f"{harney['estimate']:.1f}")

    page.get_by_text("Hide unreliable estimates").click()
    page.locator(".min-population input").fill("10000")
    page.keyboard.press("Enter")
    hidden = query(Store(), View(min_population=10_000)).hidden
    expect(page.locator(".hidden-share").get_by_role("status")).to_contain_text(f"{hidden.areas} of 3,142 counties")
    expect(page.locator(".area").get_by_text("Masked: under 10,000 people")).to_be_visible()
    expect(page.locator(".life-table")).to_have_count(0)
    assert np.isnan(page.evaluate(VALUES, "Harney County, OR")).all()
    x, y = position(page, "41025")
    page.mouse.move(x + 1, y)
    expect(page.locator(".bk-tooltip-content")).to_contain_text("Masked: under 10,000 people")
    page.mouse.move(0, 0)
    hatched = Image.open(io.BytesIO(page.screenshot())).convert("L").crop((x - 4, y - 4, x + 4, y + 4))
    darkest, lightest = hatched.getextrema()
    assert darkest < 220 < 235 < lightest
    expect_usable(page)

    page.locator(".max-width .noUi-handle").press("Home")
    expect(page.locator(".legend")).to_contain_text("wider than 0.5 years")
    page.get_by_label("Save as").select_option("SVG")
    with page.expect_download(timeout=60_000) as saved:
        page.get_by_text("Save", exact=True).click()
    assert saved.value.suggested_filename == "life-expectancy-at-birth-2019-2023.svg"
    assert "under 10,000 people" in saved.value.path().read_text()


def test_compare_two_counties_by_race_and_share_the_link(open_page):
    page = open_page("?state=OH", width=1024)
    page.get_by_label("Race and ethnicity").select_option("Black, not Hispanic")
    expect(page.locator(".view-notice").get_by_text("2019–2023 data are not split by race")).to_be_visible()
    expect_color(page, "39049", View(group="black", state="OH"))
    expect_usable(page)
    type_county(page, "Find a county", "Cuyahoga County, OH")
    page.locator(".area").get_by_role("button", name="Compare").press("Enter")
    type_county(page, "Add a county", "Franklin County, OH")

    expect(page.locator(".pairs")).to_contain_text("Franklin County, OH")
    expect(page).to_have_url(re.compile("compare=39035,39049"))
    for shown in (page, open_page("?" + page.url.split("?")[1], width=1920)):
        for group in ("black", "white"):
            table = query(Store(), View(group=group, state="OH")).table.set_index("name")
            for name in ("Cuyahoga County, OH", "Franklin County, OH"):
                wanted = "{estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**table.loc[name])
                expect(shown.locator(".by-group tr", has_text=name)).to_contain_text(wanted)
        expect_usable(shown)


def test_follow_an_arrow_to_its_area(open_page):
    page = open_page("?measure=gap-change&show=arrows")
    chart = arrows(Store(), query(Store(), View(measure="gap-change")))
    (nevada,) = (row for layer in chart.layers for row in layer.rows.itertuples() if row.area == "32")
    on_the_arrow = page.evaluate(WHERE, ["chart", (nevada.x + nevada.x2) / 2, nevada.y])
    page.mouse.move(*on_the_arrow)
    expect(page.locator(".bk-tooltip-content")).to_contain_text(nevada.tip)
    page.mouse.click(*on_the_arrow)
    expect(heading(page, "Nevada")).to_be_visible()
    expect(page.locator(".figure")).to_have_text(f"{nevada.estimate:+.1f}")
    press(page, "Map")
    expect_color(page, "32", View(measure="gap-change"))
    press(page, "Zoom to Nevada")
    expect(page.get_by_text("Nevada, by").first).to_be_visible()


def test_groups_side_by_side_share_a_pick_and_the_table_sorts(open_page):
    page = open_page("?show=groups&state=AL")
    page.mouse.click(*position(page, "01003", "map2"))
    expect(heading(page, "Baldwin County, AL")).to_be_visible()
    assert "area=01003" in page.url
    press(page, "Uncertainty")
    page.locator(".tabulator-col", has_text="Years").click()
    lowest = query(Store(), View(period="1999-2016", state="AL")).shown.sort_values("estimate")["name"].iloc[0]
    expect(page.locator(".tabulator-row").first).to_contain_text(lowest)
    page.locator(".tabulator-row").first.click()
    expect(heading(page, lowest)).to_be_visible()


def test_the_table_opens_at_the_picked_county_and_is_sorted_and_turned_by_keyboard(open_page):
    page = open_page("?area=41025")
    rows = page.locator(".tabulator-row")
    expect(page.locator(".tabulator-selected")).to_contain_text("Harney")
    table = query(Store(), View()).table.set_index("area")

    page.get_by_label("Sort by").select_option("People, highest first")
    by_people = table.sort_values("population", ascending=False)["name"]
    expect(rows.first).to_contain_text(by_people.iloc[0])
    page.get_by_role("button", name="Next", exact=True).press("Enter")
    expect(rows.first).to_contain_text(by_people.iloc[12])
    rows.nth(1).click()
    expect(heading(page, by_people.iloc[13])).to_be_visible()

    page.locator(".tabulator-col", has_text="Years").click()
    expect(page.get_by_label("Sort by").locator("option:checked")).to_have_text("Years, lowest first")
    expect(rows.first).to_contain_text(table.sort_values("estimate")["name"].iloc[0])
    page.get_by_label("State", exact=True).locator("visible=true").select_option("Delaware")
    expect(rows).to_have_count(3)
    expect_usable(page)


def test_a_validation_point_links_to_the_map_and_a_published_file_is_compared(open_page):
    page, shown = (
        open_page("?tab=validation&group=black&state=OH"),
        query(Store(), View(group="black", state="OH")).shown,
    )
    expect(heading(page, "How often intervals hold the truth")).to_be_visible()
    direct = Store().validations()["atlas-counties-1999-2016"].table("direct").query("group == 'black'")
    point = direct[direct["area"].isin(shown.index)].sort_values("direct").iloc[0]
    page.mouse.click(*page.evaluate(WHERE, ["validation3", point["direct"], point["estimate"]]))
    content = (shown["estimate"] - 1).rename("Life Expectancy").rename_axis("FIPS").to_csv().encode()
    page.locator(".published-file input.filepond--browser").set_input_files(
        {"name": "theirs.csv", "mimeType": "text/csv", "buffer": content}
    )
    expect(page.get_by_text("correlate at 1.00. Ours are 1.0 years higher")).to_be_visible()
    expect_usable(page)
    press(page, f"Show {shown['name'][point['area']]} on the map")
    expect(heading(page, shown["name"][point["area"]])).to_be_visible()


def test_cancel_a_refit_then_refit_practice_data(open_page, store):
    page = open_page("?tab=refit&state=DE", width=1024)
    expect(page.get_by_role("button", name="Download them")).to_be_visible()
    press(page, "Use practice data")
    expect(page.get_by_text("The counts are ready")).to_be_visible(**FIT)
    page.get_by_text("Expert settings").click()
    page.get_by_label("First year").select_option("2019")
    page.locator(".refit button").click()
    expect(page.get_by_text("Fitting the model")).to_be_visible(**FIT)
    press(page, "Cancel")
    expect(page.get_by_text("Cancelled. Nothing was saved.")).to_be_visible()
    assert not list(store.folder.glob("run-*"))

    page.get_by_label("Name (optional)").fill("<b>x</b>")
    page.locator(".refit button").click()
    expect(heading(page, "Simulated data: Life expectancy at birth, 2019")).to_be_visible(**FIT)
    expect(page.locator(".diagnostics")).to_contain_text("The fit converged")
    expect(page.locator(".kept-run p")).to_have_text("<b>x</b> (simulated)")
    expect_usable(page)
    press(page, "Remove")
    press(page, "Remove for good?")
    expect(page.locator(".kept-run")).to_have_count(0)
    assert not list(store.folder.glob("run-*"))


def test_refit_ohio_on_real_counts_and_compare(open_page, store, shared):
    store.save_dataset("counts", public_dataset("counties-2019-2023", store.folder, local=shared / "data"))
    page = open_page("?tab=refit&area=39035")
    page.locator(".refit button").click()
    expect(heading(page, "What the refit moved, 2019–2023")).to_be_visible(**FIT)
    expect(heading(page, "Before and after")).to_be_visible()
    moved = re.search(r"Across 88 counties, estimates moved by ([\d.]+)", page.locator(".finding").inner_text())
    assert float(moved[1]) < 0.15
    press(page, "Compare")
    expect(page.get_by_text("Points are recorded rates")).to_be_visible()


def test_upload_exports_map_them_and_make_a_report(open_page, write):
    page, files = open_page("?tab=data"), []
    expect(page.locator(".guide td").nth(1)).to_contain_text("County, Five-Year Age Groups, Single Race 6")
    for sex, level in [("Female", 0.8), ("Male", 1.2)]:
        tables = [samples.suppressed(samples.rows(area, 90_000, level=level)) for area in ("10001", "10003", "10005")]
        body = [(row.fips, row.age, row.deaths, row.population) for table in tables for row in table.itertuples()]
        files.append(
            write(samples.wonder(body, f"Sex: {sex}", "States: Delaware (10)", "Year/Month: 2019"), f"{sex}.txt")
        )
    page.locator("input.filepond--browser").set_input_files(files)
    expect(page.locator(".filepond--item[data-filepond-item-state=processing-complete]")).to_have_count(2)
    press(page, "Check these files")
    expect(heading(page, "3. Ready to fit")).to_be_visible(**FIT)
    expect(page.get_by_text("3 counties: Kent County").first).to_be_visible()
    expect_usable(page)
    press(page, "Fit and map")
    expect(page.get_by_text("Delaware, by county")).to_be_visible(**FIT)
    page.wait_for_function(f"({VALUES})('Kent County, DE')[0] > 70")

    press(page, "Make a report for Delaware")
    with page.expect_download(**FIT) as saved:
        page.get_by_text("Save the report").click(**FIT)
    assert sum(name.endswith(".pdf") for name in zipfile.ZipFile(saved.value.path()).namelist()) == 4


def test_no_address_gives_a_file_of_the_project_or_the_store(address):
    def status(path):
        with closing(HTTPConnection(address)) as connection:  # A browser would tidy the dots away.
            connection.request("GET", path)
            return connection.getresponse().status

    assert status("/static/js/bokeh.min.js") == 200
    folders = ["", "/app", "/static", "/app/static", "/assets", "/static/extensions/panel"]
    folders.append("/components/panel.widgets.tables/Tabulator/_stylesheets")
    files = ["app.py", "data/README.md", *(up * 12 + str(ROOT / "app.py")[1:] for up in ("../", "%2e%2e/"))]
    assert {status(f"{folder}/{file}") for folder in folders for file in files} <= {400, 403, 404}


def test_trends_and_drivers(open_page):
    page = open_page("?tab=trends&state=KY", width=1024)
    expect(heading(page, "Where life expectancy rose and fell, 1999–2010 to 2019–2023")).to_be_visible()
    expect(page.locator(".risks")).to_contain_text("Fell, and trailed the nation")
    expect(page.get_by_text("includes the COVID-19 pandemic")).to_be_visible()
    expect_usable(page)
    press(page, "Drivers")
    page.get_by_label("Map", exact=True).select_option("Poverty")
    expect(heading(page, "goes with: poverty")).to_be_visible()
    expect(page.locator(".finding")).to_contain_text("not causes")
    page.mouse.click(*position(page, "21195", "trend"))
    expect(page.get_by_label("Find a county")).to_have_value("Pike County, KY")
    for topic, title in {
        "Inequality": "The spread of life expectancy",
        "Migration": "Simulated: what migration",
    }.items():
        press(page, topic)
        expect(heading(page, title)).to_be_visible()
    press(page, "Clusters")
    page.get_by_label("Measure").select_option("Death rate at 25–64")
    expect(heading(page, "Clusters of death rate at ages 25–64")).to_be_visible()
