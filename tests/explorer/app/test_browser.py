"""The app in Chromium, on the small atlas."""

import io
import re
import zipfile
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import pytest
from bokeh.models import HoverTool
from PIL import Image
from playwright.sync_api import expect

from estimation import Store, View, query
from estimation.analysis.outcomes import OUTCOMES
from estimation.core.resources import ROOT
from explorer.figures.charts.change import arrows
from explorer.figures.charts.validation import validation_charts
from explorer.figures.charts.validation.study import Study
from explorer.figures.maps.description import one_map
from explorer.render.screen_map import ScreenMap
from explorer.render.screen_outlines import Outlines, positions
from explorer.text.findings import finding
from explorer.text.wording import number
from tests import samples
from tests.explorer.browsing import WHERE, position, press
from tests.explorer.expecting import WITHOUT_NAMES, expect_color, expect_from_job, expect_usable, heading
from tests.small_atlas import BY_GROUP, FALLEN, RECENT, RISEN, dataset_in

pytestmark = pytest.mark.usefixtures("small_atlas")
# Garrett County, MD, has under 30,000 people, and room on the map for its hatching.
GARRETT = "24023"
FIGURES = ["estimate", "lower", "upper"]
VALUES = """name => {
    const find = name => Bokeh.documents[0].get_model_by_name(name).data, row = find("areas").name.indexOf(name);
    return ["value", "lower", "upper", "shade"].map(column => find("map_values")[column][row]);
}"""


