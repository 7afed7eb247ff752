"""Runs that are extended or resumed, by their own study and by no other."""

import numpy as np
import pytest

import microsim
from microsim.execution import checkpoint, resuming
from microsim.execution.amount_order import saved_positions
from microsim.simulation.job import Job
from tests.helpers.saving import interrupted, kept, started_from, tiny
from tests.helpers.studies import assert_same


@pytest.mark.long
def test_a_finished_run_is_extended_without_redoing_it(tmp_path):
    out, seen = tmp_path / "out", []
    microsim.run(tiny(), replications=5, out=out, report=False)
    microsim.load(out).save(out, report=False)
    longer = microsim.run(
        tiny(),
        replications=12,
        out=out,
        resume=True,
        report=False,
        progress=lambda done, _: seen.append(done),
    )
    assert seen[0] == 5
    assert_same(longer, microsim.run(tiny(), replications=12))
    with pytest.raises(microsim.InputError, match="has 12 replications"):
        microsim.run(tiny(), replications=7, out=out, resume=True)


@pytest.mark.parametrize(
    "changed",
    [
        tiny(seed=1),
        pytest.param(tiny(simulation={"seed": 4}), marks=pytest.mark.long),
        pytest.param(tiny(simulation={"persons": 10}), marks=pytest.mark.long),
        pytest.param(tiny(scenarios={"base": {"stay_autonomous": 1.1}}), marks=pytest.mark.long),
    ],
    ids=["input", "seed", "persons", "scenario"],
)
def test_a_changed_study_is_not_resumed(changed, tmp_path):
    earlier = microsim.run(tiny(), replications=3, out=tmp_path / "out", report=False)
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run(changed, replications=6, out=tmp_path / "out", resume=True)
    assert_same(earlier, microsim.load(tmp_path / "out"))
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.long
def test_unfinished_runs_are_kept_from_other_studies_and_each_resumes(tmp_path, caplog):
    out = tmp_path / "out"
    interrupted(tiny(seed=1), out, 3)
    interrupted(tiny(seed=2), out, 4)
    assert "3 replications of an unfinished run of another study" in caplog.text
    assert "out.partial.previous." in caplog.text
    microsim.run("spain", out=out, report=False)
    assert started_from(tiny(seed=2), out, replications=9, resume=True) == 4
    interrupted(tiny(seed=3), out, 2)
    assert started_from(tiny(seed=1), out, replications=9, resume=True) == 3
    assert started_from(tiny(seed=3), out, replications=9, resume=True) == 2
    assert not list(tmp_path.glob("*partial*"))


@pytest.mark.long
def test_forgetting_to_resume_loses_nothing_unless_told_to(tmp_path):
    out = tmp_path / "out"
    interrupted(tiny(), out, 6)
    assert started_from(tiny(), out, replications=2) == 0
    assert started_from(tiny(), out, replications=9, resume=True) == 6
    interrupted(tiny(seed=1), out, 3)
    microsim.run(tiny(seed=2), out=out, report=False, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.long
def test_an_unfinished_run_of_another_study_does_not_stop_a_finished_one_being_extended(tmp_path):
    out = tmp_path / "out"
    microsim.run(tiny(), replications=2, out=out, report=False)
    interrupted(tiny(seed=1), out, 3)
    assert started_from(tiny(), out, replications=4, resume=True) == 2
    assert checkpoint.contents_of(tmp_path / "out.partial.previous").replications == 3


@pytest.mark.long
def test_the_furthest_unfinished_run_is_resumed(tmp_path):
    out = tmp_path / "out"
    for after in (2, 5, 3):
        interrupted(tiny(), out, after)
    assert started_from(tiny(), out, replications=5, resume=True) == 5
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["stocks", pytest.param("amounts", marks=pytest.mark.long)])
def test_numbers_that_a_release_corrects_are_all_made_again(name, tmp_path, monkeypatch, caplog):
    def faulty(job, *arguments, usual=Job.replicate_all):
        arrays = usual(job, *arguments)
        arrays[name][..., 0] *= 1 + 1e-6
        return arrays

    study = with_amounts(AMOUNTS)
    with monkeypatch.context() as patch:
        patch.setattr(Job, "replicate_all", faulty)
        interrupted(study, tmp_path / "out", 5)
    interrupted(study, tmp_path / "out", 2, resume=True)
    assert "corrects the numbers of the saved run, so all its 5" in caplog.text
    assert started_from(study, tmp_path / "out", replications=6, resume=True) == 2


