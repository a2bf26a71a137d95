"""The server's memory as visitors come and go, and whether any upload remains. `--project` may be another checkout.

The visitors speak Bokeh's protocol over a websocket, as a browser would, but draw nothing. With `--tabs 0` they
come so fast that the server holds many at once.
"""

import asyncio
import base64
import gzip
import json
import os
import re
import sys
import time
from pathlib import Path

import psutil
from common import arguments, scratch_store
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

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


def as_map(**entries):
    return {"type": "map", "entries": [list(entry) for entry in entries.items()]}


class Visitor:
    def __init__(self, socket):
        self.socket = socket
        self.controls = {}

    async def send(self, kind, content):
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def happen(self, name, **values):
        event = {"type": "event", "name": name, "values": as_map(**values)}
        await self.send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def wait_for(self, words):
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), 120)
            assert message is not None, "The server hung up."
            if isinstance(message, str):
                if re.search("Button|FileDropper", message):
                    json.loads(message, object_hook=self.remember)
                if words in message:
                    return

    def remember(self, value):
        if value.get("type") == "object" and re.search("Button|FileDropper", value["name"]):
            self.controls[value["id"]] = json.dumps(value.get("attributes"))
        return value

    def newest(self, words):
        return {"id": [key for key, text in self.controls.items() if words in text][-1]}


async def visit(address, number):
    """Opens up to two tabs besides the first. With both, every fourth visitor also has a file checked."""
    page = await AsyncHTTPClient().fetch(f"http://{address}/app?state={STATES[number % 11]}", request_timeout=300)
    token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
    socket = await websocket_connect(f"ws://{address}/app/ws", subprotocols=["bokeh", token], max_message_size=10**8)
    visitor = Visitor(socket)
    await visitor.wait_for("ACK")
    await visitor.send("PULL-DOC-REQ", {})
    await visitor.wait_for('"roots"')
    await visitor.happen("document_ready")
    navigation = visitor.newest("Trends and drivers")
    others = ["compare", "trends", "refit", "validation"]
    uploads = number % 4 == 0 and settings.tabs > 1
    for tab in [others[number % 4], "data" if uploads else others[(number + 1) % 4]][: settings.tabs]:
        change = {"kind": "ModelChanged", "model": navigation, "attr": "active", "new": list(TABS).index(tab)}
        await visitor.send("PATCH-DOC", {"events": [change]})
        await visitor.wait_for(f"tab={tab}")
    if uploads:
        content = csv(rows("11001")).encode().ljust(int(settings.megabytes * 1e6), b"\n")
        data = {"type": "bytes", "data": base64.b64encode(gzip.compress(content)).decode()}
        piece = as_map(name=UPLOAD_NAME, type="text/csv", chunk=1, total_chunks=1, data=data)
        await visitor.happen("upload_event", model=visitor.newest("200MB"), data=piece)
        await visitor.wait_for('"visible"')
        await visitor.happen("button_click", model=visitor.newest("Check these files"))
        await visitor.wait_for("eady to fit")
    socket.close()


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