@pytest.fixture(scope="module")
def served_store(small_atlas, tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


def type_county(page, label, name):
    page.get_by_label(label).press_sequentially(name[:-1])
    expect(page.locator(".bk-menu .bk-active:visible")).to_have_text(name)
    page.keyboard.press("Enter")


def test_move_a_mask_limit_click_a_county_and_save_the_map(open_page):
    page = open_page()
    answer = query(Store(), View())
    garrett = answer.shown.loc[GARRETT]
    expect(page.locator(".finding")).to_have_text(finding(Store(), answer))
    expect_color(page, GARRETT, View())
    page.mouse.move(*position(page, GARRETT))
    expect(page.get_by_text(f"95% interval {garrett['lower']:.1f} to {garrett['upper']:.1f}")).to_be_visible()
    page.mouse.click(*position(page, GARRETT))
    expect(heading(page, "Garrett County, MD")).to_be_visible()
    expect(page.locator(".tabulator-selected")).to_contain_text("Garrett")
    expect(page.locator(".life-table .chosen")).to_contain_text(f"{garrett['estimate']:.1f}")

    page.get_by_text("Hide unreliable estimates").click()
    page.locator(".min-population input").fill("30000")
    page.keyboard.press("Enter")
    hidden = query(Store(), View(min_population=30_000)).hidden
    expect(page.locator(".hidden-share").get_by_role("status")).to_contain_text(f"{hidden.areas} of 28 counties")
    expect(page.locator(".area").get_by_text("Masked: under 30,000 people")).to_be_visible()
    expect(page.locator(".life-table")).to_have_count(0)
    assert np.isnan(page.evaluate(VALUES, "Garrett County, MD")).all()
    x, y = position(page, GARRETT)
    page.mouse.move(x + 1, y)
    expect(page.locator(".bk-tooltip-content")).to_contain_text("Masked: under 30,000 people")
    page.mouse.move(0, 0)
    page.evaluate(WITHOUT_NAMES)
    hatched = Image.open(io.BytesIO(page.screenshot())).convert("L").crop((x - 4, y - 4, x + 4, y + 4))
    darkest, lightest = hatched.getextrema()
    assert 180 < darkest < lightest - 8 and lightest > 235
    expect_usable(page)

    page.locator(".max-width .noUi-handle").press("Home")
    expect(page.locator(".legend")).to_contain_text("wider than 0.5 years")
    page.get_by_label("Save as").select_option("SVG")
    with page.expect_download(timeout=60_000) as saved:
        page.get_by_text("Save", exact=True).click()
    assert saved.value.suggested_filename.startswith("life-expectancy-at-birth-2019-2023-")
    assert "under 30,000 people" in saved.value.path().read_text()


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_tooltip_has_the_decimals_of_its_outcome(chromium, monkeypatch, decimals):
    """The server cannot be given a made-up outcome, so the map's script is run in an empty page."""
    monkeypatch.setitem(OUTCOMES, "made-up", replace(OUTCOMES["working-age"], decimals=decimals))
    answer = query(Store(), View(outcome="made-up"))
    screen = ScreenMap(Outlines(print), "map")
    screen.show(one_map(Store(), answer))
    (tooltip,) = screen.figure.select_one(HoverTool).formatters.values()
    source = tooltip.args["values"]
    values = {
        "tags": source.tags,
        "data": {name: cells[positions([RISEN])].tolist() for name, cells in source.data.items()},
    }
    with chromium.new_page() as page:
        said = page.evaluate(f"([values, special_vars]) => {{ {tooltip.code} }}", [values, {"index": 0}])
    estimate, lower, upper = (number(value, decimals=decimals) for value in answer.shown.loc[RISEN, FIGURES])
    assert said == f"{estimate} deaths per 100,000 (95% interval {lower} to {upper})."


def test_compare_two_counties_by_race_and_share_the_link(open_page):
    page = open_page("?state=MD", width=1024)
    page.get_by_label("Race and ethnicity").select_option("Black, not Hispanic")
    expect(page.locator(".view-notice").get_by_text("2019–2023 data are not split by race")).to_be_visible()
    expect_color(page, RISEN, View(group="black", state="MD"))
    expect_usable(page)
    type_county(page, "Find a county", "Frederick County, MD")
    page.locator(".area").get_by_role("button", name="Compare").press("Enter")
    type_county(page, "Add a county", "Baltimore County, MD")

    expect(page.locator(".pairs")).to_contain_text("Baltimore County, MD")
    expect(page).to_have_url(re.compile(f"compare={RISEN},24005"))
    for shown in (page, open_page("?" + page.url.split("?")[1], width=1920)):
        for group in ("black", "white"):
            table = query(Store(), View(group=group, state="MD")).table.set_index("name")
            for name in ("Frederick County, MD", "Baltimore County, MD"):
                wanted = "{estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**table.loc[name])
                expect(shown.locator(".by-group tr", has_text=name)).to_contain_text(wanted)
        expect_usable(shown)


def test_follow_an_arrow_to_its_area(open_page):
    page = open_page("?measure=gap-change&show=arrows")
    chart = arrows(Store(), query(Store(), View(measure="gap-change")))
    (maryland,) = (row for layer in chart.layers for row in layer.rows.itertuples() if row.area == "24")
    on_the_arrow = page.evaluate(WHERE, ["chart", (maryland.x + maryland.x2) / 2, maryland.y])
    page.mouse.move(*on_the_arrow)
    expect(page.locator(".bk-tooltip-content")).to_contain_text(maryland.tip)
    page.mouse.click(*on_the_arrow)
    expect(heading(page, "Maryland")).to_be_visible()
    expect(page.locator(".figure")).to_have_text(number(maryland.estimate, signed=True))
    press(page, "Map")
    expect_color(page, "24", View(measure="gap-change"))
    press(page, "Zoom to Maryland")
    expect(page.get_by_text("Maryland, by").first).to_be_visible()


def test_groups_side_by_side_share_a_pick_and_the_table_sorts(open_page):
    page = open_page(f"?show=groups&state=MD&run={BY_GROUP.run}")
    page.mouse.click(*position(page, RISEN, "map2"))
    expect(heading(page, "Frederick County, MD")).to_be_visible()
    expect(page).to_have_url(re.compile(f"area={RISEN}"))
    press(page, "Uncertainty")
    page.locator(".tabulator-col", has_text="Years").click()
    lowest = query(Store(), View(period=BY_GROUP.period, state="MD")).shown.sort_values("estimate")["name"].iloc[0]
    expect(page.locator(".tabulator-row").first).to_contain_text(lowest)
    page.locator(".tabulator-row").first.click()
    expect(heading(page, lowest)).to_be_visible()


def test_the_table_opens_at_the_picked_county_and_is_sorted_and_turned_by_keyboard(open_page):
    page = open_page(f"?area={FALLEN}")
    rows = page.locator(".tabulator-row")
    expect(page.locator(".tabulator-selected")).to_contain_text("Baltimore city")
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
    page = open_page("?tab=validation&state=MD")
    answer = query(Store(), View(state="MD"))
    shown = answer.shown
    expect(heading(page, "How often intervals hold the truth")).to_be_visible()
    validation = Store().validations()[RECENT.run]
    titles = [chart.words.title for chart in validation_charts(Study(Store(), validation, answer))]
    plot = f"validation{titles.index('The model against direct values')}"
    direct = validation.table("direct")
    point = direct[direct["area"].isin(shown.index)].sort_values("direct").iloc[0]
    page.mouse.click(*page.evaluate(WHERE, [plot, point["direct"], point["estimate"]]))
    content = (shown["estimate"] - 1).rename("Life Expectancy").rename_axis("FIPS").to_csv().encode()
    page.locator(".published-file input.filepond--browser").set_input_files(
        {"name": "theirs.csv", "mimeType": "text/csv", "buffer": content}
    )
    expect(page.get_by_text("correlate at 1.00. Ours are 1.0 years higher")).to_be_visible()
    expect_usable(page)
    press(page, f"Show {shown['name'][point['area']]} on the map")
    expect(heading(page, shown["name"][point["area"]])).to_be_visible()


def test_cancel_a_refit_then_refit_practice_data(open_page, served_store):
    page = open_page("?tab=refit&state=DE", width=1024)
    press(page, "Use practice data")
    expect_from_job(page, page.get_by_text("The counts are ready"))
    page.get_by_text("Expert settings").click()
    page.get_by_label("First year").select_option("2019")
    page.locator(".refit button").click()
    expect_from_job(page, page.get_by_text("Fitting the model"))
    press(page, "Cancel")
    expect(page.get_by_text("Canceled. Nothing was saved.")).to_be_visible()
    assert not list(served_store.folder.glob("run-*"))

    page.get_by_label("Name (optional)").fill("<b>x</b>")
    page.locator(".refit button").click()
    expect_from_job(page, heading(page, "Simulated data: Life expectancy at birth, 2019"))
    expect(page.locator(".diagnostics")).to_contain_text("The fit converged")
    expect(page.locator(".kept-run p")).to_have_text("<b>x</b> (simulated)")
    expect_usable(page)
    press(page, "Remove")
    press(page, "Remove for good?")
    expect(page.locator(".kept-run")).to_have_count(0)
    assert not list(served_store.folder.glob("run-*"))


def test_refit_a_state_on_the_counts_behind_the_atlas_and_compare(open_page, served_store, small_atlas):
    served_store.save_dataset("counts", dataset_in(small_atlas, RECENT))
    page = open_page(f"?tab=refit&area={RISEN}")
    page.locator(".refit button").click()
    expect_from_job(page, heading(page, "What the refit moved, 2019–2023"))
    expect(heading(page, "Before and after")).to_be_visible()
    moved = re.search(r"Across 22 counties, estimates moved by ([\d.]+)", page.locator(".finding").inner_text())
    assert float(moved[1]) < 0.15
    press(page, "Compare")
    expect(page.get_by_text("Points are recorded rates")).to_be_visible()


def test_upload_exports_map_them_and_make_a_report(open_page, write):
    page = open_page("?tab=data")
    files = []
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
    expect_from_job(page, heading(page, "3. Ready to fit"))
    expect(page.get_by_text("3 counties: Kent County").first).to_be_visible()
    expect_usable(page)
    press(page, "Fit and map")
    expect_from_job(page, page.get_by_text("Delaware, by county"))
    page.wait_for_function(f"({VALUES})('Kent County, DE')[0] > 70")

    press(page, "Make a report for Delaware")
    expect_from_job(page, page.get_by_text("Save the report"))
    with page.expect_download() as saved:
        page.get_by_text("Save the report").click()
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
    page = open_page("?tab=trends&state=MD", width=1024)
    expect(heading(page, "Where life expectancy rose and fell, 1997–2010 to 2019–2023")).to_be_visible()
    expect(page.locator(".risks")).to_contain_text("Fell, and trailed the state")
    expect(page.get_by_text("includes the COVID-19 pandemic")).to_be_visible()
    expect_usable(page)
    press(page, "Drivers")
    page.get_by_label("Map", exact=True).select_option("Poverty")
    expect(heading(page, "goes with: poverty")).to_be_visible()
    expect(page.locator(".finding")).to_contain_text("not causes")
    page.mouse.click(*position(page, RISEN, "trend"))
    expect(page.get_by_label("Find a county")).to_have_value("Frederick County, MD")
    for topic, title in {
        "Inequality": "The spread of life expectancy",
        "Migration": "Simulated: what migration",
    }.items():
        press(page, topic)
        expect(heading(page, title)).to_be_visible()
    press(page, "Clusters")
    page.get_by_label("Measure").select_option("Death rate at 25–64")
    expect(heading(page, "Clusters of death rate at ages 25–64")).to_be_visible()
