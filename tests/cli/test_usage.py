"""A command that is typed wrongly gets its usage, and never reaches the code behind it.

Typer before 0.18 fails these with Click 8.3 or later, where a required argument that is left out
arrives as None. They must pass under the oldest Typer that pyproject.toml allows.
"""

import pytest
import typer

import microsim
from microsim.cli.application import app

COMMANDS = typer.main.get_command(app).commands
#: Each command with anything that is required, and the first such thing that it misses.
REQUIRED = {
    "init": "argument 'DIR'",
    "report": "argument 'DIR'",
    "backtest": "argument 'STUDY'",
    "compare": "argument 'OLD'",
    "classify": "argument 'SURVEY'",
    "prevalence": "argument 'SURVEY'",
    "estimate": "argument 'PANEL'",
    "sullivan": "argument 'TABLE'",
    "multistate": "argument 'TRANSITIONS'",
    "synthesize": "option '--out'",
    "replicate": "option '--out'",
}


def assert_usage_error(done, message):
    assert done.status == 2
    assert done.err.startswith("Usage: microsim") and message in done.err


def test_the_list_has_every_command_that_requires_something():
    requiring = {
        name
        for name, command in COMMANDS.items()
        if any(parameter.required for parameter in command.params)
    }
    assert requiring == set(REQUIRED)


@pytest.mark.parametrize(("command", "missing"), REQUIRED.items())
def test_a_missing_argument_is_named(command, missing, cli):
    assert_usage_error(cli(command), f"Missing {missing}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate panel.csv", "Missing option '--out'"),
        ("run --person 5", "No such option"),
        ("run --seed x", "Invalid value for '--seed'"),
        ("check a b", "unexpected extra argument"),
        ("simulate", "No such command"),
    ],
)
def test_any_other_slip_is_named(line, message, cli):
    assert_usage_error(cli(*line.split()), message)


def test_each_public_function_is_a_command_with_an_example_in_its_help(cli):
    assert set(COMMANDS) == {name for name in microsim.__all__ if name.islower()} - {"load", "read"}
    for name in COMMANDS:
        done = cli(name, "-h")
        assert done.status == 0 and f"  microsim {name}" in done.out


def test_the_version(cli):
    assert cli("--version").out == f"{microsim.__version__}\n"
