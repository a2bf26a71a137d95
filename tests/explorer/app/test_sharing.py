"""What a visitor to a shared server cannot do, even with the widgets' own guards gone."""

import shutil
from dataclasses import fields

import panel as pn
import pytest

from estimation import InputError, Store, View
from explorer.app import uploads
from explorer.app.address import state_from
from explorer.app.page import page_for
from explorer.app.sharing import SHARED_VARIABLE, is_shared
from explorer.app.state import ViewState
from explorer.app.uploads import Upload
from explorer.jobs.read_only import READ_ONLY_VARIABLE, is_read_only
from explorer.jobs.runner import Job
from explorer.jobs.uploaded import on_disk
from tests.explorer.visiting import drop, take_back, words_in


@pytest.fixture(autouse=True)
def _writable(monkeypatch):
    monkeypatch.setenv(READ_ONLY_VARIABLE, "0")
    monkeypatch.setenv(SHARED_VARIABLE, "0")


@pytest.mark.slow
def test_a_read_only_server_changes_nothing(old_store, monkeypatch):
    upload, files = Upload(lambda: None), set(old_store.folder.iterdir())
    monkeypatch.setenv(READ_ONLY_VARIABLE, "1")
    for task in ("fit", "download", "simulate", "check", "load_and_fit"):
        with pytest.raises(InputError, match="read-only"):
            Job(old_store, [("report", {}), (task, {})]).start()
    state = ViewState(old_store, View(run="spatial"), tab="refit")
    with pytest.raises(InputError, match="read-only"):
        state.remove_run("spatial")
    drop(upload.layout, "deaths.csv", b"x")
    assert not upload.names and "read-only" in words_in(upload.layout)
    page = page_for(state)
    assert "read-only" in words_in(page) and "How the fit went" in words_in(page)
    assert {button.label for button in page.select(pn.widgets.Button) if button.visible} == {"Open"}
    assert set(old_store.folder.iterdir()) == files


def test_an_upload_past_the_limit_is_dropped(monkeypatch):
    monkeypatch.setattr(uploads, "EXPORTS_MEGABYTES", 1)
    upload = Upload(lambda: None, several=True)
    drop(upload.layout, "first.csv", bytes(600_000))
    drop(upload.layout, "second.csv", bytes(300_000), bytes(300_000), b"end")
    assert upload.names == ["first.csv"]
    assert "second.csv: It takes the upload past 1 MB" in words_in(upload.layout)


def test_a_file_that_is_never_finished_counts_toward_the_limit_until_it_is_taken_back(monkeypatch):
    monkeypatch.setattr(uploads, "EXPORTS_MEGABYTES", 1)
    upload = Upload(lambda: None, several=True)
    drop(upload.layout, "stalled.csv", bytes(600_000), unfinished=True)
    drop(upload.layout, "whole.csv", bytes(600_000), b"end")
    assert upload.names == []
    take_back(upload.layout, "stalled.csv")
    drop(upload.layout, "whole.csv", bytes(600_000), b"end")
    assert upload.files == {"whole.csv": bytes(600_000) + b"end"}
    take_back(upload.layout, "whole.csv")
    assert upload.names == []


def test_a_file_that_is_listed_but_not_used_is_named():
    upload = Upload(lambda: None, several=True)
    drop(upload.layout, "export.txt", b"old")
    drop(upload.layout, "export.txt", b"new")
    assert upload.files == {"export.txt": b"new"} and "only the later is used" in words_in(upload.layout)
    take_back(upload.layout, "export.txt")
    assert upload.files == {} and "neither is used" in words_in(upload.layout)
    take_back(upload.layout, "export.txt")
    drop(upload.layout, "export.txt", b"new")
    assert upload.names == ["export.txt"] and "export.txt" not in words_in(upload.layout)


def test_an_upload_stays_in_its_folder_and_overwrites_no_other(tmp_path):
    upload, names = Upload(lambda: None, several=True), ["../a.csv", str(tmp_path / "b.csv"), "..\\c", "..", "é" * 300]
    for name in names:
        drop(upload.layout, name, b"x")
    with on_disk(upload.files, tmp_path / "store") as folder:
        assert [path.parent for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size] == [folder] * 5
    drop(upload.layout, "..\\a.csv", b"y")
    with pytest.raises(InputError, match="too like another"), on_disk(upload.files, tmp_path / "store"):
        pass
    assert list(tmp_path.rglob("*")) == [tmp_path / "store"]


@pytest.mark.slow
def test_a_link_cannot_name_a_file(old_store, tmp_path, write):
    store, regions = Store(tmp_path / "store"), write("fips,region\n39035,Secret\n", "regions.csv")
    run = shutil.copy(old_store.run("spatial").path, tmp_path / "run-x.0.duckdb")
    for key in [*(field.name for field in fields(View)), "region", "before", "part"]:
        for path in (regions, run, "../run-x.0"):
            state = state_from(store, {"state": ["DC"], key: [str(path)]})
            assert state.answer.runs[0].bundled and not state.view.regions


@pytest.mark.slow
def test_a_run_that_is_damaged_within_is_named_on_the_page(old_store, monkeypatch):
    def damaged(run, *_):
        raise InputError("It is damaged.", "Restore it.", str(run.path))

    monkeypatch.setattr(old_store.run("spatial"), "rates", lambda *_: damaged(old_store.run("spatial")))
    state = ViewState(old_store, View(run="spatial"), area="11001")
    page = page_for(state)
    assert "It is damaged" in words_in(page) and str(old_store.folder) not in words_in(page)
    state.choose(run="direct")
    assert "It is damaged" not in words_in(page) and "Life expectancy at birth" in words_in(page)


def test_serve_keeps_to_loopback_unless_told_otherwise(cli, monkeypatch, write):
    calls = []
    monkeypatch.setattr(pn, "serve", lambda _, **options: calls.append(options))
    assert "Warning" not in cli("serve").err and not is_shared()
    assert "Warning" in cli("serve", "--address", "0.0.0.0").err and is_shared()
    assert [cli("serve", flag, value).code for flag, value in [("--address", ""), ("--basic-auth", "none")]] == [2, 2]
    assert not is_read_only()
    cli("serve", "--read-only", "--basic-auth", write('{"ana": "secret"}', "users.json"))
    assert [call["address"] for call in calls] == ["127.0.0.1", "0.0.0.0", "127.0.0.1"]
    assert is_read_only() and calls[-1]["basic_auth"] == {"ana": "secret"}
