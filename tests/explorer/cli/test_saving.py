"""What the commands write: whole or not at all, and in UTF-8 whatever the locale."""

import io
import sys

import pytest

from tests.samples import disk_full_at
from tests.small_atlas import ORDINARY

pytestmark = pytest.mark.usefixtures("small_atlas")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("words", "room"),
    [
        (["figure", "map", "--state", "DC", "-o", "map.csv"], 100),
        (["usmdb", "--run", "spatial", "-o", "."], 100),
        (["report", "--state", "DC", "-o", "."], 5000),  # Room for the manifest, but not for the report.
    ],
)
def test_a_full_disk_leaves_the_earlier_files(words, room, cli, old_store, tmp_path, monkeypatch):
    folder = tmp_path / "output"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name in ("map.csv", "simulated_DC_b_county_lt.csv", "manifest.json", "report.pdf"):
        (folder / name).write_bytes(b"An earlier, good file")
    before = contents(folder)
    with disk_full_at(room):
        result = cli(*words, "--store", old_store.folder)
    assert contents(folder) == before
    assert result.code == 2 and "Make room" in result.err


def test_a_replaced_file_keeps_its_mode_and_its_links(cli, write, tmp_path):
    target, link = write("earlier", "target.csv"), tmp_path / "link.csv"
    target.chmod(0o640)
    link.symlink_to(target)
    assert cli("figure", "map", "--state", "DC", "-o", link).code == 0
    assert link.is_symlink() and b"District of Columbia" in target.read_bytes()
    assert target.stat().st_mode & 0o777 == 0o640


def test_output_is_utf8_in_any_locale(cli, write, monkeypatch):
    regions = write(f"fips,region\n{ORDINARY},Doña Ana − south\n", "regions.csv")
    as_on_windows = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", as_on_windows)
        cli("table", "--regions", regions)
    assert "Doña Ana − south".encode() in as_on_windows.buffer.getvalue()
