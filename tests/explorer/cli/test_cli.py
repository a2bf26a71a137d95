import functools
import gzip
import hashlib
import http.server
import subprocess
import sys
import threading

import pandas as pd
import pytest

from estimation import Store
from estimation.pipeline import download
from tests.samples import csv, disk_full_at, rows


@pytest.mark.parametrize(
    ("case", "e0", "area", "words"),
    [
        ("clean", 77.94, "01001", ""),
        ("sorted-as-text", 77.94, "01001", ""),
        ("ages-turned-into-dates", 77.94, "01001", "3 ages were read back from dates"),
        ("latin-1", 77.94, "35013", "Doña Ana"),
        ("no-child-deaths", 78.00, "01001", ""),
        ("first-band-0-4", 77.96, "01001", ""),
        ("very-high-rate", 73.94, "01001", "ages 80-84"),
        ("no-deaths-at-85", float("nan"), "01001", "nobody died at ages 85+"),
        ("retired-code-deaths", 77.94, "46102", "new code 46102"),
    ],
)
def test_life_table_cases(cli, shared, case, e0, area, words):
    people = ["--population", shared / "cases/retired-code-population.csv"] if case.startswith("retired") else []
    result = cli("lifetable", shared / f"cases/{case}.csv", "--rule", "chiang", *people)
    assert result.out.startswith("fips,year,age,sex,mx,n,ax,qx,lx,dx,Lx,Tx,ex,")
    assert (result.code, result.table["fips"][0]) == (0, area)
    assert result.table["ex"][0] == pytest.approx(e0, abs=0.005, nan_ok=True)
    assert not (result.table.select_dtypes("number") < 0).any(axis=None)
    assert words in result.out + result.err
    assert "inf" not in result.out


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (["missing-band.csv"], "ages 40-44"),
        (["connecticut-deaths.csv", "connecticut-population.csv"], "do not match one to one"),
        (["wonder-one-cause.txt"], "one cause"),
    ],
)
def test_refused_cases(cli, shared, files, words):
    deaths, *people = (shared / "cases" / name for name in files)
    result = cli("lifetable", deaths, *(f"--population={path}" for path in people))
    assert (result.code, result.out) == (2, "")
    assert words in result.err


@pytest.mark.parametrize(
    ("case", "phrases"),
    [
        (
            "suppressed",
            [
                "women",
                "2017-2019",
                "1 county",
                " 12 deaths",
                "1 to 9 deaths",
                " 0 deaths",
                "ages from 10 are still needed",
            ],
        ),
        (
            "rows-left-out",
            ["0 to 9 deaths (1 row absent, 1 row with no population)", "Show Suppressed", "--population"],
        ),
        ("one-cause", ["never used", "one cause of death only", "Not ready"]),
    ],
)
def test_check_cases(cli, shared, case, phrases):
    result = cli("check", shared / f"cases/wonder-{case}.txt")
    assert result.code == 0
    assert [phrase for phrase in phrases if phrase not in result.out] == []


@pytest.mark.slow
def test_refusals_exit_with_2_and_no_traceback(tmp_path):
    result = subprocess.run(
        [sys.executable, "-c", "from explorer.cli import main; main()", "check", tmp_path / "absent.csv"],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert result.stderr.startswith("Error: ")
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.slow
def test_the_server_never_imports_jax():
    code = "import sys, explorer.cli, explorer.app.entrance as app; app.build_page(); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback host with one file, and a catalog that lists it."""
    content, site = csv(rows("11001")).encode(), tmp_path / "site"
    (site / "repo").mkdir(parents=True)
    (site / "repo/deaths, 85+.csv").write_bytes(content)
    (site / "local.csv.gz").write_bytes(gzip.compress(content))
    entry = {
        "dataset": "dc",
        "path": "local.csv.gz",
        "address": "repo/deaths, 85+.csv",
        "sha256": hashlib.sha256(content).hexdigest(),
    }
    monkeypatch.setattr(download, "CATALOG_FILE", tmp_path / "catalog.csv")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    pd.DataFrame([entry]).to_csv(download.CATALOG_FILE, index=False)
    with http.server.HTTPServer(
        ("127.0.0.1", 0), functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield site, ["--mirror", f"http://127.0.0.1:{server.server_port}", "--store", tmp_path / "store"]
        server.shutdown()


def test_download_fetches_once_and_loads(cli, mirror):
    site, options = mirror
    assert cli("download", *options).code == 0
    (site / "repo/deaths, 85+.csv").unlink()
    assert cli("download", *options).code == 0
    assert len(Store(options[-1]).dataset("dc").counts) == 19


def test_a_download_to_a_full_disk_is_refused_and_can_be_made_again(cli, mirror):
    with disk_full_at(100):
        refused = cli("download", *mirror[1])
    assert (refused.code, "its disk has room" in refused.err) == (2, True)
    assert not [path for path in mirror[1][-1].rglob("*") if path.is_file()]
    assert cli("download", *mirror[1]).code == 0


def test_download_refuses_a_changed_or_missing_file(cli, mirror):
    site, options = mirror
    assert cli("download", "--from", site, *options).code == 0
    for path in (site / "repo/deaths, 85+.csv", site / "local.csv.gz"):
        path.write_text(csv(rows("39049")))
    assert "checksum" in cli("download", *options).err
    assert "checksum" in cli("download", "--from", site, *options).err
    (site / "repo/deaths, 85+.csv").unlink()
    assert "HTTP 404" in cli("download", *options).err
