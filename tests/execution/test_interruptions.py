"""Runs that are stopped, resumed, extended, or spread over a cluster."""

import json
import os
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

import microsim
from microsim.execution import checkpoint
from microsim.execution.checkpoint import open_checkpoint
from tests.helpers.studies import COMMAND, assert_same, assert_same_files, toy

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
#: The command, held up in its sixth replication, so that it cannot finish before it is stopped.
STALLING = """
import pathlib, signal, time
from microsim.cli import main
from microsim.simulation.job import Job

def replicate(job, replication, *more, usual=Job.replicate):
    if replication == 5:
        pathlib.Path("stalled").touch()
        time.sleep(90)
    return usual(job, replication, *more)

Job.replicate = replicate
# A shell's background jobs are born ignoring Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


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
    with subprocess.Popen(
        [sys.executable, "-c", STALLING, *ARGUMENTS, "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        wait_until((tmp_path / "stalled").exists, process)
        (tmp_path / "stalled").unlink()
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


@pytest.mark.long
def test_fifty_kills_leave_the_old_results_or_the_new_and_resume_alike(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.helpers.killing", tmp_path, "50"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    tally = json.loads(done.stdout)
    assert tally["killed"] == 50 and min(tally["while writing"], tally["left new"]) >= 5


def interrupted(study, out, after, **options):
    def stop(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        microsim.run(study, replications=9, out=out, progress=stop, **options)


def started_from(study, out, **options):
    seen = []
    results = microsim.run(
        study, out=out, report=False, progress=lambda done, _: seen.append(done), **options
    )
    assert_same(results, microsim.run(study, replications=options["replications"]))
    return seen[0]


def test_unfinished_runs_are_kept_from_other_studies_and_each_resumes(tmp_path, caplog):
    out = tmp_path / "out"
    interrupted(toy(seed=1), out, 3)
    interrupted(toy(seed=2), out, 4)
    assert "3 replications of an unfinished run of another study" in caplog.text
    assert "out.partial.previous." in caplog.text
    microsim.run("spain", out=out, report=False)
    assert started_from(toy(seed=2), out, replications=9, resume=True) == 4
    interrupted(toy(seed=3), out, 2)
    assert started_from(toy(seed=1), out, replications=9, resume=True) == 3
    assert started_from(toy(seed=3), out, replications=9, resume=True) == 2
    assert not list(tmp_path.glob("*partial*"))


def test_forgetting_to_resume_loses_nothing_unless_told_to(tmp_path):
    out = tmp_path / "out"
    interrupted(toy(), out, 6)
    assert started_from(toy(), out, replications=2) == 0
    assert started_from(toy(), out, replications=9, resume=True) == 6
    interrupted(toy(seed=1), out, 3)
    microsim.run(toy(seed=2), out=out, report=False, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_run_resumes_on_another_processor(tmp_path):
    options = {"persons": 1000, "uncertainty": "parameters", "scenarios": "baseline"}
    microsim.run(**options, replications=2, out=tmp_path / "results", report=False)
    done = subprocess.run(
        [
            *COMMAND,
            "run",
            "--replications=3",
            "--resume",
            "--no-report",
            "--scenario=baseline",
            "--persons=1000",
            "--uncertainty=parameters",
        ],
        env=os.environ | {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "resuming after 2 replications" in done.stderr


def test_a_checkpoint_is_written_in_pieces_and_by_its_plain_path(tmp_path, monkeypatch):
    """SQLite's limit is lowered to meet a small study, and every URI has a server in it."""
    connect = sqlite3.connect

    def limited(*arguments, **options):
        database = connect(*arguments, **options)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 2000)
        return database

    monkeypatch.setattr(sqlite3, "connect", limited)
    monkeypatch.setattr(checkpoint, "_PIECE", 199)
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server/share{path}")
    out = tmp_path / "50% of #1?" / "out"
    interrupted(toy(), out, 3)
    assert started_from(toy(), out, replications=5, resume=True) == 3
    assert started_from(toy(), out, replications=7, resume=True) == 5


def test_slow_checkpoints_are_written_less_often(tmp_path, monkeypatch):
    """On this clock a replication takes a second, and a write two."""
    clock, rows, writes = SimpleNamespace(now=0), checkpoint._rows, []

    def slow(replication, name, array):
        if (replication, name) == (-1, "stocks_by_age"):
            clock.now += 2
            writes.append(clock.now)
        return rows(replication, name, array)

    def tick(done, total):
        clock.now += 1

    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(checkpoint, "_rows", slow)
    microsim.run(toy(), replications=45, out=tmp_path / "out", report=False, progress=tick)
    assert writes[:4] == [3, 25, 47, 53]


def test_a_checkpoint_with_a_changed_number_is_refused(tmp_path):
    microsim.run(toy(), replications=3, out=tmp_path, report=False)
    with closing(sqlite3.connect(tmp_path / "checkpoint.sqlite")) as database, database:
        database.execute("UPDATE pieces SET data = zeroblob(length(data)) WHERE replication = -1")
    with pytest.raises(microsim.InputError, match="is damaged"):
        microsim.run(toy(), replications=5, out=tmp_path, resume=True)


def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "saved" / "format-1", tmp_path / "saved")
    shutil.copy(folder / "results" / "checkpoint.sqlite", tmp_path / "out.partial")
    assert checkpoint.contents_of(tmp_path / "out.partial").replications > 0
    started_from(folder / "study.toml", tmp_path / "out", replications=9, resume=True)
    assert started_from(folder / "study.toml", tmp_path / "out", replications=11, resume=True) == 9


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
