"""Serving the app, and driving it in Chromium, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from estimation.geography.outlines import shapes_of

WHERE = """([name, x, y]) => {
    const plot = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
    const angle = Bokeh.documents[0].get_model_by_name(`${name}_turn`)?.data.angle[0] ?? 0;
    [x, y] = [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)];
    const top = plot.canvas_view.el.getBoundingClientRect().top + plot.frame.y_scale.compute(y);
    if (top > innerHeight - 20 || top < 20) scrollBy(0, top - innerHeight / 2);
    const box = plot.canvas_view.el.getBoundingClientRect();
    return [box.left + plot.frame.x_scale.compute(x), box.top + plot.frame.y_scale.compute(y)];
}"""

# What stands beside Explore's figure follows it.
HAS_DETAILS = """() => {
    const page = Bokeh.documents[0];
    const hasTable = [...page.all_models].some(model => model.css_classes?.includes("view-table"));
    return hasTable || !page.get_model_by_name("map");
}"""


@contextmanager
def serving(folder, store, *scripts):
    """By the README's command. Gives the host and port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"127.0.0.1:{port}"
    command = [sys.executable, "-m", "panel", "serve", "app.py", *map(str, scripts), "--address", "127.0.0.1"]
    command += ["--port", str(port), "--allow-websocket-origin", address]
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"LIFE_ATLAS_STORE": str(store)}) as server:
        try:
            for _ in range(600):
                assert server.poll() is None, "The server has ended."
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield address
        finally:
            server.terminate()


def visit(browser, address, path, faults, width=1500):
    """Console errors, and requests that leave the server, are added to `faults`."""
    page = browser.new_page(viewport={"width": width, "height": 1100})
    page.route(
        lambda url: url.startswith("http") and f"//{address}/" not in url,
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    response = page.goto(f"http://{address}/{path}", timeout=120_000)
    assert response.ok, response.text()
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=120_000)
    page.wait_for_function(HAS_DETAILS, timeout=120_000)
    return page


def position(page, area, name="map"):
    inside = shapes_of([area]).iloc[0].centroid
    return page.evaluate(WHERE, [name, inside.x, inside.y])


def press(page, label):
    page.get_by_role("button", name=label, exact=True).locator("visible=true").first.click()
