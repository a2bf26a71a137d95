"""Kills `load`, `fit` and `download` at random moments, fills their disk, and runs two of each at once."""

import hashlib
import http.server
import random
import resource
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from urllib.parse import unquote

from common import arguments, scratch_store, unmasked

from estimation.core.resources import ROOT
from estimation.geography.areas import counties
from estimation.inputs.text.unpacking import unpacked_bytes
from estimation.pipeline.download import catalog
from estimation.store.store import DOWNLOADS, Store, close_files

sys.path.append(str(ROOT))
from tests.samples import csv, rows

settings = arguments(__doc__, kills=20, seed=0)
chance = random.Random(settings.seed)


class Mirror(http.server.BaseHTTPRequestHandler):
    """Serves the public sources, slowly enough that a kill can land within a file."""

    def do_GET(self):
        content = unpacked_bytes(settings.sources / catalog().set_index("address")["path"][unquote(self.path[1:])])
        self.send_response(200)
        self.end_headers()
        for half in (content[: len(content) // 2], content[len(content) // 2 :]):
            self.wfile.write(half)
            time.sleep(0.05)

    def log_message(self, *_):
        pass


@contextmanager
def mirror():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.handle_error = lambda *_: None  # Its clients are killed.
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def start(words, room=None):
    command = [sys.executable, "-c", "from explorer.cli import main; main()", *words, "--store", store.folder]
    limit = room and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=limit)


def finish(process):
    said = process.communicate()[1]
    assert "Traceback" not in said, said
    return process.returncode, said.strip().splitlines()[-1]


def leftovers():
    return {*store.folder.glob("unfinished-*"), *store.folder.glob(f"{DOWNLOADS}/unfinished-*")}


def is_writing(earlier):
    return any(path.is_dir() for path in leftovers() - earlier)


def forget_downloads():
    for path in store.folder.glob(f"{DOWNLOADS}/*"):
        if path not in leftovers():
            shutil.rmtree(path)


def rehearse(words):
    """The seconds until it first writes, and until it last does."""
    started = time.monotonic()
    process = start(words)
    writing = []
    while process.poll() is None:
        if is_writing(set()):
            writing.append(time.monotonic() - started)
        time.sleep(0.005)
    assert finish(process)[0] == 0
    return writing[0], writing[-1]


def held():
    """Every command replaces something with the same again, so this must never change."""
    close_files()
    fresh = Store(store.folder)
    datasets = {name: fresh.dataset(name).counts.to_csv() for name in fresh.datasets()}
    runs = {name: unmasked(fresh, run=name).to_csv() for name, run in fresh.runs().items() if not run.bundled}
    assert not fresh.problems, fresh.problems
    return datasets, runs, hashlib.sha256(fresh.run("earlier").path.read_bytes()).digest()


def kill(words, first, last, while_writing):
    """Starting up is most of a command's time, so half of the kills wait for the writing."""
    earlier = leftovers()
    process = start(words)
    while while_writing and process.poll() is None and not is_writing(earlier):
        time.sleep(0.005)
    time.sleep(chance.uniform(0, last - first if while_writing else last))
    process.kill()
    process.communicate()
    return process.returncode != 0, is_writing(earlier)


with scratch_store() as store, mirror() as host:
    deaths = store.folder / "invented.csv"
    ohio = [area for area in counties().index if area.startswith("39")]
    deaths.write_text(csv(*(rows(area, sex=sex) for area in ohio for sex in ("female", "male"))))
    commands = [
        ["load", "invented", deaths, "--replace"],
        ["fit", "invented", "--model", "direct", "--run", "again", "--replace"],
        ["download", "california", "--mirror", host, "--replace"],
    ]
    times = [rehearse(words) for words in commands]
    assert finish(start(["fit", "invented", "--model", "direct", "--run", "earlier"]))[0] == 0
    before = held()
    kills = mid_write = tries = 0

    while kills < settings.kills:
        forget_downloads()
        first, last = times[tries % len(commands)]
        killed, wrote = kill(commands[tries % len(commands)], first, last, while_writing=tries % 2 == 1)
        kills += killed
        mid_write += wrote
        tries += 1
        assert held() == before
    print(f"{kills} kills, {mid_write} of them during a write: every run and dataset is as it was.", flush=True)

    for words in commands:
        forget_downloads()
        code, said = finish(start(words, room=50_000))
        assert code == 2 and held() == before, said
        print(f"{words[0]} on a full disk: {said}", flush=True)

    for words in commands:
        forget_downloads()
        outcomes = [finish(process) for process in [start(words), start(words)]]
        assert sorted(code for code, _ in outcomes) in ([0, 0], [0, 2]) and held() == before, outcomes
        print(f"Two of {words[0]} at once: {[said if code else 'done' for code, said in outcomes]}", flush=True)

    assert not leftovers() and len(list(store.folder.glob("*.duckdb"))) == 4, list(store.folder.iterdir())
    print("Nothing is left over.")
