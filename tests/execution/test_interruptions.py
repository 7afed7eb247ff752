"""A command that is stopped, or fills the disk, resumes to the same bytes."""

import os
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import microsim
from microsim.execution.checkpoint import contents_of
from microsim.simulation.job import Job
from tests.helpers.saving import SAVED
from tests.helpers.slow_run import ARGUMENTS, wait_until
from tests.helpers.studies import COMMAND, assert_same_files

#: The command, held up in its sixth replication, so that it cannot finish before it is stopped.
STALLING = """
import pathlib, signal, time
from microsim.cli import main
from microsim.simulation.job import Job

def replicate(job, numbers, *more, usual=Job.replicate_all):
    if 5 in numbers:
        pathlib.Path("stalled").touch()
        time.sleep(90)
    return usual(job, numbers, *more)

Job.replicate_all = replicate
Job.batch_size = 1
# A shell's background jobs are born ignoring Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def resumed_after(cli, whole, tmp_path):
    done = cli(*ARGUMENTS, "--resume")
    assert done.status == 0
    assert_same_files(whole, tmp_path / "results")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results"]
    return int(re.search(r"resuming after (\d+)", done.err)[1])


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.long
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


@pytest.mark.long
def test_a_run_that_fills_the_disk_resumes_to_the_same_bytes(cli, whole, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    done = subprocess.run(
        [*COMMAND, *ARGUMENTS], preexec_fn=small_disk, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "--resume" in done.stderr and "Traceback" not in done.stderr
    assert resumed_after(cli, whole, tmp_path) > 0


@pytest.mark.long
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


def test_ctrl_c_says_how_to_resume_and_saves_what_is_done(cli, monkeypatch):
    def stopped_in_the_third(job, numbers, *arguments, usual=Job.replicate_all):
        if 2 in numbers:
            raise KeyboardInterrupt
        return usual(job, numbers, *arguments)

    monkeypatch.setattr(Job, "replicate_all", stopped_in_the_third)
    monkeypatch.setattr(Job, "batch_size", 1)
    done = cli("run", SAVED / "format-1" / "study.toml")
    assert done.status == 130 and "--resume" in done.err
    assert contents_of(Path("results.partial")).replications == 2
