import importlib.util
import os
import signal
import socket

import pytest

import fishdb
from fishdb.jobs.runs import workers
from tests.jobs.runs.scripts.samples import CATCH, SHARES, run_script
from tests.support import import_text, unavailable

GRID = {"catch_cv": [n / 100 for n in range(12)]}
BOOTSTRAP = {"interval": "bootstrap", "replicates": 20_000}


@pytest.fixture(scope="module")
def cluster():
    if not importlib.util.find_spec("distributed"):
        unavailable("Dask is not installed")
    from distributed import Client, LocalCluster

    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as started,
        Client(started) as client,
    ):
        yield client


def numbers(runs):
    return [run.estimates.to_csv() for run in runs]


@pytest.mark.long
def test_the_numbers_are_the_same_on_any_workers(red_drum, cluster):
    base = red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.5})
    found = []
    for where in ({}, {"workers": 2}, {"cluster": cluster.scheduler.address}):
        runs = red_drum.sweep(
            "tagging-abundance",
            {"catch_cv": [0.1, 0.2, 0.3]},
            stock="cod",
            parameters=BOOTSTRAP,
            **where,
        )
        runs.append(red_drum.run("tagging-abundance", stock="cod", parameters=BOOTSTRAP, **where))
        found.append(numbers([*runs, red_drum.retro(base, peels=2, **where)]))
    assert found[0] == found[1] == found[2]
    assert len(set(found[0])) == 5


@pytest.mark.long
def test_a_sweep_outlives_a_killed_cluster_worker(red_drum, cluster):
    cluster.wait_for_workers(2)
    victim = min(cluster.run(os.getpid).values())

    def kill_a_worker(done, total):
        if done == 1:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    call = {"stock": "cod", "parameters": BOOTSTRAP}
    survived = red_drum.sweep(
        "tagging-abundance", GRID, cluster=cluster.scheduler.address, progress=kill_a_worker, **call
    )
    assert victim not in cluster.run(os.getpid, on_error="ignore").values()
    assert numbers(survived) == numbers(red_drum.sweep("tagging-abundance", GRID, **call))


def test_a_scheduler_that_does_not_answer_is_named(cluster, monkeypatch):
    monkeypatch.setattr(workers, "CLUSTER_WAIT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(fishdb.FishdbError, match="No Dask scheduler answers"):
            list(
                workers.Workers(cluster=f"tcp://127.0.0.1:{ours.getsockname()[1]}").map(max, 1, [2])
            )


def test_a_script_runs_on_a_cluster(local, cluster):
    import_text(local, "catch-at-age", CATCH)
    sweep = {"factor": [165, 330]}
    runs = run_script(local, SHARES, sweep=sweep, cluster=cluster.scheduler.address)
    assert [run.estimates["value"][0] for run in runs] == [11, 22]
