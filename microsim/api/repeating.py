"""The command that would make some results again, for their manifest and their report."""

import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from microsim.keys.toml_text import as_toml
from microsim.study.study_file import StudyLike

#: The keys for which `microsim run` has an option. Other commands take them with `--set`.
_OPTIONS_OF_RUN = {
    "simulation.persons": "--persons",
    "simulation.replications": "--replications",
    "simulation.seed": "--seed",
    "simulation.uncertainty": "--uncertainty",
    "simulation.histories": "--histories",
}


def _in_python(command: str, arguments: Mapping[str, Any]) -> str:
    """The manifest's copy of the study already has its overrides, and only its chosen scenarios."""
    words = ['microsim.load(FOLDER).manifest["study"]']
    words += [f"{name}={value}" for name, value in arguments.items()]
    return f"microsim.{command}({', '.join(words)})"


def command_line(
    command: str,
    study: StudyLike,
    overrides: Mapping[str, Any] | None,
    scenarios: Iterable[str] = (),
    **arguments: float | list[int] | None,
) -> str:
    """A line for a shell or, since a study that is a dict has no file to name, one for Python.

    `arguments` are the function's others. One that is None was left at its default.
    """
    stated = {name: value for name, value in arguments.items() if value is not None}
    if isinstance(study, Mapping):
        return _in_python(command, stated)

    words = ["microsim", command, os.fspath(study)]
    for name in scenarios:
        words += ["--scenario", name]
    for key, value in (overrides or {}).items():
        if command == "run" and key in _OPTIONS_OF_RUN:
            words += [_OPTIONS_OF_RUN[key], str(value)]
        else:
            words += ["--set", f"{key}={as_toml(value)}"]
    for name, value in stated.items():
        if isinstance(value, list):
            # A list such as `origins` is an option in the singular, repeated.
            for item in value:
                words += [f"--{name.removesuffix('s')}", str(item)]
        else:
            words += [f"--{name}", str(value)]
    return shlex.join(words)
