"""The app in Chromium, served by the README's command."""

import io
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from estimation import Store, View, query
from estimation.geography.outlines import outlines
from estimation.resources import ROOT
from explorer.maps.description import describe_map
from tests.samples import require

WHERE = """([x, y]) => {
    const plot = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("map"));
    const box = plot.canvas_view.el.getBoundingClientRect();
    return [box.left + plot.frame.x_scale.compute(x), box.top + plot.frame.y_scale.compute(y)];
}"""
VALUES = """name => {
    const data = Bokeh.documents[0].get_model_by_name("areas").data, row = data.name.indexOf(name);
    return ["estimate", "lower", "upper", "shade"].map(column => data[column][row]);
}"""
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture(scope="module")
def address(chromium):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "panel",
        "serve",
        "app.py",
        "--address",
        "127.0.0.1",
        "--port",
        str(port),
        "--allow-websocket-origin",
        f"127.0.0.1:{port}",
    ]
    with subprocess.Popen(command, cwd=ROOT) as server:
        try:
            for _ in range(600):
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"127.0.0.1:{port}"
        finally:
            server.terminate()


@pytest.fixture
def page(chromium, address):
    """Fails its test on any console error, and on any request that leaves the server."""
    page, faults = chromium.new_page(viewport={"width": 1500, "height": 950}), []
    page.route(
        lambda url: url.startswith("http") and f"//{address}/" not in url,
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(f"http://{address}/app", timeout=90_000)
    expect(page.get_by_role("heading", name="Life expectancy at birth, 2019–2023")).to_be_visible()
    expect(page.locator("canvas").first).to_be_visible()
    page.wait_for_function("Bokeh.documents[0].is_idle")
    yield page
    page.close()
    assert faults == []


def position(page, area):
    inside = outlines("county" if len(area) == 5 else "state")[area].centroid
    return page.evaluate(WHERE, [inside.x, inside.y])


def expect_colour(page, area, view):
    description = describe_map(query(Store(), view))
    wanted = list(bytes.fromhex(description.scale.colours[description.areas["shade"][area]][1:]))
    for _ in range(20):
        x, y = position(page, area)
        if np.allclose(found := Image.open(io.BytesIO(page.screenshot())).getpixel((x, y))[:3], wanted, atol=2):
            return
        time.sleep(0.3)
    pytest.fail(f"{area} is {found}, not {wanted}")


def test_move_a_mask_limit_click_a_county_and_save_the_map(page):
    harney = query(Store(), View()).table.set_index("area").loc["41025"]
    expect_colour(page, "41025", View())
    page.mouse.move(*position(page, "41025"))
    expect(page.get_by_text(f"95% interval {harney['lower']:.1f} to {harney['upper']:.1f}")).to_be_visible()
    page.mouse.click(*position(page, "41025"))
    expect(page.get_by_role("heading", name="Harney County, OR")).to_be_visible()
    expect(page.locator(".life-table tbody tr")).to_have_count(19)
    expect(page.locator(".life-table .chosen")).to_contain_text(f"{harney['estimate']:.1f}")

    page.locator(".min-population input").fill("10000")
    page.keyboard.press("Enter")
    hidden = query(Store(), View(min_population=10_000)).hidden
    expect(page.locator(".hidden-share")).to_contain_text(f"{hidden.areas} of 3,142 counties")
    expect(page.locator(".area")).to_contain_text("Masked: under 10,000 people")
    expect(page.locator(".life-table")).to_have_count(0)
    assert np.isnan(page.evaluate(VALUES, "Harney County, OR")).all()
    x, y = position(page, "41025")
    page.mouse.move(x + 1, y)
    expect(page.locator(".bk-tooltip-content")).to_contain_text("Masked: under 10,000 people")
    page.mouse.move(0, 0)
    hatched = Image.open(io.BytesIO(page.screenshot())).convert("L").crop((x - 4, y - 4, x + 4, y + 4))
    darkest, lightest = hatched.getextrema()
    assert darkest < 220 < 235 < lightest

    page.locator(".max-width .noUi-handle").press("Home")
    expect(page.locator(".legend")).to_contain_text("wider than 0.5 years")
    page.get_by_label("Format").select_option("SVG")
    with page.expect_download(timeout=60_000) as saved:
        page.get_by_text("Save this map").click()
    assert saved.value.suggested_filename == "life-expectancy-2019-2023-all-both-age-0.svg"
    assert "under 10,000 people" in saved.value.path().read_text()


def test_the_pickers_recolour_the_map(page):
    page.get_by_label("Sex").select_option("Male")
    page.get_by_label("Age").select_option("At age 65")
    expect(page.get_by_role("heading", name="Life expectancy at age 65")).to_be_visible()
    page.get_by_label("Race and ethnicity").select_option("Hispanic or Latino, any race")
    expect(page.get_by_text("so the map shows 1999–2016")).to_be_visible()
    expect_colour(page, "06071", View(group="latino", sex="male", age=65))

    page.get_by_label("Period and place").select_option("1995, US states by race")
    expect(page.get_by_text("United States, by state · White")).to_be_visible()
    expect_colour(page, "32", View(period="1995", group="white", sex="male", age=65))
    page.mouse.click(*position(page, "32"))
    expect(page.get_by_role("heading", name="Nevada")).to_be_visible()
