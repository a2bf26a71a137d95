"""Ohio's refit in Chromium, from the click to its map, beside `--release DIR`, an older checkout.

The click comes after `--reading` seconds on the form, in which the worker loads and may begin the fit. A repeated one
is also timed with no pause after a change of setting, so that it has no head start. The first ever has no compiled
code. The fit by year and group has no fellow in the release.
"""

import os
import shutil
import statistics
import sys
import time

from checkouts import beside_release, checkouts
from common import arguments
from playwright.sync_api import expect, sync_playwright

from estimation import Store
from estimation.core.resources import ROOT
from estimation.pipeline.download import YEARLY_BY_GROUP

sys.path.append(str(ROOT))
from tests.explorer.browsing import serving

settings = arguments(__doc__, release="", reading=8.0, parts="pooled,yearly")
expect.set_options(timeout=300_000)


def click_to_map(browser, address, query, smoothing=None):
    with browser.new_page(viewport={"width": 1500, "height": 1100}) as page:
        page.goto(f"http://{address}/app?tab=refit&state=OH&{query}", timeout=120_000)
        button = page.locator(".refit button")
        button.wait_for()
        if smoothing:
            page.get_by_text("Expert settings").click()
        page.wait_for_timeout(1000 * settings.reading)
        if smoothing:
            page.get_by_label("Smoothing between counties").select_option(label=smoothing)
        started = time.monotonic()
        button.click()
        page.get_by_role("heading", name="What the refit moved").wait_for(timeout=300_000)
        page.wait_for_function("Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('moved'))?.has_finished()")
        return time.monotonic() - started


def refits(browser, checkout, dataset, query, repeats):
    for name in Store(checkout.store).datasets():
        checkout.run("remove", "dataset", name)
    checkout.run("download", dataset, "--from", settings.sources.resolve())
    os.environ.update(checkout.environment)
    with serving(checkout.folder, checkout.store) as address:
        times = {"first ever": click_to_map(browser, address, query)}
        for what, smoothing in {"again": None, "again, at once": "Twice as much"}.items():
            times[what] = statistics.median(click_to_map(browser, address, query, smoothing) for _ in range(repeats))
    return times


os.environ["BOKEH_LOG_LEVEL"] = os.environ["BOKEH_PY_LOG_LEVEL"] = "error"
with checkouts(settings.release) as each, sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    if "pooled" in settings.parts:
        found = {name: refits(browser, one, "counties-2019-2023", "period=2019-2023", 3) for name, one in each.items()}
        for what in found["now"]:
            beside_release(f"2019-2023, {what}", {name: times[what] for name, times in found.items()})
    if "yearly" in settings.parts:
        for what, seconds in refits(browser, each["now"], YEARLY_BY_GROUP, "group=black", 3).items():
            beside_release(f"By year and group, {what}", {"now": seconds})
