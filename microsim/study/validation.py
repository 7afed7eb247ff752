"""Reading TOML, and turning what is wrong with its keys into one message."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.log import logger
from microsim.readers.files.opening import decode, file_bytes

Checked = TypeVar("Checked", bound=BaseModel)
_OF_OTHER_METHODS = {
    "prevalence_trend": 'prevalence_trend needs study.method = "microsimulation". Set that',
    "simulation": "its method does not simulate persons. Remove [simulation]",
}
#: What to give instead, by the start of the name that pydantic has for the problem.
_WANTED = {
    "greater_than_equal": "{ge} or more",
    "greater_than": "more than {gt}",
    "less_than_equal": "{le} or less",
    "less_than": "less than {lt}",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "int_": "a whole number",
    "float_": "a number",
    "bool_": "true or false, without quotes",
    "string_": "text, in quotes",
    "tuple_": "a list, in [square brackets]",
    "list_": "a list, in [square brackets]",
    "dict_": "a table of keys, as in {{ key = value }}",
    "mapping_": "a table of keys, as in {{ key = value }}",
    "model_": "a table of keys, as in {{ key = value }}",
    "invalid_key": "keys that are text",
}
_TOO_MANY = {
    "study.groups": "Merge some, or run them as separate studies",
    "study.states": "Merge some",
}
_ONCE = "gives a key or a [section] for the second time. Keep one of the two"
_PATHS = "has a backslash between \"double\" quotes. Put a path between 'single' ones, or use /"
_CLOSE = "has a quote or a bracket that is not closed. Close it"
#: What is wrong with a line, by the start of what Python's parser says of it.
_MISTAKES = {
    "Cannot": _ONCE,
    "Duplicate": _ONCE,
    "Unescaped": _PATHS,
    "Invalid hex": _PATHS,
    "Escaped": _PATHS,
    "Unclosed": "is in a list or a { table } that lacks a comma or its closing bracket. Add that",
    "Unterminated": _CLOSE,
    "Illegal character '\\n'": _CLOSE,
    "Found invalid character '\\n'": _CLOSE,
    "Expected ']": "has a [section] whose name is not closed, or has a space. Correct the name",
    "Invalid value": 'has no value that can be read. Put text between plain "quotes", and write '
    "numbers as 0.5, and true and false in small letters",
    "Expected newline": "goes on after its value. Write numbers as 1000 or 0.5, without commas or "
    "units, and put text in quotes",
}
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
#: The parser's time and memory grow with the square of the parts of a dotted key.
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.NESTING}}}", re.MULTILINE)


def too_deep(name: str) -> InputError:
    return InputError(
        f"{name}: has keys or lists nested more than {limits.NESTING} deep, which nothing needs. "
        "Check its dots and brackets"
    )


def check_nesting(content: Any, name: str) -> None:
    level = [content]
    for _ in range(limits.NESTING + 1):
        holders = {id(one): one for one in level if isinstance(one, Mapping | list | tuple)}
        level = [
            item
            for one in holders.values()
            for item in (one.values() if isinstance(one, Mapping) else one)
        ]
    if level:
        raise too_deep(name)


def _text_of(path: Path) -> tuple[str, int]:
    """A file's text, and the first line whose encoding had to be guessed, or else 0."""
    content, guessed = file_bytes(path, limits.STUDY_BYTES), 0
    try:
        content.decode()
    except UnicodeDecodeError as error:
        # UTF-16, which is known for certain, has zeros.
        guessed = 0 if 0 in content else len(content[: error.start + 1].splitlines())
    try:
        return decode(content, str(path), None, lambda note: None), guessed
    except InputError as error:
        raise _not_utf8(path, guessed) from error


def _not_utf8(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}{f', line {line}' if line else ''}: is not text in UTF-8, the encoding that a TOML "
        'file must have. Open it in a text editor, and "Save as" with the encoding UTF-8'
    )


