"""Each warning and caveat is given when it applies, and only then."""

import numpy as np
import pandas as pd
import pytest

from microsim.api.arguments import open_study
from microsim.axes import Axes
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.methods import cautions
from microsim.methods.microsimulation import alignment_checks, caveats, facts
from microsim.methods.microsimulation.preparing import prepare
from microsim.methods.microsimulation.scenario_checks import scenario_warnings
from microsim.simulation.job import Job
from microsim.study.built_in import france
from tests.helpers.cross_sections import SERIES, with_series
from tests.helpers.decisions import EXERCISE, between, decision, estimate
from tests.helpers.studies import from_prevalence, toy

POLICY = {"interventions": [{"from": "s0", "to": "s1", "factor": 0.9}]}
FEWER_DEATHS = {"interventions": [{"from": "s1", "to": "dead", "factor": 0.9}]}
UNCERTAIN = {"stay_autonomous": {"distribution": "uniform", "low": 1.0, "high": 1.1}}
FITTED = {"prevalence_trend": "fitted"}
ONSET = EXERCISE | {"to": "disabled"}
DRAWN = {"uncertainty": "parameters"}


def spec_of(study, **overrides) -> MicrosimulationSpec:
    return open_study(study, overrides).spec


def job_with(scenario, simulation):
    study = with_series(SERIES, scenarios={"a": scenario}, simulation=simulation)
    opened = open_study(study, None)
    return Job(opened.model, opened.spec)


def assert_says(texts, wanted):
    """There is one text for each of the wanted phrases, in their order, and no other."""
    texts = list(texts)
    assert len(texts) == len(wanted), texts
    for text, phrase in zip(texts, wanted, strict=True):
        assert phrase in text


@pytest.mark.parametrize(
    ("count", "wanted"),
    [(0, []), (1, ["1 replication is"]), (39, ["39 replications are"]), (40, [])],
)
def test_too_few_replications(count, wanted):
    assert_says(cautions.few_replications(count), wanted)


@pytest.mark.parametrize(
    ("second", "wanted"),
    [
        (POLICY, []),
        ({"prevalence_trend": 0}, []),
        (POLICY | {"prevalence_trend": 0}, ["between b and a is not a policy's alone"]),
        (POLICY | {"dependency_years": "constant"}, ["between b and a"]),
        ({"amounts": {"care": {"per_state": {"s1": 1, "s2": 0}}}}, []),
        ({"amounts": {"care": {"per_state": {"s1": 1}}}}, ["of care, and so has none for s2."]),
    ],
)
def test_comparisons_that_mislead(second, wanted):
    study = toy(
        scenarios={"a": {}, "b": second}, amounts={"care": {"per_state": {"s1": 1, "s2": 2}}}
    )
    assert_says(cautions.comparison_warnings(spec_of(study)), wanted)


def test_an_amount_above_what_it_is_a_share_of_is_named_once():
    rows = [
        ("care", "total", 2020, 50.0),
        ("care", "share", 2020, 1.0),
        ("care", "share", 2021, 1.5),
        ("care", "share", 2022, 2.5),
    ]
    amounts = pd.DataFrame(rows, columns=["amount", "measure", "year", "expected"])
    wanted = ["care is 1.5 times what it is a share of, in 2021"]
    assert_says(cautions.share_warnings({"amounts": amounts}), wanted)


@pytest.mark.parametrize(
    ("scenario", "simulation", "wanted"),
    [
        (POLICY, {}, []),
        (UNCERTAIN, {}, ["their medians are used"]),
        (UNCERTAIN, DRAWN, []),
        (FEWER_DEATHS, {}, ["only moves deaths between states"]),
        (FEWER_DEATHS | {"total_mortality": "free"}, {}, []),
        ({"entrant_improvement": 0.02}, {}, []),
        (FITTED | {"entrant_improvement": 0.02}, {}, ["entrant_improvement is not used"]),
        (FITTED | {"entrant_improvement": 0}, {}, []),
    ],
)
def test_keys_that_may_not_do_what_was_meant(scenario, simulation, wanted):
    assert_says(scenario_warnings(job_with(scenario, simulation)), wanted)


@pytest.mark.parametrize(
    ("scenario", "simulation", "wanted"),
    [
        (UNCERTAIN | FITTED, {}, []),
        (UNCERTAIN, DRAWN, ["scenarios' parameters"]),
        (FITTED, DRAWN, ["future trend"]),
        (POLICY, {"uncertainty": "all"}, ["future mortality"]),
    ],
)
def test_the_manifest_says_what_was_drawn(scenario, simulation, wanted):
    assert_says(facts._what_is_drawn(job_with(scenario, simulation)), wanted)