#: The first is so large that on its scale the other two are equal.
AMOUNTS = {
    "workers": {"per_state": {"s0": 0.1, "s1": 0.6}},
    "spending": {"per_state": {"s0": 1e12, "s1": 2e12}},
    "beds": {"per_state": {"s1": 0.2}},
}


def with_amounts(names, **sections):
    return tiny(amounts={name: AMOUNTS[name] for name in names}, **sections)


@pytest.mark.long
@pytest.mark.parametrize(
    "order",
    [
        ("spending", "beds", "workers"),
        pytest.param(("beds", "spending", "workers"), marks=pytest.mark.long),
    ],
    ids=str,
)
def test_a_run_is_extended_with_its_amounts_in_another_order(order, tmp_path, caplog):
    drawn = {
        "simulation": {"uncertainty": "parameters"},
        "scenarios": {
            "base": {"stay_autonomous": {"distribution": "uniform", "low": 1, "high": 2}}
        },
    }
    out = tmp_path / "out"
    microsim.run(with_amounts(AMOUNTS, **drawn), replications=3, out=out, report=False)
    assert started_from(with_amounts(order, **drawn), out, replications=5, resume=True) == 3
    assert "corrects" not in caplog.text and not kept(out)


def test_an_unfinished_run_never_mixes_two_orders_of_amounts(tmp_path, monkeypatch):
    monkeypatch.setattr(resuming, "_MOST_CHECKED", 1)
    out = tmp_path / "out"
    interrupted(with_amounts(AMOUNTS), out, 2)
    interrupted(with_amounts(reversed(AMOUNTS)), out, 4, resume=True)
    assert started_from(with_amounts(AMOUNTS), out, replications=5, resume=True) == 4


def test_amounts_that_differ_only_in_a_late_replication_are_told_apart(tmp_path, monkeypatch):
    """As for a rare state, which nobody is in at first."""

    def rare(job, numbers, *arguments, usual=Job.replicate_all):
        arrays = usual(job, numbers, *arguments)
        if 2 not in numbers:
            arrays["amounts"][...] = 0
        return arrays

    monkeypatch.setattr(Job, "replicate_all", rare)
    monkeypatch.setattr(resuming, "_MOST_CHECKED", 1)
    out = tmp_path / "out"
    interrupted(with_amounts(AMOUNTS), out, 4)
    assert started_from(with_amounts(reversed(AMOUNTS)), out, replications=5, resume=True) == 4


def with_keys_reversed(keys):
    if not isinstance(keys, dict):
        return keys
    return {key: with_keys_reversed(keys[key]) for key in reversed(keys)}


def test_each_amount_is_recognised_on_its_own_scale():
    saved = [{"amounts": np.array([[1.0, 1e12, 2, 2]])}]
    assert saved_positions(saved, [{"amounts": np.array([[2.0, 2, 1e12, 1]])}]) == [2, 3, 1, 0]
    assert saved_positions(saved, [{"amounts": np.array([[1.001, 1e12, 2, 2]])}]) is None


@pytest.mark.long
def test_the_order_of_keys_makes_no_difference(tmp_path, caplog):
    study = with_amounts(
        AMOUNTS,
        costs={"per_state": {"s0": {2020: 1, 2021: 2}, "s1": 30}, "price_growth": 0.01},
        scenarios={"base": {"amounts": {"beds": {"growth": 0.1}, "workers": {"growth": 0.2}}}},
    )
    out = tmp_path / "out"
    microsim.run(study, replications=2, out=out, report=False)
    assert started_from(with_keys_reversed(study), out, replications=3, resume=True) == 2
    assert "corrects" not in caplog.text and not kept(out)


@pytest.mark.long
def test_scenarios_or_age_groups_in_another_order_are_another_study(tmp_path):
    scenarios = {"base": {}, "better": {"stay_autonomous": 1.1}}
    study = tiny(scenarios=scenarios, study={"age_groups": ["80", "81+"]})
    earlier = microsim.run(study, replications=2, out=tmp_path, report=False)
    for changed in (
        study | {"scenarios": with_keys_reversed(scenarios)},
        study | {"study": study["study"] | {"age_groups": ["81+", "80"]}},
    ):
        with pytest.raises(microsim.InputError, match="different study"):
            microsim.run(changed, replications=3, out=tmp_path, resume=True)
    assert_same(earlier, microsim.load(tmp_path))