def _mistake(error: ValueError, text: str) -> str:
    if not isinstance(error, tomllib.TOMLDecodeError):
        return "it has a number with thousands of digits. Shorten it"
    lines, place = text.split("\n"), re.search(r"at line (\d+), column \d+\)$", str(error))
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    cause = next(
        (words for start, words in _MISTAKES.items() if str(error).startswith(start)),
        "is neither `key = value` nor a [section]. Put a name with spaces or accents in quotes, "
        "and start a comment with #",
    )
    return f"line {number}, `{lines[number - 1].strip()[:60]}`, {cause}"


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = _text_of(path)
    if _DEEP_KEY.search(text):
        raise too_deep(str(path))
    try:
        content = tomllib.loads(text)
    except RecursionError as error:
        raise too_deep(str(path)) from error
    except ValueError as error:
        # In Shift JIS and its kin, half a letter may be read as a backslash.
        wrong = _mistake(error, text)
        if guessed and not wrong.isascii():
            raise _not_utf8(path, guessed) from error
        raise InputError(f"{path}: is not valid TOML: {wrong}") from error
    check_nesting(content, str(path))
    if guessed:
        line = text.split("\n")[min(guessed - 1, text.count("\n"))].strip()[:60]
        logger.warning(
            f"{path} is not in UTF-8, so its encoding was guessed, and line {guessed} was read as "
            f"`{line}`. If that is garbled, save the file with the encoding UTF-8"
        )
    return content


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def keys_in(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """The keys that the table at `place` may have."""
    for key in place:
        if field := model.model_fields.get(str(key)):
            model = next(_sections(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _written(value: Any) -> str:
    """A value much as the user wrote it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) < 1e16 and value == int(value):
        return f"{int(value):,}" if abs(value) >= 10_000 else str(int(value))
    if isinstance(value, int) and abs(value) >= 1e16:
        return "a number of more than 15 digits"
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    text = " ".join(str(value).split())[:60]
    return repr(text) if isinstance(value, str) else text


def _explained(problem: Mapping[str, Any], model: type[BaseModel]) -> str:
    kind, place, facts = problem["type"], problem["loc"], problem.get("ctx", {})
    key = ".".join(part for part in place if isinstance(part, str) and part[:1] not in "<[")
    if kind == "extra_forbidden":
        unknown = f"{key} is not a known key. {suggest(place[-1], keys_in(model, place[:-1]))}"
        return _OF_OTHER_METHODS.get(str(place[-1]), unknown)
    if kind == "missing":
        return f"{key} is missing or incomplete. Add it"
    if kind == "value_error":
        return f"{key}{': ' if key else ''}{problem['msg'].removeprefix('Value error, ')}"
    if kind == "too_short":
        return f"{key} has {facts['actual_length'] or 'none'}; give at least {facts['min_length']}"
    if kind == "too_long":
        items = "names" if key in _TOO_MANY else "items"
        return (
            f"{key} has {len(problem['input']):,} {items}, and the limit is "
            f"{facts['max_length']:,}. {_TOO_MANY.get(key, 'Give fewer')}"
        )
    bounds = {name: fact if name == "expected" else _written(fact) for name, fact in facts.items()}
    wanted = next(
        (words.format(**bounds) for start, words in _WANTED.items() if kind.startswith(start)),
        "a value of the kind that the manual gives for this key",
    )
    # A problem that we raised ourselves is already in our words.
    cure = problem["msg"] if problem["msg"].startswith("give ") else f"give {wanted}"
    return f"{key} is {_written(problem['input'])}; {cure}"


def validated(model: type[Checked], content: Mapping[str, Any], file: str) -> Checked:
    """The content as the model, or an error that names the first wrong key and its cure."""
    check_nesting(content, file)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        problem = next((one for one in problems if one["type"] == "extra_forbidden"), problems[0])
        raise InputError(f"{file}: {_explained(problem, model)}") from error
