"""A fit that is begun before it is asked for."""

import io
import pickle
import queue

import pytest

from estimation import FitOptions, Store, View, fit, query, simulate
from explorer.jobs import head_start
from explorer.jobs.messages import Done, Failed, LikelyFit, Progressed, Request
from explorer.jobs.working import _Worker

pytestmark = pytest.mark.slow
OPTIONS = {"model": "direct", "draws": 20}


class Bench:
    """A worker in this process, with the fits that it has finished and what it has said."""

    def __init__(self, store, monkeypatch):
        self.store = store
        self.finished = []
        self.waiting = queue.Queue()
        self._replies = io.BytesIO()
        self._worker = _Worker(self._replies)
        fit_counts = head_start.fit_counts
        monkeypatch.setattr(head_start, "_begun", {})
        monkeypatch.setattr(head_start, "fit_counts", lambda *given: self._counted(fit_counts(*given)))

    def _counted(self, fitted):
        self.finished.append(fitted.options)
        return fitted

    def request(self, **changes):
        step = {"dataset": "practice", "name": "refit", "options": OPTIONS | changes}
        return Request(self.store.folder, self.store.atlas, [("fit", step)])

    def begin(self, dataset="practice"):
        self._worker.begin(LikelyFit(self.store.folder, self.store.atlas, dataset, OPTIONS), self.waiting)

    def do(self, request):
        self._worker.do(request)
        return self.said()[-1]

    def said(self):
        stream = io.BytesIO(self._replies.getvalue())
        return [pickle.load(stream) for _ in iter(lambda: stream.tell() < len(stream.getvalue()), False)]


@pytest.fixture(scope="module")
def counts():
    return [simulate(["DC"], "2019", seed) for seed in range(2)]


@pytest.fixture
def bench(tmp_path, monkeypatch, counts):
    store = Store(tmp_path / "store", atlas=tmp_path / "none")
    store.save_dataset("practice", counts[0])
    return Bench(store, monkeypatch)


def test_it_stores_and_says_nothing_until_it_is_asked_for_and_then_gives_the_usual_run(bench):
    bench.begin()
    assert len(bench.finished) == 1 and not bench.said() and not bench.store.runs()
    assert bench.do(bench.request()) == Done("refit")
    assert len(bench.finished) == 1
    fit(bench.store, "practice", "usual", FitOptions(**OPTIONS))
    assert query(bench.store, View("refit")).table.equals(query(bench.store, View("usual")).table)


def test_it_is_not_used_for_other_settings(bench):
    bench.begin()
    bench.do(bench.request(seed=1))
    assert [options.seed for options in bench.finished] == [0, 1]


def test_counts_are_laid_out_again_only_for_a_setting_that_bears_on_them(bench):
    def is_laid_out_for(name, **changes):
        before = len(bench.said())
        request = bench.request(states=("DC",), model="spatial", **changes)
        request.steps[0][1]["name"] = name
        assert bench.do(request) == Done(name)
        return Progressed("Preparing the counts", 1) in bench.said()[before:]

    assert is_laid_out_for("first")
    assert not is_laid_out_for("again", seed=1)
    assert is_laid_out_for("other", years="2019")
    fit(bench.store, "practice", "usual", FitOptions(("DC",), draws=20, seed=1))
    assert query(bench.store, View("again")).table.equals(query(bench.store, View("usual")).table)


def test_it_is_not_used_once_its_counts_are_replaced_or_removed(bench, counts):
    bench.begin()
    bench.store.save_dataset("practice", counts[1], replace=True)
    bench.do(bench.request())
    assert bench.store.run("refit").info.fingerprint == counts[1].fingerprint != counts[0].fingerprint
    bench.begin()
    bench.store.remove("dataset", "practice")
    assert isinstance(bench.do(bench.request()), Failed)


def test_it_gives_way_to_another_job_but_goes_on_aloud_for_its_own(bench):
    bench.waiting.put(bench.request(seed=1))
    bench.begin()
    assert not bench.finished and not bench.said()
    bench.waiting.queue[0] = bench.request()
    bench.begin()
    assert bench.finished and Progressed("Preparing the counts", 1) in bench.said()


def test_its_failure_is_kept_quiet(bench):
    bench.begin("none")
    assert not bench.finished and not bench.said()