def test_a_miss_is_told_if_it_is_over_a_hundredth_of_the_disabled():
    axes = Axes(range(2020, 2022), range(60, 62), ("well", "ill"), ("ill",))
    target = np.array([[900.0, 100, 100], [800, 200, 200]])
    shift = np.array([[0, 0, 0], [1, -1, -1]])
    assert alignment_checks._worst_miss(axes, target + 1.9 * shift, target) is None
    assert alignment_checks._worst_miss(axes, target + 3 * shift, target).startswith(
        "197 disabled in 2021 for a target of 200, a gap of 1.5% of the disabled"
    )


FRENCH = ["rebuilt from figures", "Both surveys"]


@pytest.mark.parametrize(
    ("overrides", "french", "wanted"),
    [
        ({}, [], ["Nobody migrates", "A bend"]),
        ({"alignment.population": True, "alignment.prevalence": True}, [], ["Migrants are"]),
        ({"scenarios": {"a": FITTED}}, [], ["Nobody migrates"]),
        ({"inputs.transitions": "from-prevalence"}, [], ["Nobody", "worked out from prevalence"]),
        ({}, ["prevalence"], ["Nobody", "A bend", *FRENCH]),
        ({"inputs.transition_years": 2}, ["transitions"], ["Nobody", "A bend", *FRENCH]),
        (
            {},
            ["prevalence", "transitions", "transition_errors"],
            ["Nobody", "A bend", *FRENCH, "have not held", "span two years", "sampling error"],
        ),
        (
            {"alignment.prevalence": True},
            ["prevalence", "transitions"],
            ["Nobody", *FRENCH, "span two years"],
        ),
    ],
)
def test_caveats_follow_from_the_keys_and_the_built_in_inputs(overrides, french, wanted):
    study = toy(scenarios=overrides.get("scenarios", {"a": {}}))
    opened = open_study(study, {key: overrides[key] for key in overrides if key != "scenarios"})
    for name in french:
        opened.start_reading(name).built_in = france.ORIGIN
    assert_says(caveats.input_caveats(opened), wanted)


def test_only_scenarios_with_bounded_cells_are_listed():
    assert_says(caveats.bounded_caveats(5000, {"a": 0}, {"a": 0}), [])
    assert_says(
        caveats.bounded_caveats(5000, {"a": 0, "b": 1200}, {"a": 3, "b": 0}),
        ["still met: b 1,200.", "as near as they could: a 3."],
    )


@pytest.mark.parametrize(("name", "wanted"), [("costs", 1), ("care", 0)])
def test_an_amount_that_hides_the_section_of_costs_is_warned_of(name, wanted):
    sums = {"per_state": {"s1": 1}}
    appraisal = {"costs": ["costs"], "effect": "years"}
    spec = spec_of(toy(costs=sums, amounts={name: sums, "years": sums}, appraisal=appraisal))
    assert sum("leaves out" in text for text in cautions.comparison_warnings(spec)) == wanted
    assert spec.amount_positions["costs"] == (0 if wanted else 2)


def test_with_nobody_disabled_only_a_miss_of_whole_persons_is_reported():
    axes = Axes(range(2020, 2021), range(60, 62), ("well", "ill"), ("ill",))
    target = np.array([[1000.0, 0, 0]])
    assert alignment_checks._worst_miss(axes, target + 1e-9, target) is None
    words = alignment_checks._worst_miss(axes, np.array([[990.0, 10, 10]]), target)
    assert words.startswith("10 disabled for a target of 0. At")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, None),
        ({"appraisal.costs": ["care"]}, "programme, which the appraisal does not count"),
        ({"appraisal.costs": ["care"], "amounts.programme.unit": "hours"}, None),
        ({"amounts.health.per_state": {"s1": 0.5}}, "has no rate for s0"),
        ({"amounts.health.per_state": {"s1": -0.5}}, None),
        ({"scenarios.programme.amounts.programme.per_state.s0": {2022: 5}}, "add 2020 = 0"),
        ({"scenarios.programme.amounts.programme.per_state.s0": {2021: 0, 2022: 5}}, None),
        ({"scenarios.programme.interventions": [EXERCISE]}, "by going straight to s2"),
        ({"scenarios.programme.interventions": [EXERCISE, EXERCISE | {"to": "s2"}]}, None),
        (
            {"scenarios.programme.interventions": [ONSET | {"factor": estimate(82, 68, 99)}]},
            "write 0.82",
        ),
    ],
)
def test_a_slip_that_would_reverse_an_appraisal(overrides, words):
    study = decision(from_prevalence(), cost=between(4, 6))
    study["scenarios"]["programme"]["interventions"] = [ONSET]
    opened = open_study(study, overrides)
    prepare(opened)
    slips = [text for text in opened.cautions if "counted past age" not in text]
    assert_says(slips, [words] if words else [])
