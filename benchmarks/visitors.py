"""The server's memory as visitors come and go, and whether any upload remains. `--project` may be another checkout.

The visitors speak Bokeh's protocol over a websocket, as a browser would, but draw nothing. With `--tabs 0` they
come so fast that the server holds many at once.
"""

import asyncio
import base64
import gzip
import os
import sys
import time
from pathlib import Path

import psutil
from common import arguments, scratch_store
from wire import Visitor, as_map

from estimation.core.resources import ROOT
from explorer.app.address import TABS

sys.path.append(str(ROOT))
from tests.explorer.browsing import serving
from tests.samples import csv, rows

FIRST_VISITORS = 10
STATES = ["", "AL", "AZ", "CO", "GA", "IA", "ME", "NM", "OR", "TN", "WI"]
UPLOAD_NAME = "visitors-deaths.csv"
# Bokeh looks every 17 seconds for visitors who have been gone for 15.
SECONDS_UNTIL_FREED = 45

settings = arguments(__doc__, visitors=100, tabs=2, megabytes=5.0, project=ROOT)


async def visit(address, number):
    """Opens up to two tabs besides the first. With both, every fourth visitor also has a file checked."""
    visitor = await Visitor.arriving(address, f"state={STATES[number % 11]}")
    navigation = visitor.newest("Trends and drivers")
    others = ["compare", "trends", "refit", "validation"]
    uploads = number % 4 == 0 and settings.tabs > 1
    for tab in [others[number % 4], "data" if uploads else others[(number + 1) % 4]][: settings.tabs]:
        await visitor.change(navigation, "active", list(TABS).index(tab))
        await visitor.wait_for(f"tab={tab}")
    if uploads:
        content = csv(rows("11001")).encode().ljust(int(settings.megabytes * 1e6), b"\n")
        data = {"type": "bytes", "data": base64.b64encode(gzip.compress(content)).decode()}
        piece = as_map(name=UPLOAD_NAME, type="text/csv", chunk=1, total_chunks=1, data=data)
        await visitor.happen("upload_event", model=visitor.newest("200MB"), data=piece)
        await visitor.wait_for('"visible"')
        await visitor.happen("button_click", model=visitor.newest("Check these files"))
        await visitor.wait_for("eady to fit")
    visitor.socket.close()


def megabytes_after(address, numbers):
    for number in numbers:
        asyncio.run(visit(address, number))
    time.sleep(SECONDS_UNTIL_FREED)
    (server,) = psutil.Process().children()
    return server.memory_info().rss / 1e6


with scratch_store() as scratch:
    os.environ["TMPDIR"] = str(scratch.folder)
    with serving(Path(settings.project), scratch.folder / "store") as address:
        first = megabytes_after(address, range(FIRST_VISITORS))
        print(f"After {FIRST_VISITORS} visitors: {first:.0f} MB", flush=True)
        last = megabytes_after(address, range(FIRST_VISITORS, settings.visitors))
        print(f"After {settings.visitors} visitors: {last:.0f} MB, or {last - first:+.0f} MB")
        print(f"Uploads left on disk: {len(list(scratch.folder.rglob(UPLOAD_NAME)))}")
