"""Runs that are stopped, resumed, extended, or spread over a cluster."""

import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import microsim
from microsim.simulation.checkpoint import open_checkpoint
from tests.studies import COMMAND, assert_same, assert_same_files, toy

OPTIONS = {
    "scenarios": ["baseline", "remain-3"],
    "persons": 2_000_000,
    "replications": 24,
    "uncertainty": "parameters",
}
ARGUMENTS = [
    "run",
    "--scenario",
    "baseline",
    "--scenario",
    "remain-3",
    "--persons",
    "2000000",
    "--replications",
    "24",
    "--uncertainty",
    "parameters",
    "--no-report",
]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "out"
    microsim.run(**OPTIONS, out=folder, report=False)
    return folder


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def resumed_after(cli, whole, tmp_path):
    done = cli(*ARGUMENTS, "--resume")
    assert done.status == 0
    assert_same_files(whole, tmp_path / "results")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results"]
    return int(re.search(r"resuming after (\d+)", done.err)[1])


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_same_bytes(stop, cli, whole, tmp_path):
    partial = tmp_path / "results.partial"
    with subprocess.Popen(
        [*COMMAND, *ARGUMENTS, "--workers", "1"], stderr=subprocess.PIPE, text=True
    ) as process:
        # The file outgrows its first replication only once that one has been committed.
        wait_until(lambda: partial.exists() and partial.stat().st_size > 800_000, process)
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert not (tmp_path / "results").exists()
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert "--resume" in said and "Traceback" not in said
    assert 0 < resumed_after(cli, whole, tmp_path) < 24


def test_a_run_that_fills_the_disk_resumes_to_the_same_bytes(cli, whole, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    done = subprocess.run(
        [*COMMAND, *ARGUMENTS], preexec_fn=small_disk, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "--resume" in done.stderr and "Traceback" not in done.stderr
    assert resumed_after(cli, whole, tmp_path) > 0


def test_a_finished_run_is_extended_without_redoing_it(tmp_path):
    out, seen = tmp_path / "out", []
    microsim.run(toy(), replications=5, out=out, report=False)
    microsim.report(out)
    longer = microsim.run(
        toy(),
        replications=12,
        out=out,
        resume=True,
        report=False,
        progress=lambda done, _: seen.append(done),
    )
    assert seen[0] == 5
    assert_same(longer, microsim.run(toy(), replications=12))
    with pytest.raises(microsim.InputError, match="has 12 replications"):
        microsim.run(toy(), replications=7, out=out, resume=True)


@pytest.mark.parametrize(
    "changed",
    [
        toy(seed=1),
        toy(simulation={"seed": 4}),
        toy(simulation={"persons": 10}),
        toy(scenarios={"base": {"stay_autonomous": 1.1}}),
    ],
    ids=["input", "seed", "persons", "scenario"],
)
def test_a_changed_study_is_not_resumed(changed, tmp_path):
    earlier = microsim.run(toy(), replications=3, out=tmp_path / "out", report=False)
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run(changed, replications=6, out=tmp_path / "out", resume=True)
    assert_same(earlier, microsim.load(tmp_path / "out"))
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_checkpoint_in_use_or_a_strangers_file_is_left_alone(tmp_path):
    with (
        open_checkpoint(tmp_path / "a.partial", ""),
        pytest.raises(microsim.InputError, match="another run"),
    ):
        microsim.run(toy(), replications=2, out=tmp_path / "a")
    (tmp_path / "b.partial").write_text("my notes")
    with pytest.raises(microsim.InputError, match="not a checkpoint"):
        microsim.run(toy(), replications=2, out=tmp_path / "b")
    assert (tmp_path / "b.partial").read_text() == "my notes"


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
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
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(
            distributed.Client(scheduler_file=file[1], set_as_default=False)
        )
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_gives_the_same_bytes_even_when_a_worker_is_killed(cluster, cli, whole, tmp_path):
    client, workers = cluster
    assert cli(*ARGUMENTS, "--scheduler", client.scheduler.address).status == 0
    assert_same_files(whole, tmp_path / "results")
    made = client.run_on_scheduler(
        lambda dask_scheduler: dict(dask_scheduler.task_prefixes["study"].state_counts)
    )
    assert made["memory"] == 1

    def kill_midway(done, total):
        if done == 8:
            os.kill(workers[0].pid, signal.SIGKILL)

    microsim.run(
        **OPTIONS, scheduler=client, progress=kill_midway, out=tmp_path / "killed", report=False
    )
    assert workers[0].poll() == -signal.SIGKILL
    assert_same_files(whole, tmp_path / "killed")
