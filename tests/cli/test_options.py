"""The values that options' text stands for, and the calls that commands make with them."""

import shlex
from pathlib import Path

import pytest

import microsim
from microsim.cli import options


def test_a_setting_is_toml_or_else_text():
    settings = ["a = 2050", "b=[1, 2]", "c=un:JPN", "d='7'", "e=x=y", "f="]
    assert options.overrides(settings) == {
        "a": 2050,
        "b": [1, 2],
        "c": "un:JPN",
        "d": "7",
        "e": "x=y",
        "f": "",
    }


@pytest.mark.parametrize("setting", ["last_year", " =2050"])
def test_a_setting_needs_a_key_and_an_equals_sign(setting):
    with pytest.raises(microsim.InputError, match="give KEY=VALUE"):
        options.overrides([setting])


def test_dotted_settings_of_a_table_are_gathered():
    settings = ["sheet=2020", "columns.age=x", "columns.sex=y", "where=1", "where.wave=4"]
    assert options.table(Path("a.csv"), settings) == {
        "file": Path("a.csv"),
        "sheet": 2020,
        "columns": {"age": "x", "sex": "y"},
        "where": {"wave": 4},
    }


def test_a_count_is_a_number_or_is_left_as_a_word():
    texts = [None, "200", "2e4", "all", "seven"]
    assert [options.count(text) for text in texts] == [None, 200, 20_000, "all", "seven"]


CALLS = {
    "run s --scenario a --scenario b --persons 10 --replications 2 --seed 3 --histories 4 --resume"
    " --uncertainty parameters --precision 0.1 --workers 5 --set k=1 --out o --no-report --excel": {
        "scenarios": ["a", "b"],
        "persons": 10,
        "replications": 2,
        "seed": 3,
        "uncertainty": "parameters",
        "precision": 0.1,
        "histories": 4,
        "workers": 5,
        "resume": True,
        "overrides": {"k": 1},
        "out": Path("o"),
        "overwrite": False,
        "report": False,
        "excel": True,
    },
    "solve s --parameter p --result r --target 2.5 --sex male --year 30 --scenario a --compared": {
        "parameter": "p",
        "result": "r",
        "target": 2.5,
        "sex": "male",
        "year": 30,
        "scenario": "a",
        "compared": True,
    },
    "solve --set k=1": {"target": "first-year", "compared": False, "overrides": {"k": 1}},
    "backtest s --replications 0": {"replications": 0, "origins": None},
    "multistate t --out o --step 2 --female F": {"step": 2, "female": "F"},
    "sullivan t --out o --female F": {"female": "F"},
    "report d --excel": {"excel": True, "overwrite": False},
    "init d --like spain --overwrite": {"country": None, "like": "spain", "overwrite": True},
    "replicate --out o --workbook w": {"workbook": Path("w")},
}


@pytest.mark.parametrize(("line", "wanted"), CALLS.items(), ids=range(len(CALLS)))
def test_each_option_reaches_the_argument_of_its_name(line, wanted, cli, monkeypatch):
    received = {}

    def record(_, **keys):
        received.update(keys)
        raise microsim.InputError("recorded")

    words = shlex.split(line)
    monkeypatch.setitem(vars(microsim), words[0], record)
    done = cli(*words)
    assert (done.status, done.err) == (2, "error: recorded\n")
    assert {name: received[name] for name in wanted} == wanted
