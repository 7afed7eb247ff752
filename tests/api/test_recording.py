"""What results record of how they were made, and the command that makes them again."""

import logging
import shlex

import numpy as np
import pytest

import microsim
from microsim.api.logging_notes import log_notes
from microsim.api.repeating import command_line
from microsim.readers.reading import Reading
from tests.helpers.cross_sections import with_series
from tests.helpers.studies import assert_same, other_warnings, toy

OVERRIDES = {
    "study.title": 'L\'âge, "dépendant"',
    "study.expectancy_ages": [65, np.int64(80)],
    "costs": {"per_state": {"very high": 1.5}, "cap": 10},
    "alignment.population": True,
}


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("run", {}), ("decompose", {"size": 0.2}), ("backtest", {"origins": [2019, 2021]})],
)
def test_the_recorded_line_makes_the_same_call(command, arguments, cli, monkeypatch):
    calls = []

    def record(study, **keys):
        calls.append((study, keys))
        raise microsim.InputError("recorded")

    monkeypatch.setitem(vars(microsim), command, record)
    overrides = OVERRIDES | {"simulation.seed": 2}
    line = command_line(command, "my study.toml", overrides, ["a b"], **arguments)
    assert cli(*shlex.split(line)[1:]).err == "error: recorded\n"
    ((study, keys),) = calls
    assert study == "my study.toml"
    assert keys.get("scenarios", [keys.get("scenario")]) == ["a b"]
    assert {name: keys[name] for name in arguments} == arguments
    if command == "run":
        assert (keys["overrides"], keys["seed"]) == (OVERRIDES, 2)
    else:
        assert keys["overrides"] == overrides


@pytest.mark.parametrize(
    ("command", "study", "arguments"),
    [
        ("decompose", toy(), {"size": 0.2}),
        (
            "backtest",
            with_series({2020: -2, 2024: -2.1, 2027: -2}),
            {"origins": [2024], "replications": 2},
        ),
    ],
)
def test_the_line_recorded_for_a_dict_makes_the_same_tables(command, study, arguments):
    results = getattr(microsim, command)(study, **arguments)
    line = results.manifest["command"].replace('microsim.load(FOLDER).manifest["study"]', "study")
    assert_same(results, eval(line, {"microsim": microsim, "study": study}))


def test_warnings_are_logged_once_and_recorded_with_the_studys_first(caplog):
    study = toy(study={"caveats": ["Mine."]}, scenarios={"a": {"prevalence_trend": "fitted"}})
    results = microsim.run(study, replications=1)
    assert [record.message for record in caplog.records] == results.warnings
    assert "one cross-section" in other_warnings(results)[0] and "too few" in results.warnings[-1]
    assert results.manifest["caveats"][0] == "Mine."


def test_notes_are_logged_only_on_the_users_own_tables(caplog):
    caplog.set_level(logging.INFO, "microsim")
    log_notes([Reading("ours", built_in="INSEE", notes=["a"]), Reading("theirs", notes=["b"])])
    assert caplog.messages == ["theirs: b"]
