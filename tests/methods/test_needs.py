"""A command whose memory grows with its keys either stays small, or is refused before it starts."""

import os
import resource
import subprocess
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.execution import memory
from microsim.machine import Room
from microsim.methods import dependants, needs, series_tables, solving
from microsim.projection.steady_state import steady_shares
from microsim.results.precision import Choice
from microsim.results.tabulating import Tabulator
from microsim.simulation.job import Job
from tests.helpers.cross_sections import SERIES, with_series
from tests.helpers.studies import COMMAND, job_of, table, toy

MB = 2**20


@pytest.fixture
def allow(monkeypatch):
    """Set the room on the machine. With several sizes, each look at it finds the next."""

    def set_room(*megabytes):
        sizes = list(megabytes)

        def room():
            size = sizes.pop(0) if len(sizes) > 1 else sizes[0]
            return Room(size * MB, 0, "this machine has")

        monkeypatch.setattr(memory, "room", room)
        monkeypatch.setattr(needs, "room", room)

    return set_room


def peak_of(work):
    """In bytes, as Python counts them."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_groups(study, count):
    names = [f"g{number}" for number in range(count)]
    study["study"]["groups"] = names
    study["inputs"]["groups"] = pd.DataFrame({"group": names, "share": 1 / count})
    return study


def many_degrees(count):
    """Keys that give the Spanish study this many degrees, and the most values of k."""
    names = [f"degree {number}" for number in range(count)]
    return {
        "study.states": names,
        "study.disabled": names[1:],
        "inputs.scores": pd.DataFrame({"state": names, "score": np.linspace(5, 95, count)}),
        "inputs.moves": pd.DataFrame({"from": names, "to": names, "probability": 1.0}),
        "dependants.k": np.linspace(0.8, 0.99, 100).tolist(),
        "dependants.smooth": False,
    }


def staying_or_dying(states, **labels):
    names = [f"level {number}" for number in range(states)]
    rows = table(**labels, **{"from": names}, to=["same", "dead"], probability=lambda t: 0.5)
    return rows.assign(to=rows["to"].where(rows["to"] == "dead", rows["from"]))


def test_a_back_test_keeps_no_draw_of_the_transitions(monkeypatch):
    draw_parameters, alive, most_alive = Job.draws_of, weakref.WeakSet(), []

    def counted(*arguments):
        draw = draw_parameters(*arguments)
        alive.add(draw)
        most_alive.append(len(alive))
        return draw

    monkeypatch.setattr(Job, "draws_of", counted)
    monkeypatch.setattr(Job, "batch_size", 1)
    microsim.backtest(with_series({2024: -2, 2027: -2.1}), replications=10)
    assert len(most_alive) == 10 and max(most_alive) <= 2


def test_a_back_test_whose_totals_would_not_fit_is_refused(allow):
    allow(200)
    scenarios = {f"s{number}": {} for number in range(10)}
    study = with_series(SERIES, scenarios=scenarios)
    with pytest.raises(microsim.InputError, match=r"needs about 0\.3 GB.*replications: 100,000"):
        microsim.backtest(study, replications=100_000)
    assert len(microsim.backtest(study, origins=2024, replications=2).scores) == 10


@pytest.mark.parametrize("question", [microsim.solve, microsim.decompose])
def test_a_question_about_too_large_a_study_is_refused(question, allow):
    allow(133)
    with pytest.raises(microsim.InputError, match=r"needs about.*study\.groups: 20"):
        question(in_groups(toy(years=(2020, 2050), scenarios={"a": {"prevalence_trend": 0}}), 20))


def test_a_short_study_still_needs_room_for_its_steady_state(allow):
    allow(133)
    study = in_groups(toy(years=(2020, 2020), ages=(60, 100)), 10)
    with pytest.raises(microsim.InputError, match="needs about"):
        microsim.decompose(study)


@pytest.mark.parametrize("command", [microsim.check, microsim.backtest, microsim.decompose])
def test_too_large_a_population_is_refused_before_any_table_is_read(command, allow):
    allow(100)
    study = in_groups({"study": {}, "inputs": {"prevalence": "no such file.csv"}}, 500)
    with pytest.raises(microsim.InputError, match=r"needs about 0\.2 GB"):
        command(study)


def test_the_prevalence_method_looks_at_its_room_again_once_its_tables_are_read(allow):
    allow(1000, 100)
    with pytest.raises(microsim.InputError, match="needs about"):
        microsim.check("belgium")


def test_the_estimates_cover_the_peaks_of_solving_and_of_the_steady_state(monkeypatch):
    monkeypatch.setattr(needs, "_LIBRARY_BYTES", 0)
    monkeypatch.setattr(solving, "_VALUES_TRIED", 2)
    policy = {"from": "s1", "to": "dead", "factor": 0.9}
    scenarios = {
        "heaviest": {
            "dependency_years": "shrinking",
            "life_expectancy_shift": 0.1,
            "total_mortality": "free",
            "interventions": [policy],
        },
        "plain": {},
    }
    job = job_of(in_groups(toy(4, (2020, 2040), (64, 76), scenarios=scenarios), 20))
    tabulator = Tabulator(job.spec, job.model.rates, None, None)

    def solve():
        with pytest.raises(microsim.InputError, match="out of reach"):
            solving.solve(job, tabulator, "stay_autonomous", Choice("disabled"), 1.0)

    solve()
    peak = peak_of(solve)
    assert peak < needs.need_to_project(job).peak() < 2.5 * peak
    peak = peak_of(lambda: steady_shares(job.model))
    assert peak < needs.need_to_prepare(job).peak() < 2.5 * peak


def test_the_dependants_method_holds_the_matrices_of_one_k_at_a_time():
    moves, q = np.tile(np.eye(32), (2, 20, 1, 1)), np.full((100, 2, 20, 32), 0.1)
    assert peak_of(lambda: dependants._lives(moves, q)) < 0.2 * len(q) * moves.nbytes


def test_a_dependants_study_whose_tables_would_not_fit_is_refused(allow):
    allow(200)
    with pytest.raises(microsim.InputError, match=r"study\.states: 30, ages: 61, dependants\.k"):
        microsim.check("spain", overrides=many_degrees(30))


@pytest.mark.parametrize(
    ("moves", "step", "sizes"),
    [
        (staying_or_dying(100), 1, "states: 100, steps: 100"),
        (staying_or_dying(10, age=["0-99"]), 0.01, "states: 10, steps: 10,000"),
        (staying_or_dying(20, year=range(2000, 2020)), 1, "series: 20, states: 20, steps: 100"),
    ],
    ids=["states", "steps", "series"],
)
def test_a_short_table_with_too_long_a_trace_is_refused(moves, step, sizes, allow):
    allow(200)
    with pytest.raises(microsim.InputError, match=f"needs about .*{sizes}"):
        microsim.multistate(moves, step=step)


def test_series_joined_in_batches_are_the_same_as_joined_at_once(monkeypatch):
    rows = table(year=range(2000, 2005), age=["60-69", "70+"], mx=lambda t: t["year"] / 1e5)
    rows["prevalence"] = 0.2
    at_once = microsim.sullivan(rows).expectancies
    monkeypatch.setattr(series_tables, "_SERIES_AT_A_TIME", 2)
    pd.testing.assert_frame_equal(microsim.sullivan(rows).expectancies, at_once)


@pytest.mark.long
def test_under_a_limit_on_address_space_the_largest_dependants_study_runs_or_is_refused(tmp_path):
    keys = many_degrees(64)
    for name in ("scores", "moves"):
        keys.pop(f"inputs.{name}").to_csv(tmp_path / f"{name}.csv", index=False)
        keys[f"inputs.{name}"] = f"{name}.csv"
    keys["dependants.smooth"] = "false"
    settings = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    limit = 2_000_000 * 1024
    done = subprocess.run(
        [*COMMAND, "run", "spain", *settings],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 or (done.returncode == 2 and "needs about" in done.stderr)
