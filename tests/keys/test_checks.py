"""Each check on keys refuses what it is for, and lets through the value next to it."""

import pytest

from microsim.study.study_file import read_study_file
from tests.helpers.tables.tidy_tables import refused

UNIFORM = {"distribution": "uniform", "low": 0.6, "high": 0.7}
MOVE = {"from": "disabled", "to": "dead", "amount": 1}
SPAIN = {
    "study": {"method": "dependants"},
    "inputs": {"disabled_mortality": "a.csv", "score_histories": "b.csv"},
}
FROM_PREVALENCE = {"inputs": {"transitions": "from-prevalence"}}
CARE = {"amounts": {"care": {}, "qalys": {}}}
APPRAISED = CARE | {"appraisal": {"costs": "care", "effect": "qalys"}}

#: A study, a key, a value that is refused, one that is not, and words of the message.
CASES = [
    ({}, "study.last_year", 2014, 2015, "last_year must be"),
    ({}, "study.last_year", 2315, 2314, "last_year must be"),
    ({"study": {"expectancy_ages": [60]}}, "study.last_age", 60, 61, "over first_age"),
    ({}, "study.expectancy_ages", [111], [60, 110], "from 60 to 110"),
    ({}, "study.expectancy_ages", [65, 65], [65, 66], "different ages"),
    ({}, "study.groups", ["a", " A"], ["a", 1], "twice"),
    ({}, "study.groups", ["Total"], ["totals"], "a meaning of its own"),
    ({}, "study.groups", ["a" * 101], ["a" * 100], "1 to 100 printable"),
    ({}, "study.groups", ["a\n"], ["a b"], "1 to 100 printable"),
    ({}, "study.age_groups", ["59-70"], ["60-70", "110+"], "give ages of the study"),
    ({}, "study.age_groups", ["111+"], ["75+"], "give ages of the study"),
    ({}, "simulation.persons", "many", "all", "give a whole number"),
    ({}, "simulation.seed", True, 1, "not true or false"),
    ({}, "simulation.precision", {"se": 1, "relative_se": 0.1}, {"se": 1}, "either se or"),
    ({"simulation": {"histories": 1}}, "simulation.replications", 0, 1, "histories are of"),
    ({"simulation": {"persons": 0}}, "simulation.uncertainty", "persons", "parameters", "is 0"),
    ({}, "scenarios.a.stay_autonomous", "x", 1, "give a number or a distribution"),
    ({}, "scenarios.a.stay_autonomous", UNIFORM | {"low": 0.4}, UNIFORM, "from 0.5 to 2"),
    ({}, "scenarios.a.stay_autonomous", UNIFORM | {"low": 0.7}, 2, "low must be under high"),
    ({}, "scenarios.a.stay_autonomous", UNIFORM | {"low": 0.8}, 0.5, "low must be under high"),
    ({}, "scenarios.a.entrant_improvement", -1.1, -1, "from -1 to 1"),
    ({}, "scenarios.a.prevalence_trend", 0.21, 0.2, "from -0.2 to 0.2"),
    ({}, "scenarios.a.life_expectancy_shift", {"male": 16}, {"male": 15}, "from -15 to 15"),
    ({}, "amounts.a.growth", -0.6, -0.5, "write -0.6% a year as -0.006"),
    ({}, "amounts.a.per_state", {"hi": 1}, {"high": -1}, "per_state has 'hi'"),
    ({}, "amounts.a.per_state.high", {}, {"2020": 1}, "give at least 1"),
    ({}, "amounts.a.per_move", [MOVE | {"from": "dead"}], [MOVE], "per_move.from has 'dead'"),
    ({}, "amounts.a.per_move", [MOVE | {"to": "all"}], [MOVE], "per_move.to has 'all'"),
    ({}, "amounts.a", {"per_state": {}, "table": "a"}, {"table": "a"}, "keep one"),
    ({}, "costs.per_state.high", -1, 0, "give 0 or more"),
    ({"costs": {"per_state": {}}}, "costs.contributors", {2020: 1e-101}, 0, "too close to 0"),
    ({"costs": {"per_state": {}}}, "costs.contributor_ages", [61, 60], [60, 60], "lower first"),
    (CARE, "scenarios.a.amounts", {"cure": {}}, {"care": {}}, "the study does not have"),
    (CARE, "scenarios.a.amounts.care", {"share_of": "a"}, {"table": "a"}, "one too"),
    (CARE, "scenarios.a.amounts.care.per_state", {"hi": 1}, {"high": 1}, "not a state"),
    (APPRAISED, "appraisal.costs", "costs", "care", "not an amount"),
    (APPRAISED | {"costs": {"per_state": {}}}, "appraisal.costs", "qalys", "costs", "twice"),
    ({}, "alignment", {"recovery": 0}, {"prevalence": False}, 'only with inputs.transitions = "'),
    ({}, "alignment", {"relative_mortality": 2}, {}, 'only with inputs.transitions = "'),
    (FROM_PREVALENCE, "alignment.prevalence", False, True, "only with a table"),
    (FROM_PREVALENCE, "inputs.transition_years", 2, 1, "only with a table"),
    (FROM_PREVALENCE, "inputs.transition_errors", "a", None, "only with a table"),
    (FROM_PREVALENCE, "alignment.recovery", {"high": 0.95}, {"high": 0.9}, "from 0 to 0.9"),
    ({"inputs": {"beneficiaries": "a"}}, "alignment.prevalence", False, True, "aligns the moves"),
    (SPAIN, "dependants.thresholds", [25, 25, 75], [25, 26, 75], "must rise"),
    (SPAIN, "dependants.thresholds", [25, 50], [25, 50, 100], "one fewer"),
    (SPAIN, "inputs.score_histories", None, "a", "both scores and moves"),
    ("spain", "inputs.moves", None, "a", "both scores and moves"),
    ("spain", "dependants.mean_score", None, 50, "give dependants.mean_score"),
    ("spain", "study.groups", ["a"], [], "has no groups"),
]


@pytest.mark.parametrize(("study", "key", "wrong", "right", "words"), CASES, ids=range(len(CASES)))
def test_a_wrong_value_is_refused_and_a_right_one_is_not(study, key, wrong, right, words):
    read_study_file(study, {key: right})
    with refused(words):
        read_study_file(study, {key: wrong})
