"""The first map, "All groups" and ten visitors at once, in Chromium, beside `--release DIR`, an older checkout.

Each is served by `panel serve app.py`. Times run from the request or the click until the maps' canvases have their
colors, and are medians. Every visitor's browser cache is empty. Bytes are counted at the socket, both ways, until
the page is at rest.

Of the ten visitors, one is in Chromium, and acts just after the nine others, who speak Bokeh's protocol and draw
nothing. Each has the nation in a year of their own, where the checkout has years, and asks for a map that the server
has not made before. The slowest recoloring is Chromium's, or if it is longer, the longest wait for the server plus
what the browser adds to such a wait for a lone visitor.
"""

import asyncio
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from common import arguments
from playwright.async_api import async_playwright
from wire import Visitor, counting

from estimation.core.resources import ROOT

sys.path.append(str(ROOT))
from tests.explorer.browsing import serving

SCRIPT = """
const frame = () => new Promise(requestAnimationFrame)
function colorsOf(name) {
    const model = window.Bokeh?.documents?.[0]?.get_model_by_name(name)
    const view = model && Bokeh.index.find_one(model)
    const canvas = view?.canvas_view?.primary.canvas
    if (!canvas?.width || !canvas.isConnected || !view.has_finished()) return null
    const small = new OffscreenCanvas(64, 40).getContext("2d")
    small.drawImage(canvas, 0, 0, 64, 40)
    const pixels = small.getImageData(0, 0, 64, 40).data
    let colored = 0
    for (let i = 0; i < pixels.length; i += 4) colored += Math.abs(pixels[i] - pixels[i + 2]) > 20
    return colored > 3 ? pixels.join() : null
}
async function drawn(names, before = null) {
    for (const name of names) while ([null, before].includes(colorsOf(name))) await frame()
    await frame()
    return performance.now() / 1000
}
window.firstMap = drawn(["map"])
window.allGroups = async button => {
    const started = performance.now() / 1000
    button.click()
    while (!Bokeh.documents[0].get_model_by_name("map0")) await frame()
    const names = [...Bokeh.documents[0].all_models].map(model => model.name).filter(name => /^map\\d$/.test(name))
    return await drawn(names) - started
}
window.recolor = async (list, choice) => {
    const before = colorsOf("map")
    const values = Bokeh.documents[0].get_model_by_name("map_values")
    const arrived = new Promise(done => [values.change, values.properties.data.change].map(each => each.connect(done)))
    const started = performance.now() / 1000
    list.selectedIndex = [...list.options].findIndex(option => option.text == choice)
    list.dispatchEvent(new Event("change"))
    await arrived
    await frame()
    return await drawn(["map"], before) - started
}
"""
SEXES = ["Female", "Male"]
OTHERS = 9

settings = arguments(__doc__, release="", servers=2, parts="first,ten")


async def opened(browser, address, query=""):
    """Gives the page once it is at rest, and the seconds until its map was drawn."""
    page = await browser.new_page(viewport={"width": 1500, "height": 1100})
    page.set_default_timeout(120_000)
    await page.add_init_script(SCRIPT)
    await page.goto(f"http://{address}/app?{query}", wait_until="commit")
    seconds = await page.evaluate("firstMap")
    await page.locator(".tabulator-row").first.wait_for()
    await page.wait_for_timeout(1000)
    return page, seconds


async def first_screens(browser, address, found):
    for who in ("a new server's first visitor", "a later visitor", "a later visitor"):
        page, seconds = await opened(browser, address)
        found[f"First map, {who}, s"].append(seconds)
        button = page.get_by_role("button", name="All groups", exact=True)
        found[f"All groups, {who}, s"].append(await button.evaluate("button => allGroups(button)"))
        await page.close()
    with counting(address) as (relay, sizes):
        page, _ = await opened(browser, relay)
        found["First map, MB"].append(sum(sizes) / 1e6)
        await page.close()


async def recolored(page, sex):
    return await page.get_by_label("Sex").evaluate("(list, choice) => recolor(list, choice)", sex)


async def answered(visitor, sex):
    started = time.perf_counter()
    await visitor.change(visitor.newest('"title": "Sex"'), "value", sex.lower())
    await visitor.wait_for('"shade"')
    return time.perf_counter() - started


async def ten_visitors(browser, address, found):
    years = iter(range(2022, 1998, -1))
    page, _ = await opened(browser, address)
    lone = await Visitor.arriving(address, f"period={next(years)}")
    for sex in SEXES:  # What any first request for a sex must read is left out of both sides.
        await recolored(page, sex)
    await page.close()

    page, _ = await opened(browser, address, f"period={next(years)}")
    alone = []
    of_server = []
    for sex in SEXES:
        alone.append(await recolored(page, sex))
        await asyncio.sleep(1)
        of_server.append(await answered(lone, sex))
        await asyncio.sleep(1)
    await page.close()
    of_browser = statistics.mean(alone) - statistics.mean(of_server)
    found["Recoloring, one visitor, s"] += alone

    others = [await Visitor.arriving(address, f"period={next(years)}") for _ in range(OTHERS)]
    page, _ = await opened(browser, address, f"period={next(years)}")
    for sex in SEXES:
        *waits, seconds = await asyncio.gather(*(answered(other, sex) for other in others), recolored(page, sex))
        found["Recoloring, the slowest of ten, s"].append(max(seconds, max(waits) + of_browser))
        await asyncio.sleep(2)
    await page.close()
    for visitor in (lone, *others):
        visitor.socket.close()


async def measure(checkouts):
    found = {name: defaultdict(list) for name in checkouts}
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(settings.servers):
            for name, folder in checkouts.items():
                os.environ["PYTHONPATH"] = str(folder)
                with tempfile.TemporaryDirectory() as store, serving(folder, store) as address:
                    if "first" in settings.parts:
                        await first_screens(browser, address, found[name])
                    if "ten" in settings.parts:
                        await ten_visitors(browser, address, found[name])
    return {name: {what: statistics.median(each) for what, each in rows.items()} for name, rows in found.items()}


os.environ["BOKEH_ALLOW_WS_ORIGIN"] = "127.0.0.1:*"  # The relay that counts bytes has a port of its own.
os.environ["BOKEH_LOG_LEVEL"] = os.environ["BOKEH_PY_LOG_LEVEL"] = "error"
medians = asyncio.run(measure({"now": ROOT} | ({"release": Path(settings.release)} if settings.release else {})))
for what, now in medians["now"].items():
    before = medians.get("release", {}).get(what)
    print(f"{what}: {now:.2f}" + (f", against the release's {before:.2f}: {before / now:.1f} times" if before else ""))
for name, rows in medians.items():
    if one := rows.get("Recoloring, one visitor, s"):
        print(f"The slowest of ten, {name}: {rows['Recoloring, the slowest of ten, s'] / one:.1f} times one visitor's")
