"""What callers pass, as a study or a table to read."""

import pytest

import microsim
from microsim.api.arguments import open_study, source_of


@pytest.mark.parametrize(
    ("chosen", "names"), [(None, ["a", "b", "c"]), ("b", ["b"]), (("c", "a"), ["c", "a"])]
)
def test_scenarios_are_kept_in_the_order_chosen(chosen, names):
    study = {"scenarios": {"a": {}, "b": {}, "c": {}}}
    assert list(open_study(study, None, chosen).spec.scenarios) == names


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        ("france", {"scenarios": "baselin"}, "no scenario 'baselin'. Did you mean 'baseline'"),
        ("spain", {"scenarios": "baseline"}, "Its method has none"),
        ("france", {"overrides": ["study.last_year=2050"]}, "overrides must be a dict"),
        ("france", {"overrides": {2050: 1}}, "overrides has the key 2050"),
        ("france", {"resume": True}, "resume needs the folder"),
    ],
)
def test_a_wrong_argument_of_run_is_named(study, keys, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.run(study, **keys)


def test_an_argument_replaces_a_tables_own_key_unless_it_is_none():
    source = source_of({"file": "a.xlsx", "sheet": "2020", "female": "W"}, sheet=None, female="F")
    assert source == source_of("a.xlsx", sheet="2020", female="F")


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"country": "POL", "like": "spain"}, "and not both"), ({"like": "spian"}, "mean 'spain'")],
)
def test_a_wrong_argument_of_init_writes_nothing(keys, message, tmp_path):
    with pytest.raises(microsim.InputError, match=message):
        microsim.init(tmp_path / "study", **keys)
    assert not list(tmp_path.iterdir())
