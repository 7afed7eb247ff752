"""Arguments that several commands share, and the values that their text stands for."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from microsim.errors import InputError

Study = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study file, or france, france-apa, france-gali, belgium or spain."
    ),
]
Out = Annotated[
    Path,
    typer.Option(
        metavar="DIR",
        help="The folder to write. If it holds other results, they are kept as DIR.previous.",
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results, and keep no copy of them.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study, as in study.last_year=2050. May be repeated.",
    ),
]
TableSettings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Say how to read the table, as in sheet=2020 or columns.age=x.",
    ),
]
Female = Annotated[
    str | None,
    typer.Option(
        metavar="VALUE",
        help="The code for women. Not needed if the sexes are words, or 1 for men and 2 for women.",
    ),
]
Excel = Annotated[bool, typer.Option("--excel", help="Also write the tables as results.xlsx.")]


def _value_of(text: str) -> Any:
    """What the text would mean in a study file, or else the text itself, so it needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """The value of each `KEY=VALUE`, by key."""
    values = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not key.strip() or not equals:
            raise InputError(f"--set {setting}: give KEY=VALUE, as in --set study.last_year=2050")
        values[key.strip()] = _value_of(text.strip())
    return values


def table(path: Path, settings: list[str] | None) -> dict[str, Any]:
    """A file with the keys that say how to read it. `columns.age=x` sets one entry of `columns`."""
    keys: dict[str, Any] = {"file": path}
    for dotted_key, value in overrides(settings).items():
        key, _, entry = dotted_key.partition(".")
        if not entry:
            keys[key] = value
        elif isinstance(keys.get(key), dict):
            keys[key][entry] = value
        else:
            keys[key] = {entry: value}
    return keys


def count(text: str | None) -> Any:
    """A number of persons, as in 20000 or 2e4. A word is left for the study's checks to judge."""
    if text is None:
        return None
    try:
        return float(text) if "e" in text else int(text)
    except ValueError:
        return text
