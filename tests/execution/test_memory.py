"""A study that would not fit in memory is refused before it takes any."""

import os
import re
import resource
import subprocess
import tracemalloc

import pandas as pd
import pytest

import microsim
from microsim import limits, machine
from microsim.api.arguments import open_study
from microsim.execution import executors, memory, replications
from microsim.machine import Room
from tests.helpers.large_studies import enlarged_france
from tests.helpers.saving import tiny
from tests.helpers.studies import COMMAND, assert_same, job_of, toy

GB = 2**30


def allow(monkeypatch, size):
    monkeypatch.setattr(memory, "room", lambda: machine.Room(size, 0, "this machine has"))


def test_a_study_near_the_limits_is_refused_under_a_cap_with_the_memory_that_it_needs(tmp_path):
    names = [f"g{at}" for at in range(32)]
    (tmp_path / "groups.csv").write_text("group,share\n" + "".join(f"{n},0.03125\n" for n in names))
    scenarios = "".join(f"[scenarios.s{at}]\n" for at in range(100))
    text = f"[study]\ngroups = {names}\n[inputs]\ngroups = 'groups.csv'\n{scenarios}"
    (tmp_path / "study.toml").write_text(text)
    done = subprocess.run(
        [*COMMAND, "run", "study.toml"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * GB, 4 * GB)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    said = r"needs about [\d.]+ GB of memory, and `ulimit -v` allows 4.0 GB.*scenarios: 100"
    assert re.search(said, done.stderr) and "--scenario" in done.stderr


@pytest.mark.parametrize(
    "shape",
    [
        {"groups": 500, "method": "prevalence", "scenarios": 20},
        {"groups": 100, "replications": 200},
        {"persons": 10**9, "replications": 1, "costs": True},
    ],
    ids=["prevalence", "replications", "costs"],
)
def test_each_way_of_being_too_large_is_refused(shape, monkeypatch):
    allow(monkeypatch, 3 * GB)
    with pytest.raises(microsim.InputError, match=r"needs about .* this machine has 3\.0 GB"):
        microsim.check(enlarged_france(**shape))


def test_a_question_needs_no_room_for_replications(monkeypatch):
    allow(monkeypatch, GB // 4)
    study = toy(simulation={"replications": 100_000})
    with pytest.raises(microsim.InputError, match=r"simulation\.replications: 100,000"):
        microsim.check(study)
    assert len(microsim.decompose(study).decomposition)


@pytest.mark.long
def test_the_estimate_follows_what_is_allocated(monkeypatch):
    """Without the allowances for libraries and threads, which Python's own count leaves out."""
    for allowance in ("_BASE", "_THREAD", "_PIECES"):
        monkeypatch.setattr(memory, allowance, 0)
    study = enlarged_france(groups=5, scenarios=4, replications=10, persons=100)
    need = memory.of_microsimulation(job_of(study)).peak()
    microsim.run(study, scenarios="s0", replications=2)
    tracemalloc.start()
    microsim.run(study, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < need < 2.5 * peak


def test_fewer_workers_run_when_memory_is_short_and_give_the_same(monkeypatch):
    study, used = tiny(simulation={"replications": 5}), []
    whole, need = microsim.run(study), memory.of_microsimulation(job_of(study))
    allow(monkeypatch, need.held + 2.5 * need.per_worker)
    pool = executors.ThreadPoolExecutor
    monkeypatch.setattr(executors, "ThreadPoolExecutor", lambda n, **_: used.append(n) or pool(n))
    assert_same(whole, microsim.run(study, workers=8))
    assert used == [2]


@pytest.mark.parametrize(("room", "ahead"), [(0, 2), (GB, 4)])
def test_large_replications_do_not_queue(room, ahead, monkeypatch):
    submitted, seen, submit = [], [], executors.ThreadPoolExecutor.submit
    monkeypatch.setattr(replications, "_WAITING_BYTES", room)
    monkeypatch.setattr(
        executors.ThreadPoolExecutor, "submit", lambda *task: submitted.append(1) or submit(*task)
    )
    microsim.run(tiny(), replications=6, workers=2, progress=lambda *_: seen.append(len(submitted)))
    assert seen[1] == ahead


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": 5000, "job/step/memory.max": "max"}),
        ("0::/out/of/sight", {"memory.max": 5000}),
        ("1:cpu:/\n4:memory:/job", {"memory/job/memory.limit_in_bytes": 5000, "memory.max": 1}),
    ],
    ids=["a job", "a container", "version 1"],
)
def test_the_limit_of_a_control_group_is_read(line, files, tmp_path, monkeypatch):
    for name, text in (files | {"cgroup": line, "status": "Name:\tx\nVmRSS:\t 2 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    assert machine.room() == (5000, 2048, "this container or job is allowed")


@pytest.mark.parametrize(("workers_with_room", "workers"), [(-1, 1), (0.5, 1), (3.9, 3), (9, 4)])
def test_as_many_workers_run_as_there_is_room_for(workers_with_room, workers, monkeypatch):
    job = job_of(tiny(simulation={"replications": 5}))
    need = memory.of_microsimulation(job)
    allow(monkeypatch, need.held + workers_with_room * need.per_worker)
    assert memory.workers_that_fit(job, 4) == workers


def test_the_peak_is_of_the_workers_or_of_the_tables():
    need = memory.Need(held=100, per_worker=10, tables=25)
    assert (need.peak(), need.peak(workers=3)) == (125, 130)
    assert Room(limit=10, used=3, of="").left == 7


def test_more_replications_than_can_be_kept_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "KEPT_VALUES", 1000)
    with pytest.raises(microsim.InputError, match="too many to keep") as refusal:
        microsim.run(tiny(), replications=100)
    most = int(re.search(r"at most (\d+)", str(refusal.value))[1])
    assert microsim.run(tiny(), replications=most).manifest["replications"] == most
    with pytest.raises(microsim.InputError, match="too many to keep"):
        microsim.run(tiny(), replications=most + 1)


def test_the_estimates_are_those_that_were_held_against_measured_peaks():
    """When one changes on purpose, run `python -m benchmarks needs` again."""
    costs = {"per_state": {"s1": 1}}
    drawn = {"stay_autonomous": {"distribution": "uniform", "low": 1, "high": 2}}
    grouped = tiny(
        study={"groups": ["a", "b"], "age_groups": ["81+"]},
        inputs={"groups": pd.DataFrame({"group": ["a", "b"], "share": 0.5})},
        simulation={"replications": 5, "uncertainty": "parameters"},
        costs=costs,
        scenarios={"a": {}, "b": drawn},
    )
    aligned = tiny(
        simulation={"precision": {"se": 1}, "persons": "all"},
        costs=costs,
        alignment={"prevalence": True},
    )
    for study, need in [
        (grouped, (139_539_424, 141_659_674, 332_040)),
        (aligned, (136_851_856, 126_723_152, 58_240)),
    ]:
        assert memory.of_microsimulation(job_of(study)) == pytest.approx(need, abs=1)
    assert memory.of_prevalence(open_study("belgium", None).spec) == (137_294_080, 0, 5_728_000)
