"""Work on a Dask cluster."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

from estimation import FitOptions, InputError, Store, ValidationOptions, fit, validate
from estimation.pipeline.runners import runner_for
from estimation.pipeline.tasks import Task

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as started:
        yield started


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(hawaii, cluster, tmp_path):
    here, there = Store(tmp_path / "here"), Store(tmp_path / "there")
    for store in (here, there):
        store.save_dataset("hawaii", hawaii.dataset("hawaii"))
    options, killed = ValidationOptions(studies=("shrink",), models=("default",), sizes=(1000, 5000), repeats=3), []

    def kill_a_busy_worker(stage, done, total):
        if "Shrinking" in stage and done == 1:
            with Client(cluster, set_as_default=False) as client:
                busy, processes = client.processing(), client.run(os.getpid)
            killed.append(processes[max(busy, key=lambda worker: len(busy[worker]))])
            os.kill(killed[0], signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

    remote = validate(there, "hawaii", options, kill_a_busy_worker, cluster.scheduler_address).table("shrink")
    assert killed
    assert remote.equals(validate(here, "hawaii", options).table("shrink"))

    run = fit(there, "hawaii", "islands", FitOptions(rule="chiang"), scheduler=cluster.scheduler_address)
    stratum = "2019-2023", "all", "both", 0
    assert run.draws(*stratum).equals(hawaii.run("islands").draws(*stratum))


def test_a_workers_refusal_arrives_whole(cluster):
    def refuse(progress):
        raise InputError("It is wrong.", "Mend it.", "deaths.csv", 3)

    with runner_for(cluster.scheduler_address) as runner, pytest.raises(InputError, match=r"deaths\.csv, line 3"):
        runner.results("Trying", [Task(refuse, ())], lambda *_: None)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:1", "nonsense://"])
def test_a_missing_scheduler_is_named(hawaii, cli, monkeypatch, address):
    monkeypatch.setattr("estimation.pipeline.cluster.SECONDS_TO_CONNECT", 0.2)
    result = cli("fit", "hawaii", "--scheduler", address, "--store", hawaii.folder)
    assert result.code == 2
    assert "No Dask scheduler answers" in result.err
