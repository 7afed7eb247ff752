"""Numbers that go wrong where two features meet, each on France and on a made-up study."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.projection import assumptions
from microsim.projection.entrants import entrant_shares
from microsim.simulation.histories import allotted
from tests.helpers.studies import assert_same, expected_of, job_of, pick, toy, warned

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
SHOCK = {"from": "all", "to": "dead", "factor": 1.5, "years": [2030, 2030]}


def in_groups(**shares):
    table = pd.DataFrame({"group": list(shares), "share": list(shares.values())})
    return {"study.groups": list(shares), "inputs.groups": table}


def first_year_weights(study, histories, overrides, seeds):
    """`[seed, age]`, from the allotment alone: everyone in it is alive in their first year."""
    job = job_of(study, **overrides, simulation__replications=1, simulation__histories=histories)
    cohorts, found = np.array(list(job.sample.sizes)), []
    for seed in seeds:
        simulation = job.spec.simulation.model_copy(update={"seed": seed})
        other = type(job)(job.model, job.spec.model_copy(update={"simulation": simulation}))
        vars(other)["sample"] = job.sample
        numbers, divisors = allotted(other)
        assert numbers.sum() == histories
        weights = job.model.entering[tuple(cohorts.T)] * numbers / divisors * (cohorts[:, 1] == 0)
        found.append(np.bincount(cohorts[:, 3], weights))
    return np.array(found), job.model.entering[:, 0].sum(axis=(0, 1))


@pytest.mark.parametrize(
    ("study", "histories", "overrides"),
    [
        ("france", 100, {}),
        ("france", 1000, {}),
        (toy(), 30, in_groups(**{f"g{number}": 1 / 13 for number in range(13)})),
    ],
    ids=["100", "1000", "13 groups"],
)
def test_every_cohort_has_its_chance_of_a_history(study, histories, overrides):
    weights, persons = first_year_weights(study, histories, overrides, range(300))
    for ages in (slice(None), slice(len(persons) * 3 // 5, None)):
        sums = weights[:, ages].sum(axis=1)
        assert abs(sums.mean() - persons[ages].sum()) < 4 * sums.std() / 300**0.5
        assert sums.mean() == pytest.approx(persons[ages].sum(), rel=0.05)


def test_written_histories_have_those_weights():
    weights, _ = first_year_weights(toy(), 20, {}, [3])
    rows = microsim.run(toy(), replications=1, histories=20).histories.query("year == 2020")
    np.testing.assert_allclose(np.bincount(rows["age"] - 80, rows["weight"], 13), weights[0])


def years_lost(study, last_year, shock, cohort):
    scenarios = {"base": {}, "shock": {"interventions": [shock], "total_mortality": "free"}}
    run = expected_of(study | {"scenarios": scenarios}, study__last_year=last_year)
    base, shocked = pick(run.lifetimes, cohort=cohort, sex="female", state="all", measure="years")
    return base - shocked


def test_a_shock_in_the_last_year_ends():
    assert years_lost({}, 2030, SHOCK, 2015) == pytest.approx(0.08, abs=0.005)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    "keys", [{"years": [2022, 2022]}, {"years": [2021, 2026]}, {"phase_in": 9}]
)
def test_an_intervention_keeps_its_own_years_past_the_last(keys):
    study = toy(years=(2020, 2034))
    mortality = study["inputs"]["mortality"]
    mortality["q"] = 0.004 * (mortality["age"] - 70)
    moves = study["inputs"]["transitions"]
    # Every state is as deadly, so the last year's matrices are those of any later year.
    moves["probability"] = np.where(moves["to"] == "dead", 0.1, 0.3)
    shock = {"from": "all", "to": "dead", "factor": 1.5} | keys
    short, long = (years_lost(study, last, shock, 2020) for last in (2022, 2034))
    assert short == pytest.approx(long, rel=1e-9)


def move_of(study, origins, to, cell):
    scenarios = {"s": {"interventions": [{"from": origins, "to": to, "factor": 0.7}]}}
    return pick(expected_of(study | {"scenarios": scenarios}).matrices, "probability", **cell)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("study", "first", "better", "worst"),
    [({"study": {"last_year": 2015}}, 2015, "medium", "high"), (toy(4), 2020, "s2", "s3")],
    ids=["france", "toy"],
)
def test_a_set_of_origins_leaves_out_the_destination(study, first, better, worst):
    cell = {"year": first, "sex": "female", "age": 80, "from_": worst, "to": better}
    usual = pick(expected_of(study | {"scenarios": {"s": {}}}).matrices, "probability", **cell)
    for origins in ("all", "disabled", [better, worst]):
        assert move_of(study, origins, worst, cell) == usual
    assert move_of(study, worst, worst, cell) > 1.05 * usual


def test_a_built_in_shift_keeps_its_year_in_a_shorter_study(france):
    cell = {"scenario": "low-life-expectancy", "year": 2040, "sex": "all", "measure": "disabled"}
    shorter = pick(expected_of("france", study__last_year=2040).comparisons, **cell)
    assert shorter == pytest.approx(pick(france.comparisons, **cell), rel=1e-12)
    assert shorter == pytest.approx(100 - 7.6, abs=0.05)


def test_a_shift_is_reached_in_its_year_and_its_factor_then_holds():
    shift = {"female": 1.0, "male": -0.5, "year": 2025}
    study = toy(ages=(65, 100), scenarios={"base": {}, "long": {"life_expectancy_shift": shift}})
    study["inputs"]["mortality"]["q"] = 0.01 * 1.1 ** (study["inputs"]["mortality"]["age"] - 65)
    base, long = pick(expected_of(study).expectancies, sex="female", measure="le").reshape(2, -1)
    assert (long - base)[5:] == pytest.approx(1.0) and 0.7 < (long - base)[4] < 0.9
    solved = microsim.solve(
        study, parameter="life_expectancy_shift", scenario="long", result="le", sex="female",
        year=2025, target=base[5] + 2,
    )  # fmt: skip
    assert solved == pytest.approx(2)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("study", "persons", "states"),
    [
        ({"study": {"last_year": 2015}}, 200_000, ("medium", "high")),
        (toy(years=(2020, 2020)), 60_000, ("s1", "s2")),
    ],
    ids=["france", "toy"],
)
def test_a_small_group_has_the_lifetimes_of_a_large_one(study, persons, states):
    costs = {"per_state": dict(zip(states, (8000, 30_000), strict=True)), "discount_rate": 0.03}
    run = microsim.run(
        study | {"costs": costs, "scenarios": {"s": {}}},
        overrides=in_groups(large=0.995, small=0.005),
        persons=persons,
        replications=300,
    )
    large, small = (rows.reset_index() for _, rows in run.lifetimes_by_group.groupby("group"))
    # A percentile of years moves by half a year at a time, and is a whole year from the next.
    slack = np.where(large["measure"].str.match(r"years_(p|median)"), 1.0, 1e-9)
    gap, errors = (large["mean"] - small["mean"]).abs(), np.hypot(large["se"], small["se"])
    assert (gap <= 4 * errors + slack).all()
    tail = large["measure"] == "cost_p99"
    assert (gap[tail] < 0.08 * large["mean"][tail]).all() and (
        errors[tail] < 0.04 * large["mean"][tail]
    ).all()


def test_pooled_percentiles_are_those_of_all_the_lives():
    """With a cost of 2 in every state, a life's cost is twice its years, whose law is exact."""
    costs = {"per_state": dict.fromkeys(("s0", "s1", "s2"), 2)}
    run = microsim.run(toy(costs=costs), persons=100, replications=50)
    for sex in ("female", "male"):
        shares = run.lifetime_years.query("sex == @sex and state == 'all'")
        for name, level in (("median", 0.5), ("p90", 0.9), ("p99", 0.99)):
            wanted = shares["years"][shares["mean"].cumsum() > level - 1e-9].iloc[0]
            cell = {"column": "mean", "sex": sex, "state": "all"}
            assert pick(run.lifetimes, **cell, measure=f"years_{name}") == wanted
            assert pick(run.lifetimes, **cell, measure=f"cost_{name}") == pytest.approx(2 * wanted)


