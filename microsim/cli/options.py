"""Arguments that several commands share."""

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


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Each `KEY=VALUE`, the value being TOML or else plain text."""
    parsed = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: give KEY=VALUE, as in --set study.last_year=2050")
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            parsed[key] = text
    return parsed


def table(path: Path, settings: list[str] | None) -> dict[str, Any]:
    """A file with the keys that say how to read it."""
    keys: dict[str, Any] = {"file": path}
    for key, value in overrides(settings).items():
        outer, _, inner = key.partition(".")
        earlier = keys.get(outer)
        keys[outer] = (
            {**(earlier if isinstance(earlier, dict) else {}), inner: value} if inner else value
        )
    return keys


def count(text: str | None) -> Any:
    """A number of persons, or a word such as `all` for the study's own checks to judge."""
    try:
        return None if text is None else float(text) if "e" in text else int(text)
    except ValueError:
        return text
