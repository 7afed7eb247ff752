"""Why two studies differ."""

from copy import deepcopy
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.planned_study import planned
from tests.helpers.saving import SAVED
from tests.helpers.studies import disabled_in, expected_of, from_prevalence, pick, toy, warned

PARTS = ["demography", "prevalence", "transitions", "scenario", "rates"]
OLD = toy(amounts={"care": {"per_state": {"s2": 10}}, "beds": {"per_state": {"s1": 1}}})
OTHER = toy(seed=1)["inputs"]
CHANGES = {
    "demography": {"inputs": {"mortality": OTHER["mortality"].assign(q=lambda t: t["q"] * 0.7)}},
    "prevalence": {"inputs": {"prevalence": OTHER["prevalence"]}, "study": {"first_year": 2022}},
    "transitions": {
        "inputs": {"transitions": OTHER["transitions"]},
        "alignment": {"prevalence": True},
    },
    "scenario": {"scenarios": {"base": {"stay_autonomous": 1.05}}},
    "rates": {"amounts": {"care": {"per_state": {"s2": 12}, "growth": 0.02}}},
}


def changed(study, *changes):
    study = deepcopy(study)
    for change in changes:
        for section, keys in change.items():
            study[section] = study.get(section, {}) | keys
    return study


def by_part(results):
    return results.differences.pivot(index=["year", "result"], columns="part", values="value")


def test_each_part_is_its_mean_effect_over_every_order_and_they_add_up():
    results = {}

    def care_with(parts):
        if parts not in results:
            run = expected_of(changed(OLD, *(CHANGES[part] for part in parts)))
            results[parts] = pick(run.amounts, amount="care", year=2025)
        return results[parts]

    wanted = dict.fromkeys(PARTS, 0.0)
    for order in permutations(PARTS):
        for at, part in enumerate(order):
            wanted[part] += (
                care_with(frozenset(order[: at + 1])) - care_with(frozenset(order[:at]))
            ) / 120
    new = changed(OLD, *CHANGES.values())
    found = by_part(microsim.compare(OLD, new))
    assert found.loc[(2025, "care"), PARTS].to_dict() == pytest.approx(wanted, rel=1e-9)
    assert min(map(abs, wanted.values())) > 1
    np.testing.assert_allclose(found[PARTS].sum(axis=1), found["new"] - found["old"], rtol=1e-9)
    np.testing.assert_allclose(
        found.xs("disabled", level=1)["new"], disabled_in(expected_of(new), "base")
    )
    assert not found.xs("disabled", level=1)["rates"].any()

    swapped = by_part(microsim.compare(new, OLD))
    np.testing.assert_allclose(swapped[PARTS], -found[PARTS], rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(swapped["old"], found["new"])


@pytest.mark.parametrize("part", PARTS)
def test_one_part_that_differs_has_it_all(part):
    found = by_part(microsim.compare(OLD, changed(OLD, CHANGES[part])))
    np.testing.assert_array_equal(found[part], found["new"] - found["old"])
    assert found[part].any() and not found[PARTS].drop(columns=part).any(axis=None)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("rates", {"scenarios": {"base": {"amounts": {"care": {"factor": 2}}}}}),
        ("demography", {"study": {"last_age": 90}}),
        ("transitions", {"alignment": {"population": True}}),
        (None, {"study": {"last_year": 2027, "title": "New", "follow_up": True}}),
        (None, {"simulation": {"seed": 9, "uncertainty": "all"}, "lifetimes": {"cohorts": [2030]}}),
    ],
)
def test_each_key_belongs_to_its_part_or_to_none(part, change):
    found = by_part(microsim.compare(OLD, changed(OLD, change)))
    assert [name for name in PARTS if found[name].any()] == [part] * bool(part)
    np.testing.assert_allclose(found[PARTS].sum(axis=1), found["new"] - found["old"])


@pytest.mark.parametrize(
    "keys", [{"life_expectancy_shift": 0.5}, {"dependency_years": "shrinking"}]
)
def test_a_scenario_that_is_paced_by_the_last_year_keeps_its_own(keys):
    old = from_prevalence(improvement=0.03, scenarios={"a": keys})
    new = changed(old, {"study": {"last_year": 2030}})
    found = by_part(microsim.compare(old, new))
    for end, study in (("old", old), ("new", new)):
        np.testing.assert_allclose(found[end], disabled_in(expected_of(study), "a")[:11])
    np.testing.assert_allclose(found["scenario"], found["new"] - found["old"])
    assert found["scenario"].any()


