"""The app in Chromium: recoloring, the year slider, a county's line, and ten visitors during a refit."""

import os
import shutil
import statistics
import sys
import time
from pathlib import Path

from common import arguments, counts, scratch_store
from playwright.sync_api import expect, sync_playwright

from estimation import View, series
from estimation.core.resources import ROOT
from explorer.render.screen_outlines import positions

sys.path.append(str(ROOT))
from tests.explorer.browsing import press, serving, visit

BASELINE = """
import cartopy.crs, geopandas, geoviews, holoviews, panel
from estimation import Store, View, query
from estimation.geography.outlines import outlines

geoviews.extension("bokeh")
albers = cartopy.crs.AlbersEqualArea(-96, 23, standard_parallels=(29.5, 45.5))
sex = panel.widgets.Select(label="Sex", options={"Both sexes": "both", "Female": "female", "Male": "male"})

def draw(sex):
    table = query(Store(), View(sex=sex)).table.set_index("area")
    shapes = geopandas.GeoDataFrame(table[["estimate"]], geometry=outlines("county")[table.index])
    return geoviews.Polygons(shapes, vdims="estimate", crs=albers).opts(projection=albers, width=1100, height=690)

panel.Column(sex, holoviews.DynamicMap(panel.bind(draw, sex))).servable()
"""
# From an act to the frame after the values of the named source arrive. The plain map's source has no name.
TIMED = """async ([target, value, name]) => {{
    const models = [...Bokeh.documents[0].all_models];
    const source = models.find(model => model.name == name) ?? models.find(model => model.data?.estimate);
    const signals = [source.change, source.properties.data.change];
    const changed = new Promise(done => signals.map(signal => signal.connect(done)));
    const started = performance.now();
    {act};
    await changed;
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    return (performance.now() - started) / 1000;
}}"""
RECOLOR = TIMED.format(
    act="target.selectedIndex = [...target.options].findIndex(option => option.text == value);"
    "target.dispatchEvent(new Event('change'))"
)
SLIDE = TIMED.format(act="target.dispatchEvent(new KeyboardEvent('keydown', {key: value}))")
PICK = TIMED.format(act="models.find(model => model.name == 'areas').selected.indices = value")
COUNTIES = ["01073", "06037", "17031", "36005", "39049", "46041", "48201"]
SEXES = ["Female", "Male", "Both sexes"]
STATES = ["AL", "AZ", "CO", "GA", "IA", "ME", "NM", "OR", "TN", "WI"]

settings = arguments(__doc__, parts="years,recolor,visitors", large="")
expect.set_options(timeout=300_000)


def median_seconds(page, script, target, values, source="map_values"):
    times = []
    for value in values:
        page.wait_for_timeout(1000)
        times.append(page.evaluate(script, [target and target.element_handle(), value, source]))
    return statistics.median(times)


def seconds_to_recolor(page):
    with page:
        return median_seconds(page, RECOLOR, page.get_by_label("Sex"), SEXES * 2)


def seconds_to_read_series(county):
    started = time.perf_counter()
    series(store, View(), [county, county[:2], "US"])
    return time.perf_counter() - started


def years(open_page):
    """Each year and each county is one that the server has not shown before."""
    with open_page("app") as page:
        handle = page.locator(".year .noUi-handle:visible")
        alone = median_seconds(page, SLIDE, handle, ["ArrowLeft"] * 7)
        to_line = median_seconds(page, PICK, None, [positions([county]) for county in COUNTIES], "series_points")
        with_card = median_seconds(page, SLIDE, handle, ["ArrowLeft"] * 7)
    for what, seconds in {"moving the slider": alone, "the same, with a county's card open": with_card}.items():
        print(f"{what}: {seconds:.2f} s")
    reading = statistics.median(map(seconds_to_read_series, COUNTIES))
    print(f"a county's series: {reading:.3f} s to read, and {to_line:.2f} s from the click to its card", flush=True)


def recolor(open_page):
    in_app = seconds_to_recolor(open_page("app"))
    plain = seconds_to_recolor(open_page("plain"))
    print(f"recoloring: {in_app:.2f} s, against {plain:.2f} s: {plain / in_app:.1f} times faster")


def large(open_page):
    """`--large` is the file that `full_size.py --keep` left."""
    (store.folder / "run-full.0.duckdb").symlink_to(Path(settings.large).resolve())
    for view in ("group=black", "measure=gap&group=black"):
        full = seconds_to_recolor(open_page(f"app?run=full&{view}"))
        bundled = seconds_to_recolor(open_page(f"app?{view}"))
        print(f"recoloring {view}: {full:.2f} s for the full size, and {bundled:.2f} s for a bundled run", flush=True)


def visitors(open_page):
    pages = [open_page(f"app?state={state}") for state in STATES]
    fitter = open_page("app?tab=refit&state=TX&period=1999-2016")
    before = [page.locator(".subtitle").inner_text().split(" · ")[0] for page in pages]
    fitter.locator(".refit button").click()
    expect(fitter.get_by_text("Fitting the model")).to_be_visible()
    rounds = 0
    started = time.monotonic()
    while fitter.get_by_role("button", name="Cancel").is_visible() and rounds < 3:
        rounds += 1
        for index, page in enumerate(pages):
            page.get_by_label("Sex").select_option(SEXES[(index + rounds) % 3])
        for index, page in enumerate(pages):
            wanted = f"{before[index]} · All races and ethnicities · {SEXES[(index + rounds) % 3]}"
            expect(page.locator(".subtitle")).to_have_text(wanted)
    assert len(set(before)) == len(pages) and rounds
    print(
        f"Ten visitors each saw their own view through {rounds} rounds of changes during a refit, in "
        f"{time.monotonic() - started:.0f} s."
    )
    if fitter.get_by_role("button", name="Cancel").is_visible():
        press(fitter, "Cancel")


PARTS = {"years": years, "recolor": recolor, "large": large, "visitors": visitors}

with scratch_store() as store, sync_playwright() as playwright:
    if "visitors" in settings.parts:
        store.save_dataset("counties-1999-2016", counts("counties-1999-2016", settings.sources))
    (store.folder / "plain.py").write_text(BASELINE)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(store.folder / "compiled")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    faults: list[str] = []
    with serving(ROOT, store.folder, store.folder / "plain.py") as address:
        for part in settings.parts.split(","):
            PARTS[part](lambda path: visit(browser, address, path, faults))
    print("Console errors and outside requests:", faults)
