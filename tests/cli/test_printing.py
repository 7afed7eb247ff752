"""What a command writes to the terminal, and where."""

import logging
from pathlib import Path

import pandas as pd
import pytest

import microsim
from microsim.cli.printing import say, show
from microsim.cli.process import main
from microsim.log import logger


def test_control_characters_are_not_printed(capsys):
    say("red\x1b[31m\nnext")
    show("\rresult")
    assert capsys.readouterr() == (" result\n", "red [31m\nnext\n")


def test_notes_and_warnings_go_to_standard_error_only_during_the_command(cli, monkeypatch):
    def solve(*_, **__):
        logger.info("assumed")
        logger.warning("beware")
        return 1.0234567890123

    monkeypatch.setitem(vars(microsim), "solve", solve)
    done = cli("solve")
    assert done.out == "stay_autonomous = 1.023456789\n"
    assert done.err == "note: assumed\nwarning: beware\n"
    assert (logger.handlers, logger.level) == ([], logging.NOTSET)


def test_a_caller_in_python_gets_a_fault_as_it_is(monkeypatch):
    monkeypatch.setitem(vars(microsim), "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        main(["solve"])


def test_check_wraps_details_in_a_column_and_breaks_no_path(cli, monkeypatch):
    path = "a-long-folder/" * 5
    findings = pd.DataFrame(
        {"input": "prevalence", "item": "note", "detail": [f"read {path} twice"]}
    )
    monkeypatch.setitem(vars(microsim), "check", lambda *_, **__: findings)
    monkeypatch.setenv("COLUMNS", "40")
    indent = " " * 13
    assert cli("check").out == f"prevalence\n  note       read\n{indent}{path}\n{indent}twice\n"


def test_a_folder_that_cannot_take_results_is_refused_before_any_work(cli, monkeypatch):
    Path("mine").mkdir()
    Path("mine/thesis.txt").write_text("mine")
    monkeypatch.setitem(vars(microsim), "decompose", lambda *_, **__: pytest.fail("work was done"))
    assert cli("decompose", "--out", "mine").status == 2
