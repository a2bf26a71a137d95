"""Downloads from a loopback host that is busy at first."""

import hashlib
import http.server
import threading
import time
from email.utils import formatdate

import pandas as pd
import pytest

from estimation.pipeline import download
from tests.samples import csv, rows

CONTENT = csv(rows("11001")).encode()


@pytest.fixture
def download_after(tmp_path, monkeypatch, cli):
    """Runs `download` against a host that first gives these (status, Retry-After), and returns the waits too."""
    refusals = []
    waits = []

    class Host(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, retry_after = refusals.pop(0) if refusals else (200, None)
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            self.wfile.write(CONTENT if status == 200 else b"")

        def log_message(self, *_):
            pass

    entry = {"dataset": "dc", "path": "dc.csv", "address": "dc.csv", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(download, "CATALOG_FILE", tmp_path / "catalog.csv")
    pd.DataFrame([entry]).to_csv(download.CATALOG_FILE, index=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "sleep", waits.append, raising=False)

    def run(*answers):
        refusals.extend(answers)
        return cli("download", "--mirror", f"http://127.0.0.1:{server.server_port}", "--store", tmp_path), waits

    with http.server.HTTPServer(("127.0.0.1", 0), Host) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield run
        server.shutdown()


def test_a_busy_host_is_asked_again_when_it_says(download_after):
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    result, waits = download_after((429, "7"), (429, in_a_minute), (503, None), (429, "soon"))
    assert (result.code, "Loaded dc" in result.err) == (0, True)
    assert waits == [7, pytest.approx(45, abs=15), 8, 16]


@pytest.mark.parametrize(("answers", "expected"), [([(429, "1")] * 5, [1] * 4), ([(429, "3600")], [])])
def test_the_waiting_is_bounded(download_after, answers, expected):
    result, waits = download_after(*answers)
    assert (result.code, waits) == (2, expected)
    assert "(HTTP 429). The host is busy" in result.err


def test_a_missing_file_is_not_asked_for_again(download_after):
    result, waits = download_after((404, None))
    assert (result.code, waits) == (2, [])


def test_the_terms_of_use_are_stated(download_after):
    assert "counts of 9 or fewer deaths" in download_after()[0].err
