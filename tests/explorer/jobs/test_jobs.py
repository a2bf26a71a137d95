"""Jobs, done by the real worker process."""

import subprocess
import sys

import pytest

from estimation import InputError, Store
from explorer.jobs.runner import MOST_WAITING, Job, ready_worker
from tests.explorer.working import wait_until, worker_paused

pytestmark = pytest.mark.slow


def start_practice(store, name):
    return Job(store, [("simulate", {"name": name, "states": ["DC"], "years": "2019"})]).start()


def start_fit(store, dataset):
    step = {"dataset": dataset, "name": "refit", "options": {"model": "direct", "draws": 20}}
    return Job(store, [("fit", step)]).start()


def test_jobs_take_turns_fail_in_words_and_survive_a_dead_worker(tmp_path):
    store = Store(tmp_path)
    with worker_paused():
        doomed = start_practice(store, "doomed")
        wait_until(lambda: doomed.status == "running")
        dropped = start_practice(store, "dropped")
        dropped.cancel()
        ready_worker().kill()
    refused = start_fit(store, "none")
    kept = start_practice(store, "kept")
    assert all(job.wait(120) for job in (doomed, dropped, refused, kept))
    assert [job.status for job in (doomed, dropped, refused, kept)] == ["failed", "cancelled", "failed", "done"]
    assert "stopped unexpectedly" in doomed.error
    assert "There is no dataset 'none'" in refused.error
    assert list(store.datasets()) == ["kept"]


def test_one_worker_does_each_job_with_the_atlas_of_its_own_store(tmp_path, old_store):
    with_counts = start_fit(Store(tmp_path / "first", atlas=old_store.folder), "practice")
    without = start_fit(Store(tmp_path / "second"), "practice")
    assert with_counts.wait(120) and without.wait(120)
    assert (with_counts.status, with_counts.error) == ("done", "")
    assert "There is no dataset 'practice'" in without.error


def test_only_so_many_jobs_wait_and_a_cancelled_one_makes_room(tmp_path):
    store = Store(tmp_path)
    with worker_paused():
        running = start_fit(store, "none")
        wait_until(lambda: running.status == "running")
        waiting = [start_fit(store, "none") for _ in range(MOST_WAITING)]
        with pytest.raises(InputError, match="are waiting already"):
            start_fit(store, "none")
        waiting[0].cancel()
        for job in [start_fit(store, "none"), *waiting]:
            job.cancel()
    assert running.wait(120)


def test_a_worker_does_not_outlive_its_server():
    code = (
        "import time; from explorer.jobs.runner import ready_worker; print(ready_worker().pid, flush=True); "
        "time.sleep(99)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        assert int(server.stdout.readline()) != server.pid
        server.kill()
        # The worker holds the other end of this pipe for as long as it lives.
        server.communicate(timeout=60)