def test_a_scenario_is_chosen_by_name_with_its_groups_tables_and_past_interventions():
    old = planned()
    old["scenarios"]["programme"]["interventions"] = [
        {"from": "s0", "to": "s1", "factor": 0.5, "years": years}
        for years in ([2020, 2021], [2025, 2030])
    ]
    new = planned(costs={"per_state": {"s1": 1}})
    new["study"]["first_year"] = 2023
    results = microsim.compare(old, new, scenario="programme")
    found = by_part(results).loc[2030]
    for end, study in (("old", old), ("new", new)):
        totals = expected_of(study).amounts.query("year == 2030 and measure == 'total'")
        wanted = pick(totals, scenario="programme")
        np.testing.assert_allclose(found.loc[["hours", "public", "qalys"], end], wanted)
    assert found.loc["public", ["prevalence", "scenario"]].all()
    assert warned(results, "only one of the studies has costs")
    with pytest.raises(microsim.InputError, match="has no scenario 'programme'"):
        microsim.compare(old, OLD, scenario="programme")


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (toy(2), r"study.states is [s0, s1, s2] in the old study and [s0, s1] in the new"),
        (changed(OLD, {"study": {"disabled": ["s2"]}}), "study.disabled is [s1, s2]"),
        (
            changed(
                OLD,
                {"inputs": {"population": OTHER["population"].query("year > 2021")}},
                CHANGES["prevalence"],
            ),
            "new study's demography cannot run with the old one's prevalence",
        ),
    ],
)
def test_a_mixture_that_cannot_run_is_named_and_the_plain_difference_is_still_given(
    new, words, tmp_path
):
    results = microsim.compare(OLD, new)
    assert words in results.warnings[0] and "cannot be split" in results.warnings[0]
    found = by_part(results).xs("disabled", level=1)
    assert sorted(found) == ["new", "old"]
    np.testing.assert_allclose(found["new"], disabled_in(expected_of(new), "base"))
    assert "the new study has" in repr(results) and "waterfall" not in results.plot()


def test_the_prevalence_method_is_compared_too_and_what_has_no_future_is_refused():
    keys = microsim.run("belgium").manifest["study"]
    longer = changed(keys, {"inputs": {"demography": "un:NLD"}})
    longer["scenarios"] = {"other": {"dependency_years": "constant"}}
    found = by_part(microsim.compare("belgium", longer)).iloc[-1]
    assert (
        found[["demography", "scenario"]].all() and not found[["prevalence", "transitions"]].any()
    )
    assert found[PARTS].sum() == pytest.approx(found["new"] - found["old"])
    with pytest.raises(microsim.InputError, match="projects nothing"):
        microsim.compare("spain", OLD)
    with pytest.raises(microsim.InputError, match="some in common"):
        microsim.compare(toy(years=(2020, 2022)), toy(years=(2025, 2030)))


def test_the_waterfall_leads_from_the_old_to_the_new():
    results = microsim.compare(OLD, changed(OLD, CHANGES["demography"], CHANGES["scenario"]))
    final = by_part(results).loc[(2030, "disabled")] / 1000
    first, second = results.plot("waterfall").axes[0].patches
    assert (first.get_x(), first.get_width()) == pytest.approx(tuple(final[["old", "demography"]]))
    assert second.get_x() + second.get_width() == pytest.approx(final["new"])
    assert "from the demography" in repr(results) and "rates" not in repr(results).split("\n\n")[1]


def test_a_part_that_is_nothing_beside_the_others_has_no_words_and_no_bar():
    hardly = {"scenarios": {"base": {"stay_autonomous": 1 + 1e-7}}}
    results = microsim.compare(OLD, changed(OLD, CHANGES["demography"], hardly))
    assert by_part(results).loc[(2030, "disabled"), "scenario"] < 0
    assert "from the scenario" not in " ".join(repr(results).split())
    assert len(results.plot("waterfall").axes[0].patches) == 1


def test_the_command_saves_what_loads_and_keeps_another_comparison(cli, tmp_path):
    study = SAVED / "format-2" / "study.toml"
    done = cli("compare", study, study, "--out", "why")
    assert done.status == 0 and "both studies have" in done.out
    saved = microsim.load(tmp_path / "why")
    pd.testing.assert_frame_equal(
        saved.differences, microsim.compare(**saved.manifest["studies"]).differences
    )
    other = changed(saved.manifest["studies"]["new"], {"amounts": {"new": {}}})
    microsim.compare(study, other).save(tmp_path / "why", report=False)
    assert (tmp_path / "why.previous" / "report.html").exists()