def test_a_compared_precision_is_of_the_other_scenario():
    scenarios = {"base": {}, "other": {"stay_autonomous": 1.1}}
    precision = {"compared": True, "se": 0.1}
    run = microsim.run(toy(scenarios=scenarios, simulation={"precision": precision}))
    cell = {"scenario": "other", "year": 2030, "sex": "all", "measure": "disabled"}
    assert run.manifest["replications"] > 10 and 0.09 < pick(run.comparisons, "se", **cell) <= 0.1
    for others, keys in (({"third": {}}, {}), ({}, {"scenario": "base"})):
        study = toy(scenarios=scenarios | others, simulation={"precision": precision | keys})
        with pytest.raises(microsim.InputError, match="compare base with itself"):
            microsim.run(study)


def test_a_result_that_no_replication_has_seen_is_not_precise():
    precision = {"result": "s2", "year": 2020, "relative_se": 0.1, "at_most": 15}
    study = toy(simulation={"precision": precision})
    shares = study["inputs"]["prevalence"]
    shares["share"] = shares["state"].map({"s0": 0.5, "s1": 0.5 - 1e-9, "s2": 1e-9})
    assert warned(microsim.run(study), "after 15 replications")


@pytest.mark.parametrize("wide", [False, True])
def test_an_absent_state_is_refused_by_name(wide):
    study = toy()
    shares = study["inputs"]["prevalence"].query("state != 's1'").assign(share=0.5)
    if wide:
        shares = shares.pivot(index=["sex", "age"], columns="state", values="share").reset_index()
    with pytest.raises(microsim.InputError, match="no share of 's1'"):
        expected_of(study, inputs__prevalence=shares)


