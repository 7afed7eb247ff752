"""Reading TOML, and turning what is wrong with its keys into one message."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.inputs.tables.files import decode, file_bytes

Checked = TypeVar("Checked", bound=BaseModel)
_OF_OTHER_METHODS = {
    "prevalence_trend": 'prevalence_trend needs study.method = "microsimulation". Set that',
    "simulation": "its method does not simulate persons. Remove [simulation]",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(file_bytes(path, limits.STUDY_BYTES), str(path), None, lambda note: None)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid TOML: {error}. Correct that line; text needs quotes, and a "
            "path with backslashes needs 'single' ones"
        ) from error


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _keys_beside(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """The keys of the table that `place` is in."""
    for key in place[:-1]:
        if field := model.model_fields.get(str(key)):
            model = next(_sections(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def validated(model: type[Checked], content: Mapping[str, Any], file: str) -> Checked:
    """The content as the model, or an error that names the first wrong key and its cure."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        problem = next((one for one in problems if one["type"] == "extra_forbidden"), problems[0])
        place = problem["loc"]
        key = ".".join(part for part in place if isinstance(part, str) and part[:1] not in "<[")
        if problem["type"] == "extra_forbidden":
            message = f"{key} is not a known key. {suggest(place[-1], _keys_beside(model, place))}"
            message = _OF_OTHER_METHODS.get(str(place[-1]), message)
        elif problem["type"] == "missing":
            message = f"{key} is missing or incomplete. Add it"
        elif problem["type"] == "value_error":
            message = f"{key}{': ' if key else ''}{problem['msg'].removeprefix('Value error, ')}"
        else:
            rule = problem["msg"].replace("Input should", "it should").split(" or instance of")[0]
            rule = (
                rule.replace("Tuple", "the list")
                .replace("tuple", "list")
                .replace("dictionary", "table")
            )
            message = (
                f"{key} is {str(problem['input'])[:60]!r}; {rule.removesuffix(' after validation')}"
            )
        raise InputError(f"{file}: {message}") from error
