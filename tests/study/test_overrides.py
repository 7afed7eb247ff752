"""How a file, the defaults and the overrides make a study's keys."""

import pytest

from microsim.errors import listed, suggest
from microsim.study.nesting import check_nesting
from microsim.study.overrides import with_key, without_outdated_keys
from microsim.study.study_file import read_study_file
from tests.helpers.tables.tidy_tables import refused


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (None, {"sheet": 1}),
        ("a", {"file": "a", "sheet": 1}),
        ({"file": "a", "sheet": 0}, {"file": "a", "sheet": 1}),
        (["a", {"file": "b"}], [{"file": "a", "sheet": 1}, {"file": "b", "sheet": 1}]),
    ],
)
def test_a_key_of_an_input_reaches_each_of_its_tables(given, wanted):
    keys = {"inputs": {"groups": given}}
    assert with_key(keys, "inputs.groups.sheet", 1) == {"inputs": {"groups": wanted}}
    assert keys == {"inputs": {"groups": given}}


def test_a_name_may_hold_a_dot():
    keys = {"a": {}, "a.5": {}}
    assert with_key(keys, "a.5.x", 1) == {"a": {}, "a.5": {"x": 1}}
    assert with_key(keys, "a.55", 1) == {"a": {"55": 1}, "a.5": {}}
    assert with_key({}, '"b.5".x', 1) == {"b.5": {"x": 1}}


@pytest.mark.parametrize(
    ("key", "value", "dropped"),
    [
        ("demography", "a", "population mortality mortality_age mortality_forecast entrants"),
        ("population", "a", "entrants"),
        ("mortality", "a", "mortality_age"),
        ("transitions", "a", "transition_errors recovery relative_mortality"),
        ("transitions", "from-prevalence", "transition_errors"),
        ("prevalence", "a", ""),
    ],
)
def test_a_new_input_drops_the_keys_that_went_with_the_old(key, value, dropped):
    inputs = "population mortality mortality_age mortality_forecast entrants transition_errors"
    keys = {
        "inputs": dict.fromkeys(inputs.split()),
        "alignment": dict.fromkeys(["recovery", "relative_mortality", "prevalence"]),
    }
    kept = without_outdated_keys(keys, {f"inputs.{key}": value})
    lost = {name for section in keys for name in keys[section] if name not in kept[section]}
    assert lost == set(dropped.split())


def test_paths_start_from_the_file_but_built_in_names_and_overrides_do_not(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[inputs]\nprevalence = ['a.csv']\ndemography = 'UN:bel'\nmortality_age = 'exact'\n"
        "[amounts.x]\nshare_of = 'b.csv'\n[scenarios.s.amounts.x]\ntable = { file = 'c.csv' }"
    )
    file = read_study_file(tmp_path, {"inputs.transitions": "d.csv"})
    spec = file.spec
    amounts = [spec.amounts["x"].share_of, spec.scenarios["s"].amounts["x"].table]
    paths = [sources[0].file for sources in (spec.inputs.prevalence, *amounts)]
    assert paths == [str(tmp_path / name) for name in ("a.csv", "b.csv", "c.csv")]
    assert (spec.inputs.demography[0].file, spec.inputs.transitions[0].file) == ("UN:bel", "d.csv")
    assert file.fallbacks == {"transition_years"} and list(spec.scenarios) == ["s"]


def test_keys_that_follow_from_others(caplog):
    own = {"study": {"states": ["a", "b"], "disabled": "b"}}
    assert read_study_file(own, {}).spec.turnover
    assert not read_study_file(own, {"inputs.transitions": "a.csv"}).spec.turnover
    assert not read_study_file({}, {}).spec.turnover
    spain = read_study_file("spain", {"study.first_year": 1999, "simulation.seed": 2})
    assert spain.spec.study.last_year == 1999 and "simulation.seed is not used" in caplog.text


def test_twenty_levels_of_nesting_are_the_most():
    value = 1
    for _ in range(20):
        value = [value]
    check_nesting(value, "it")
    with refused("nested more than 20 deep"):
        check_nesting({"a": value}, "it")


def test_the_words_of_messages():
    assert (listed("abc", 3), listed("abcd", 3)) == ("a, b, c", "a, b, c and 1 more")
    assert suggest("HIHG", ["low", "High"]) == "Did you mean 'High'?"
    assert suggest("zzz", ["low", "High"]) == "Choose from: low, High."