@pytest.mark.long
def test_prevalence_of_another_year_is_warned_of():
    run = microsim.run({"study": {"first_year": 2025, "last_year": 2026}}, replications=0)
    assert warned(run, "is that of 2015, and is taken for 2025")
    shares = toy()["inputs"]["prevalence"]
    for years, taken in (([2016, 2018, 2022], 2018), ([2022, 2024], 2022), ([2018, 2020], None)):
        tables = [toy(seed=year)["inputs"]["prevalence"].assign(year=year) for year in years]
        run = expected_of(toy(), inputs__prevalence=pd.concat(tables))
        assert len(warned(run, f"is that of {taken}" if taken else "is that of")) == bool(taken)
        shares = toy(seed=taken or 2020)["inputs"]["prevalence"]
        assert run.stocks.equals(expected_of(toy(), inputs__prevalence=shares).stocks)


@pytest.mark.mostly_long
@pytest.mark.parametrize(("replications", "count"), [(0, 0), (1, 1), (3, 1), (39, 1), (40, 0)])
def test_too_few_replications_for_an_interval_are_warned_of(replications, count):
    assert len(warned(microsim.run(toy(), replications=replications), "too few")) == count


@pytest.mark.parametrize(
    ("study", "key", "year", "limit"),
    [
        ("france", "last", 2100, 2060),
        ("france", "first", 2010, 2015),
        ("france-apa", "last", 2080, 2070),
    ],
)
def test_years_past_a_built_in_demography_name_its_limit(study, key, year, limit):
    with pytest.raises(microsim.InputError, match=f"{key}_year = {limit}.*un:FRA"):
        microsim.check(study, overrides={f"study.{key}_year": year})


def resumed(study, out, replications, caplog):
    """The results, the number of saved replications that were used, and what was said."""
    seen = []
    with caplog.at_level("INFO", "microsim"):
        run = microsim.run(
            study, replications=replications, out=out, resume=True, report=False,
            progress=lambda done, _: seen.append(done),
        )  # fmt: skip
    assert_same(run, microsim.run(study, replications=replications))
    return seen[0], caplog.text


def test_a_last_bit_does_not_make_a_study_another(tmp_path, monkeypatch):
    microsim.run(toy(), replications=3, out=tmp_path / "out", report=False)
    monkeypatch.setattr(np, "expm1", lambda x, usual=np.expm1: usual(x) * (1 + 4e-16))
    seen = []
    microsim.run(
        toy(), replications=5, out=tmp_path / "out", resume=True, report=False,
        progress=lambda done, _: seen.append(done),
    )  # fmt: skip
    assert seen[0] == 3


def test_a_run_of_format_1_is_extended_from_another_folder(tmp_path, caplog):
    folder = shutil.copytree(SAVED, tmp_path / "moved")
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run(folder / "study.toml", seed=2, out=folder / "results", resume=True)
    used, said = resumed(folder / "study.toml", folder / "results", 5, caplog)
    assert used == 0 and "lacks results" in said and "corrects" not in said


@pytest.mark.mostly_long
@pytest.mark.parametrize("saved_in", ["format 1", "this release"])
def test_a_run_whose_numbers_were_wrong_is_recomputed(saved_in, tmp_path, caplog, monkeypatch):
    folder = shutil.copytree(SAVED, tmp_path / "saved")
    out = folder / "results"
    if saved_in == "this release":
        microsim.run(folder / "study.toml", out=(out := tmp_path / "out"), report=False)
    # A stand-in for a correction: entrants are healthier than they were.
    monkeypatch.setattr(
        assumptions,
        "entrant_shares",
        lambda first, _, years: entrant_shares(first, np.array([0.9]), years),
    )
    used, said = resumed(folder / "study.toml", out, 5, caplog)
    assert used == 0 and "all its 3 replications are recomputed" in said
