"""What the browser tests expect of a page."""

import io
import re
import time

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from estimation import Store, query
from explorer.figures.maps.description import one_map
from tests.explorer.browsing import position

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
# A county's name may cover its middle.
WITHOUT_NAMES = """() => {
    const {renderers} = Bokeh.documents[0].get_model_by_name("map");
    const names = renderers.filter(layer => layer.data_source.name == "map_names");
    for (const layer of names) layer.setv({visible: false}, {sync: false});
}"""
_GOOD_NEWS = re.compile("^(The counts are ready|Canceled|Ready:)")
_LONGEST_JOB_SECONDS = 180
expect.set_options(timeout=30_000)


def heading(page, name):
    return page.get_by_role("heading", name=name).first


def expect_from_job(page, outcome):
    """Wait for `outcome`, but only for as long as a job is running and the page tells of no problem."""
    problems = page.locator(".job .notice, .check [role=alert]").filter(has_not_text=_GOOD_NEWS, visible=True)
    cancel = page.get_by_role("button", name="Cancel", exact=True)
    deadline = time.monotonic() + _LONGEST_JOB_SECONDS
    while not outcome.is_visible():
        expect(outcome.or_(problems).or_(cancel).filter(visible=True).first).to_be_visible()
        assert problems.all_inner_texts() == []
        assert time.monotonic() < deadline
        page.wait_for_timeout(300)


def expect_color(page, area, view):
    maps = one_map(Store(), query(Store(), view))
    wanted = list(bytes.fromhex(maps.scale.colors[maps.panels[""]["shade"][area]][1:]))
    for _ in range(20):
        page.evaluate(WITHOUT_NAMES)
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
