"""Reading a TOML file, and saying in plain words what is wrong with one that cannot be read."""

import re
import tomllib
from pathlib import Path
from typing import Any

from microsim import limits
from microsim.errors import InputError
from microsim.log import logger
from microsim.readers.files.decoding import decode
from microsim.readers.files.guards import file_bytes
from microsim.study.nesting import check_dotted_keys, check_nesting, too_deep
from microsim.study.written_numbers import Miswritten, miswritten_at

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
_OTHER_MISTAKE = (
    "is neither `key = value` nor a [section]. Put a name with spaces or accents in quotes, "
    "and start a comment with #"
)
#: The characters of a line that a message quotes.
_QUOTED = 60


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a study file or of a survey's mapping, not yet validated."""
    content = file_bytes(path, limits.STUDY_BYTES)
    guessed_line = _first_line_in_doubt(content)
    try:
        text = decode(content, str(path), None).text
    except InputError as error:
        raise _not_utf8(path, guessed_line) from error
    keys = _parsed(text, path, guessed_line)
    if guessed_line is not None:
        lines = text.split("\n")
        line = lines[min(guessed_line, len(lines)) - 1].strip()[:_QUOTED]
        logger.warning(
            f"{path} is not in UTF-8, so its encoding was guessed, and line {guessed_line} was "
            f"read as `{line}`. If that is garbled, save the file with the encoding UTF-8"
        )
    return keys


def _first_line_in_doubt(content: bytes) -> int | None:
    """The number of the first line whose encoding has to be guessed, if any."""
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        # Only UTF-16 has zero bytes, and so it is known for certain.
        if b"\0" not in content:
            return len(content[: error.start + 1].splitlines())
    return None


def _not_utf8(path: Path, line: int | None) -> InputError:
    place = str(path) if line is None else f"{path}, line {line}"
    return InputError(
        f"{place}: is not text in UTF-8, the encoding that a TOML "
        'file must have. Open it in a text editor, and "Save as" with the encoding UTF-8'
    )


def _parsed(text: str, path: Path, guessed_line: int | None) -> dict[str, Any]:
    check_dotted_keys(text, str(path))
    try:
        keys = tomllib.loads(text)
    except RecursionError as error:
        raise too_deep(str(path)) from error
    except tomllib.TOMLDecodeError as error:
        mistake = _mistake(error, text)
        # In Shift JIS and its kin, half a letter may be read as a backslash.
        if guessed_line is not None and not mistake.isascii():
            raise _not_utf8(path, guessed_line) from error
        raise InputError(f"{path}: is not valid TOML: {mistake}") from error
    except ValueError as error:
        # Python limits the digits of a whole number, and the parser lets that error through.
        raise InputError(
            f"{path}: is not valid TOML: it has a number with thousands of digits. Shorten it"
        ) from error
    check_nesting(keys, str(path))
    return keys


def _place_of(error: tomllib.TOMLDecodeError, text: str) -> tuple[int, str, int]:
    """Where the parser stopped: the line's number, the line, and the position in it from 0."""
    place = re.search(r"at line (\d+), column (\d+)\)$", str(error))
    if place is None:
        # It reached the end of the text.
        lines = text.rstrip().split("\n")
        return len(lines), lines[-1], len(lines[-1])
    number = int(place[1])
    return number, text.split("\n")[number - 1], int(place[2]) - 1


def _mistake(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The line that the parser stopped at, what is wrong with it, and the cure."""
    number, line, position = _place_of(error, text)
    place = f"line {number}, `{line.strip()[:_QUOTED]}`"
    if miswritten := miswritten_at(line, position):
        return f"{place}, has the number {miswritten.text}. Write it {miswritten.cure}"
    for start, mistake in _MISTAKES.items():
        if str(error).startswith(start):
            return f"{place}, {mistake}"
    return f"{place}, {_OTHER_MISTAKE}"


def miswritten_inside(value: str) -> Miswritten | None:
    """The number that keeps some text from being read as a [list] or a { table }, if one does."""
    if not value.startswith(("[", "{")):
        return None
    text = f"value = {value}"
    try:
        check_dotted_keys(text, "the value")
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        _, line, position = _place_of(error, text)
        return miswritten_at(line, position)
    except (ValueError, RecursionError):
        pass
    return None
