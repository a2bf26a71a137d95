"""A visitor's work is neither lost nor kept against their will, and their uploads are not kept at all."""

import gc
import io
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from types import SimpleNamespace

import panel as pn
import pytest

from estimation import Store, View
from explorer.app.report_button import ReportButton
from explorer.app.state import ViewState
from explorer.app.tabs.own_data import OwnDataTab
from explorer.app.tabs.refit import RefitTab
from explorer.jobs.runner import Job
from explorer.render.screen_outlines import Outlines
from tests.explorer.visiting import buttons, click, drop, words_in
from tests.explorer.working import wait_until, worker_paused
from tests.samples import csv, rows

pytestmark = pytest.mark.usefixtures("small_atlas")
# By sex, as in the browser's test of an upload, so that the two fits share compiled code.
DEATHS = csv(rows("11001", level=0.8, sex="female"), rows("11001", level=1.2, sex="male")).encode()
# A server whose worker is in the middle of reading an upload. Both are real, but the reader never returns.
SERVER = """
import subprocess, sys
from estimation import Store
from explorer.jobs.runner import Job
stalling = "import time, explorer.jobs.tasks as tasks, explorer.jobs.worker as worker; "
stalling += "tasks.check_files = lambda *_, **__: time.sleep(99); worker.main()"
start = subprocess.Popen
subprocess.Popen = lambda _, **options: start([sys.executable, "-c", stalling], **options)
Job(Store(sys.argv[1]), [("check", {"files": {"names.csv": b"Ana"}, "reading": {}})]).start().wait(99)
"""


@pytest.fixture
def finish(monkeypatch):
    """Gives a function that waits for every job, and lets the page that asked last show the outcome."""
    polls = []
    jobs = []
    start = Job.start

    def start_and_note(job):
        jobs.append(start(job))
        return job

    def add_periodic_callback(poll, _):
        polls[:] = [poll]
        return SimpleNamespace(stop=polls.clear)

    def finish():
        assert all(job.wait(180) for job in jobs)
        while polls:
            polls[0]()

    monkeypatch.setattr(Job, "start", start_and_note)
    monkeypatch.setattr(type(pn.state), "add_periodic_callback", staticmethod(add_periodic_callback))
    finish.close_page = polls.clear
    return finish


@pytest.fixture
def store(tmp_path, monkeypatch):
    """The temporary folder is beside it, so that a test can search both."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return Store(tmp_path / "store")


def tab_of(kind, store, view=None):
    state = ViewState(store, view or View(state="11"))
    tab = kind(state, Outlines(state.pick))
    state.param.watch(lambda _: tab.show(), "stored")
    tab.show()
    return tab


def checked(store, finish, content=DEATHS):
    page = tab_of(OwnDataTab, store).layout
    drop(page, "deaths.csv", content)
    click(page, "Check these files")
    finish()
    return page


def own_names(store):
    return store.contents().query("not bundled")["name"].tolist()


def test_an_upload_is_on_disk_only_while_it_is_read(store, finish, tmp_path):
    page = checked(store, finish)
    assert "Ready to fit" in words_in(page)
    assert not list(tmp_path.rglob("*.csv"))


def test_a_shortfall_can_be_confirmed_for_those_files_alone(store, finish):
    confirm, short = "These deaths are complete: check again", csv(rows("11001", year="2019", level=0.4)).encode()
    assert not buttons(checked(store, finish), confirm)
    page = checked(store, finish, short)
    assert "Not ready to fit" in words_in(page)
    click(page, confirm)
    finish()
    assert "Ready to fit" in words_in(page) and not buttons(page, confirm)
    drop(page, "deaths.csv", short + b"\n")
    click(page, "Check these files")
    finish()
    assert "Not ready to fit" in words_in(page) and buttons(page, confirm)


def test_a_queued_fit_outlives_its_page_and_the_loss_of_its_name(store, finish, tmp_path, old_store):
    page = checked(store, finish)
    with worker_paused():
        click(page, "Fit and map")
        finish.close_page()
        del page
        gc.collect()
        meanwhile = words_in(tab_of(OwnDataTab, store).layout)
        store.save_dataset("My data", old_store.dataset("practice"))
    finish()
    assert "My data" in store.runs()
    assert store.run("My data").info.dataset == "My data-2"
    assert "“My data” is not finished" in meanwhile
    assert not list(tmp_path.rglob("*.csv"))


def test_a_fit_that_fails_after_its_page_closed_says_so_and_saves_nothing(store, finish):
    step = {"files": {"deaths.csv": DEATHS}, "reading": {}, "name": "Elsewhere", "states": ["OH"]}
    job = Job(store, [("load_and_fit", step)], "Elsewhere").start()
    finish()
    assert "“Elsewhere” failed after its page was closed" in words_in(tab_of(OwnDataTab, store).layout)
    assert not own_names(store)
    job.is_seen = True  # Or the pages of later tests would tell of it.


def test_a_report_is_never_offered_under_another_state(store, finish):
    state = ViewState(store, View(state="11"))
    page = ReportButton(state).layout
    (save,) = page.select(pn.widgets.FileDownload)
    click(page, "Make a report for District of Columbia")
    finish()
    assert save.visible
    state.choose(state="10")
    assert not save.visible and "Ready" not in words_in(page)
    state.choose(state="11")
    assert save.visible and save.label == "Save the report for District of Columbia"
    assert "report.pdf" in zipfile.ZipFile(io.BytesIO(save.callback().getvalue())).namelist()


def test_cancel_leaves_no_dataset(store, finish):
    page = checked(store, finish)
    click(page, "Fit and map")
    wait_until(lambda: list(store.folder.glob("dataset-*")))
    click(page, "Cancel")
    finish()
    assert "Canceled. Nothing was saved." in words_in(page)
    assert not list(store.folder.iterdir())


@pytest.fixture
def refit_page(old_store, monkeypatch):
    monkeypatch.setattr("explorer.app.tabs.refit.ready_worker", lambda: None)
    return lambda: tab_of(RefitTab, old_store).layout


def test_a_double_click_removes_nothing(refit_page, old_store):
    page, before = refit_page(), own_names(old_store)
    pressed = buttons(page, "Remove")[0]
    for _ in range(2):
        pressed.clicks += 1
    assert own_names(old_store) == before
    click(page, "Keep it")
    assert not buttons(page, "Remove for good?")


def test_runs_datasets_and_damaged_files_can_be_removed(refit_page, old_store):
    next(old_store.folder.glob("run-direct.*")).write_bytes(b"")
    page = refit_page()
    while buttons(page, "Remove"):
        click(page, "Remove")
        click(page, "Remove for good?")
    assert [path.name.split("-")[0] for path in old_store.folder.glob("*.duckdb")] == ["validation"]
    assert "damaged" not in words_in(page)


def test_an_upload_does_not_outlive_a_closed_terminal(tmp_path):
    command = [sys.executable, "-c", SERVER, tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as server:
        wait_until(lambda: list(tmp_path.rglob("names.csv")) or server.poll() is not None)
        assert server.poll() is None
        os.killpg(server.pid, signal.SIGHUP)
        server.communicate(timeout=60)  # The worker holds the other end of the pipe for as long as it lives.
    assert not list(tmp_path.rglob("names.csv"))


def test_an_upload_that_a_power_cut_left_goes_when_the_store_is_next_opened(tmp_path):
    left = tmp_path / "unfinished-0123456789abcdef"
    left.mkdir()
    left.with_suffix(".lock").touch()
    (left / "names.csv").write_bytes(b"Ana")
    Store(tmp_path)
    assert not list(tmp_path.iterdir())
