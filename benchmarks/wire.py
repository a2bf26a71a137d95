"""What passes between a browser and the server: a visitor who speaks Bokeh's protocol, and a count of the bytes."""

import asyncio
import json
import re
import socket
import threading
from contextlib import contextmanager, suppress

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

_CONTROLS = "Button|FileDropper|Select"


def as_map(**entries):
    return {"type": "map", "entries": [list(entry) for entry in entries.items()]}


class Visitor:
    """Asks what a browser would, but draws nothing."""

    def __init__(self, socket):
        self.socket = socket
        self.controls = {}

    @classmethod
    async def arriving(cls, address, query):
        page = await AsyncHTTPClient().fetch(f"http://{address}/app?{query}", request_timeout=300)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        link = f"ws://{address}/app/ws"
        visitor = cls(await websocket_connect(link, subprotocols=["bokeh", token], max_message_size=10**8))
        await visitor.wait_for("ACK")
        await visitor.send("PULL-DOC-REQ", {})
        await visitor.wait_for('"roots"')
        await visitor.happen("document_ready")
        return visitor

    async def send(self, kind, content):
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def happen(self, name, **values):
        event = {"type": "event", "name": name, "values": as_map(**values)}
        await self.send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def change(self, model, name, value):
        await self.send("PATCH-DOC", {"events": [{"kind": "ModelChanged", "model": model, "attr": name, "new": value}]})

    async def wait_for(self, words):
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), 120)
            assert message is not None, "The server hung up."
            if isinstance(message, str):
                if re.search(_CONTROLS, message):
                    json.loads(message, object_hook=self._remember)
                if words in message:
                    return

    def _remember(self, value):
        if value.get("type") == "object" and re.search(_CONTROLS, value["name"]) and "id" in value:
            self.controls[value["id"]] = json.dumps(value.get("attributes"))
        return value

    def newest(self, words):
        return {"id": [key for key, text in self.controls.items() if words in text][-1]}


@contextmanager
def counting(address):
    """Gives another address for the server, and a list of the sizes of all that passes through it, either way."""
    host, port = address.split(":")
    sizes = []

    def pass_on(source, target):
        with suppress(OSError), target:
            while piece := source.recv(1 << 16):
                sizes.append(len(piece))
                target.sendall(piece)

    def accept(door):
        with suppress(OSError):
            while True:
                ends = door.accept()[0], socket.create_connection((host, int(port)))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pass_on, args=pair, daemon=True).start()

    with socket.create_server((host, 0)) as door:
        threading.Thread(target=accept, args=(door,), daemon=True).start()
        yield f"{host}:{door.getsockname()[1]}", sizes
