"""Replications on a Dask cluster, with a real scheduler and workers on this machine."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

import microsim
from tests.helpers.saving import tiny
from tests.helpers.slow_run import ARGUMENTS, OPTIONS, wait_until
from tests.helpers.studies import assert_same, assert_same_files, toy


@contextmanager
def machines(folder):
    """A client, and a function that starts a worker. Everything is on loopback."""
    distributed = pytest.importorskip("distributed")
    file = ["--scheduler-file", str(folder / "scheduler.json")]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *file]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        wait_until((folder / "scheduler.json").exists, start("scheduler", "--port", "0"))
        client = stack.enter_context(
            distributed.Client(scheduler_file=file[1], set_as_default=False)
        )
        yield client, lambda: start("worker", "--nthreads", "1", "--no-nanny")


@pytest.fixture
def cluster(tmp_path_factory):
    with machines(tmp_path_factory.mktemp("cluster")) as (client, start_worker):
        workers = [start_worker() for _ in range(2)]
        client.wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.long
def test_machines_without_this_release_are_named(tmp_path, monkeypatch):
    """A package of the same name in their working directory hides the real one from them."""
    hiding = tmp_path / "microsim" / "__init__.py"
    hiding.parent.mkdir()
    hiding.write_text("raise ModuleNotFoundError(name='microsim')")
    with machines(tmp_path) as (client, start_worker):
        with pytest.raises(microsim.InputError, match=r"scheduler lacks disability-.*pip install"):
            microsim.run(toy(), replications=2, scheduler=client)
        hiding.write_text("")
        hiding.with_name("release.py").write_text("def release(): return 'an older one'")
        start_worker()
        client.wait_for_workers(1, timeout=120)
        with pytest.raises(microsim.InputError, match=r"worker at \S+ has another release"):
            microsim.run(toy(), replications=2, scheduler=client)
        monkeypatch.setattr("microsim.execution.cluster._check_machines", lambda *_: None)
        with pytest.raises(microsim.InputError, match="joined later has another release"):
            microsim.run(toy(), replications=2, scheduler=client)


@pytest.mark.long
def test_a_cluster_gives_the_same_bytes_even_when_a_worker_is_killed(cluster, cli, whole, tmp_path):
    client, workers = cluster
    assert cli(*ARGUMENTS, "--scheduler", client.scheduler.address).status == 0
    assert_same_files(whole, tmp_path / "results")
    made = client.run_on_scheduler(
        lambda dask_scheduler: dict(dask_scheduler.task_prefixes["study"].state_counts)
    )
    assert made["memory"] == 1

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("microsim.execution.cluster.release", lambda: "one line differs")
        with pytest.raises(microsim.InputError, match="has another release"):
            microsim.run(toy(), replications=2, scheduler=client)

    def kill_midway(done, total):
        if done == 8:
            os.kill(workers[0].pid, signal.SIGKILL)

    microsim.run(
        **OPTIONS, scheduler=client, progress=kill_midway, out=tmp_path / "killed", report=False
    )
    assert workers[0].poll() == -signal.SIGKILL
    assert_same_files(whole, tmp_path / "killed")


def test_a_cluster_in_this_process_gives_the_same_results_and_is_left_open(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False,
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        set_as_default=False,
    ) as client:
        results = microsim.run(tiny(), replications=6, scheduler=client)
        assert client.status == "running"
        monkeypatch.setattr("microsim.execution.cluster.release", lambda: "one line differs")
        with pytest.raises(microsim.InputError, match="scheduler has another release"):
            microsim.run(tiny(), replications=2, scheduler=client)
    assert_same(results, microsim.run(tiny(), replications=6))


def test_a_scheduler_is_an_address_or_a_client():
    with pytest.raises(microsim.InputError, match="must be an address"):
        microsim.run(tiny(), replications=2, scheduler=8786)
