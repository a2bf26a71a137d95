import os
import signal
import subprocess
import sys
import time

import pytest

from estimation import InputError, Store
from explorer.jobs import runner
from explorer.jobs.runner import Job


def test_jobs_take_turns_fail_in_words_and_survive_a_dead_worker(tmp_path):
    def practice(name):
        return Job(tmp_path, [("simulate", {"name": name, "states": ["DC"], "years": "2019"})]).start()

    doomed, dropped = practice("doomed"), practice("dropped")
    while doomed.status != "running":
        time.sleep(0.01)
    dropped.cancel()
    runner.ready_worker().kill()
    refused, kept = Job(tmp_path, [("fit", {"dataset": "none", "name": "x", "options": {}})]).start(), practice("kept")
    assert all(job.wait(120) for job in (doomed, dropped, refused, kept))
    runner.ready_worker().kill()
    assert [job.status for job in (doomed, dropped, refused, kept)] == ["failed", "cancelled", "failed", "done"]
    assert "stopped unexpectedly" in doomed.error
    assert "There is no dataset 'none'" in refused.error
    assert list(Store(tmp_path).datasets()) == ["kept"]


def test_only_so_many_jobs_wait_and_a_cancelled_one_makes_room(tmp_path):
    def start():
        return Job(tmp_path, [("simulate", {})]).start()

    with runner._turn:
        jobs = [start() for _ in range(runner.MOST_WAITING)]
        with pytest.raises(InputError, match="are waiting already"):
            start()
        jobs[0].cancel()
        for job in [start(), *jobs]:
            job.cancel()


def test_a_worker_does_not_outlive_its_server():
    code = (
        "import time; from explorer.jobs.runner import ready_worker; print(ready_worker().pid, flush=True); "
        "time.sleep(99)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        assert int(server.stdout.readline()) != server.pid
        os.kill(server.pid, signal.SIGKILL)
        # The worker holds the other end of this pipe for as long as it lives.
        server.communicate(timeout=60)
