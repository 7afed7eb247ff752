"""Holding keys to their pydantic class, and turning what is wrong with them into one message."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from microsim.errors import InputError, suggest
from microsim.keys.forms import WORD, WRONG_FORM
from microsim.study import nesting
from microsim.study.toml_file import miswritten_inside
from microsim.study.written_numbers import cure_for

_Keys = TypeVar("_Keys", bound=BaseModel)
#: One of pydantic's errors. Its `type` names the kind, `loc` has the keys that lead to the `input`
#: that was refused, `ctx` has any bounds, and `msg` its own words.
_Problem: TypeAlias = Mapping[str, Any]

#: Keys that are unknown to one method because they belong to another.
_OF_OTHER_METHODS = {
    "prevalence_trend": 'prevalence_trend needs study.method = "microsimulation". Set that',
    "follow_up": 'follow_up needs study.method = "microsimulation". Set that, or remove it',
    "trend": '[trend] needs study.method = "microsimulation". Set that, or remove it',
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
#: The cure for a list of names that is too long.
_TOO_MANY = {
    "study.groups": "Merge some, or run them as separate studies",
    "study.states": "Merge some",
}
#: From here on, a float does not hold every digit of a whole number.
_TOO_MANY_DIGITS = 1e16


def validated(model: type[_Keys], content: Mapping[str, Any], file: str) -> _Keys:
    """The content as the model, or an error that names the first wrong key and its cure."""
    nesting.check_nesting(content, file)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
        problem = unknown_keys[0] if unknown_keys else problems[0]
        raise InputError(f"{file}: {_explained(problem, model)}") from error


def keys_in(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """The keys that the table at `place` may have."""
    for key in place:
        # A scenario's name, or a position in a list, is no field and leaves the class as it is.
        if field := model.model_fields.get(str(key)):
            model = next(_sections_in(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The pydantic classes within a type, as `Amount` is within `dict[str, Amount] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _dotted_key(place: tuple[int | str, ...]) -> str:
    """Without positions in lists, and without pydantic's own marks such as <number> and [key]."""
    names = [part for part in place if isinstance(part, str) and part != ""]
    return ".".join(name for name in names if not name.startswith(("<", "[")))


def _explained(problem: _Problem, model: type[BaseModel]) -> str:
    kind = problem["type"]
    key = _dotted_key(problem["loc"])
    if kind == "extra_forbidden":
        *table, unknown = problem["loc"]
        # In a scenario, `trend` is more likely a slip for `prevalence_trend`.
        if unknown in _OF_OTHER_METHODS and not (table and unknown == "trend"):
            return _OF_OTHER_METHODS[unknown]
        return f"{key} is not a known key. {suggest(unknown, keys_in(model, tuple(table)))}"
    if kind == "missing":
        return f"{key} is missing or incomplete. Add it"
    if number_mistake := _number_mistake(problem):
        return f"{key} {number_mistake}"
    if kind == "value_error":
        # One of our own validators raised it, so it is in our words already.
        words: str = problem["msg"].removeprefix("Value error, ")
        return f"{key}: {words}" if key else words
    if kind in ("too_short", "too_long"):
        return _wrong_length(problem, key)
    return f"{key} is {_as_written(problem['input'])}; {_what_to_give(problem)}"


def _number_mistake(problem: _Problem) -> str | None:
    """`--set` passes on as text what is not TOML, as 20,000 and { high = 20,000 } are not."""
    if not isinstance(problem["input"], str):
        return None
    text = problem["input"].strip()
    if miswritten := miswritten_inside(text):
        return f"has the number {miswritten.text}; write it {miswritten.cure}"
    kind = problem["type"]
    takes_words_and_numbers = kind == "literal_error" and problem["loc"][-1] == WORD
    takes_a_number = takes_words_and_numbers or kind in ("int_parsing", "float_parsing", WRONG_FORM)
    cure = cure_for(text)
    if takes_a_number and cure:
        return f"is {text}; write it {cure}"
    return None


def _wrong_length(problem: _Problem, key: str) -> str:
    bounds = problem["ctx"]
    if problem["type"] == "too_short":
        count = bounds["actual_length"] or "none"
        return f"{key} has {count}; give at least {bounds['min_length']}"
    items = "names" if key in _TOO_MANY else "items"
    return (
        f"{key} has {len(problem['input']):,} {items}, and the limit is "
        f"{bounds['max_length']:,}. {_TOO_MANY.get(key, 'Give fewer')}"
    )


def _what_to_give(problem: _Problem) -> str:
    if problem["type"] == WRONG_FORM:
        return str(problem["msg"])
    # The words that are `expected` come already quoted and listed.
    bounds = {
        name: bound if name == "expected" else _as_written(bound)
        for name, bound in problem.get("ctx", {}).items()
    }
    for start, wanted in _WANTED.items():
        if problem["type"].startswith(start):
            return f"give {wanted.format(**bounds)}"
    return "give a value of the kind that the manual gives for this key"


def _as_written(value: Any) -> str:
    """A value much as the user wrote it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) >= _TOO_MANY_DIGITS:
        return "a number of more than 15 digits"
    if isinstance(value, int | float) and abs(value) < _TOO_MANY_DIGITS and value == int(value):
        # Years have no comma.
        return f"{int(value):,}" if abs(value) >= 10_000 else str(int(value))
    text = " ".join(str(value).split())[:60]
    return repr(text) if isinstance(value, str) else text
