"""Inputs that few studies have: each is refused for its cause, or used with a word on how."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from tests.helpers.random_studies import with_durations
from tests.helpers.saving import tiny
from tests.helpers.studies import SEXES, pick, table
from tests.helpers.tables.tidy_tables import refused

INPUTS = tiny()["inputs"]
TIMED = with_durations(tiny(), 0)["inputs"]["transitions"]
GROUPED = {"study.groups": ["a", "b"]}
HALVES = pd.DataFrame({"group": ["a", "b"], "share": 0.5})
FIRST_COUNT = {"inputs.population": INPUTS["population"].query("year == 2020")}


def details_of(overrides, study=None):
    return " | ".join(microsim.check(study or tiny(), overrides=overrides)["detail"])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"inputs.transitions": TIMED, "inputs.transition_years": 2},
            "transitions by duration must be yearly",
        ),
        (
            {"inputs.prevalence": {"file": "france", "sex": "both"}},
            "is built in, and takes no other file or key",
        ),
        ({"inputs.population": "un:Xqzwvk"}, "Give an ISO code"),
        ({"scenarios.base.life_expectancy_shift": 1}, "measured at 65, outside the study's ages"),
        ({"costs": {"per_state": {"s1": 1}, "contribution": 5}}, "needs costs.contributor_ages"),
        ({"scenarios.base.interventions": [{"to": "s1", "factor": 1}]}, "from is missing"),
        ({"study.title": True}, "study.title is true;"),
        ({"study.title": {"a": 1}}, "study.title is a table;"),
        ({"study.title": [1]}, "study.title is a list;"),
        (GROUPED, "has no group column, and study.groups names some"),
        ({"inputs.groups": HALVES}, "Name them in study.groups"),
        (
            GROUPED
            | {"inputs.groups": HALVES, "inputs.beneficiaries": pd.DataFrame({"known": [9]})},
            "Give each group's own total",
        ),
        (
            GROUPED | {"inputs.groups": pd.DataFrame({"group": ["a"], "share": 1.0})},
            "has no share of 'b' for sex female",
        ),
        (
            {
                "study.states": ["s0", "s1", "s2"],
                "inputs.prevalence": table(sex=SEXES, age=["80+"], share=lambda t: 0.2),
            },
            "has no state column",
        ),
        (
            FIRST_COUNT
            | {"inputs.entrants": table(year=[2021, 2022], sex=SEXES, entrants=lambda t: 3400)[:3]},
            "the year 2022 is missing",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_refused_for_its_cause(overrides, words):
    with refused(words):
        microsim.check(tiny(), overrides=overrides)


def test_a_study_that_is_no_name_path_or_dict_is_refused():
    with refused("this is of type int"):
        microsim.check(5)


def test_entrants_without_an_age_are_of_the_first():
    entrants = table(year=[2021], sex=SEXES, entrants=lambda t: 3000.0)
    study = open_study(tiny(), FIRST_COUNT | {"inputs.entrants": entrants})
    assert study.demography.population[0, 1, :, 80].tolist() == [3000, 3000]


def test_transitions_without_deaths_get_a_warning():
    moves = INPUTS["transitions"].query("to != 'dead'").assign(probability=0.5)
    assert "has no deaths, so every state" in details_of({"inputs.transitions": moves})


def test_a_prevalence_with_each_cell_in_a_year_of_its_own_is_all_of_the_last():
    shares = INPUTS["prevalence"].assign(year=lambda t: np.where(t["sex"] == "male", 2020, 2019))
    study = open_study(tiny(), {"inputs.prevalence": shares})
    np.testing.assert_allclose(study.prevalence.ravel(), shares["share"])
    assert "in one year only, and is taken as all of 2020" in study.warnings[0]


def test_a_state_without_a_row_has_nobody_and_durations_without_a_use_are_added_up():
    shares = INPUTS["prevalence"].assign(duration=0)
    later = shares.query("state == 's1' and age > 80").assign(duration=1, share=0.1)
    shares.loc[later.index, "share"] -= 0.1
    study = open_study(tiny(), {"inputs.prevalence": pd.concat([shares, later])})
    np.testing.assert_allclose(study.model.prevalence.ravel(), INPUTS["prevalence"]["share"])
    notes = " ".join(note for reading in study.readings for note in reading.notes)
    assert "to have nobody there" in notes and "added up its durations" in notes


def by_prevalence(**sections):
    study = tiny(study={"method": "prevalence"}, **sections)
    del study["simulation"], study["inputs"]["transitions"]
    return study


def test_the_prevalence_method_has_an_appraisal_and_no_sums_for_moves():
    flat = {"dependency_years": "constant-prevalence"}
    dearer = flat | {"amounts": {"care": {"per_state": {"s1": 5}}}}
    study = by_prevalence(
        amounts={"care": {"per_state": {"s1": 2}}, "years": {"per_state": {"s0": 1}}},
        appraisal={"costs": ["care"], "effect": "years", "discount_rate": 0.25},
        scenarios={"base": flat, "dearer": dearer},
    )
    run = microsim.run(study)
    disabled = pick(run.stocks, scenario="base", sex="all", state="s1")
    extra_cost = pick(run.appraisal, scenario="dearer", measure="extra_cost")
    assert extra_cost == pytest.approx(3 * disabled @ [1, 0.8])
    with refused("per_move needs moves"):
        details_of({"amounts.care.per_move": [{"from": "s0", "to": "s1", "amount": 1}]}, study)


def test_a_run_is_not_resumed_with_fewer_replications(tmp_path):
    keys = {"out": tmp_path / "out", "report": False}
    microsim.run(tiny(), replications=3, **keys)
    with refused("has 3 replications. Ask for that many or more"):
        microsim.run(tiny(), replications=2, resume=True, **keys)
