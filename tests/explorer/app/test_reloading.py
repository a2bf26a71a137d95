"""Every kind of job outlives a reload of its page. The worker's answers are made up, so nothing is fetched."""

import threading
from types import SimpleNamespace
from urllib.parse import parse_qs

import panel as pn
import pytest

from estimation import simulate
from explorer.app.address import query_of, state_from
from explorer.app.export_button import ExportButton
from explorer.app.report_button import ReportButton
from explorer.app.state import ViewState
from explorer.app.tabs.own_data import OwnDataTab
from explorer.app.tabs.refit_form import RefitForm
from explorer.jobs import runner
from explorer.jobs.messages import Done
from explorer.render.screen_outlines import Outlines
from tests.explorer.visiting import buttons, click, drop, words_in
from tests.explorer.working import wait_until

CHECKED = {"problem": "", "shortfall": False, "states": ["11"], "causes": []}
CHECKED |= {"warnings": [], "files": [], "together": [], "assumptions": []}


@pytest.fixture
def worker(small_atlas, monkeypatch):
    """It is half way through each job until `answer` gives the result. The last page to follow a job is polled."""
    polls = []
    results = []
    is_answered = threading.Event()

    def converse(job, process, saved):
        job.stage, job.share = "Half way", 0.5
        assert is_answered.wait(60)
        is_answered.clear()
        return Done(results.pop())

    def follow(poll, _):
        polls[:] = [poll]
        return SimpleNamespace(stop=polls.clear)

    def answer(result):
        results.append(result)
        is_answered.set()
        wait_until(lambda: not polls or polls[0]())

    monkeypatch.setattr(runner, "ready_worker", lambda: None)
    monkeypatch.setattr(runner.Job, "_converse", converse)
    monkeypatch.setattr(type(pn.state), "add_periodic_callback", staticmethod(follow))
    return SimpleNamespace(answer=answer, polls=polls)


def reloaded(state, build, worker, result):
    """Build the page anew from its address, see the job's progress, and let the job end."""
    worker.polls.clear()
    state = state_from(state.store, parse_qs(query_of(state)[1:]))
    page = build(state)
    assert buttons(page, "Cancel")
    wait_until(lambda: worker.polls[0]() or "Half way" in words_in(page))
    worker.answer(result)
    assert not buttons(page, "Cancel") and "job=" not in query_of(state)
    return state, page


def own_data(state):
    return OwnDataTab(state, Outlines(state.pick)).layout


@pytest.mark.parametrize(
    ("kind", "label", "result"),
    [
        (ReportButton, "Make a report for Delaware", b"zip"),
        (ExportButton, "Export the data for Delaware", ("de", b"zip")),
    ],
)
def test_a_report_or_an_export_is_offered(worker, old_store, kind, label, result):
    state = state_from(old_store, {"state": ["DE"]})
    click(kind(state).layout, label)
    _, page = reloaded(state, lambda state: kind(state).layout, worker, result)
    (save,) = page.select(pn.widgets.FileDownload)
    assert save.visible and save.callback().getvalue() == b"zip"


@pytest.mark.parametrize("label", ["Download them", "Use practice data"])
def test_counts_are_chosen_in_the_form(worker, old_store, label):
    def form(state):
        made = RefitForm(state)
        made.show()
        made._download.visible = True  # The small atlas has no public counts.
        return made.layout

    state = state_from(old_store, {"state": ["DC"], "tab": ["refit"]})
    click(form(state), label)
    old_store.save_dataset("New", simulate(["DC"], "2019"))
    _, page = reloaded(state, form, worker, "New")
    assert "The counts are ready" in words_in(page)
    assert [picker.value for picker in page.select(pn.widgets.Select) if picker.label == "Counts"] == ["New"]


def test_a_check_asks_for_its_files_again(worker, old_store):
    state = ViewState(old_store, tab="data")
    page = own_data(state)
    drop(page, "deaths.csv", b"deaths")
    click(page, "Check these files")
    assert "Drop them in again" in words_in(reloaded(state, own_data, worker, CHECKED)[1])


@pytest.mark.parametrize("causes", [[], ["Heart disease"]])
def test_an_upload_is_mapped(worker, old_store, monkeypatch, causes):
    state = ViewState(old_store, tab="data")
    page = own_data(state)
    drop(page, "deaths.csv", b"deaths")
    click(page, "Check these files")
    worker.answer(CHECKED | {"causes": causes})
    click(page, "Fit and map")
    opened = []
    monkeypatch.setattr(OwnDataTab, "_finish_causes", lambda _, name: opened.append(name))
    state, _ = reloaded(state, own_data, worker, "spatial")
    assert (opened == ["spatial"]) if causes else (state.view.run, state.tab) == ("spatial", "explore")
