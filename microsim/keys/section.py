"""A section of a study file, and the kinds of value that many keys take.

In `Annotated[type, ...]`, a `BeforeValidator` sees the value as it was written, and an
`AfterValidator` sees it once it has the type. The text of their `ValueError` reaches the user.
"""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A `[section]` or a `{ table }` of a study file, with a field for each of its keys.

    Unknown keys are errors. Manifests and fingerprints are made from the fields, so a field with
    another name or default makes earlier runs pass for those of another study.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )


def _refuse_true_or_false(value: Any) -> Any:
    """Pydantic would take them for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_refuse_true_or_false)]
Whole = Annotated[int, BeforeValidator(_refuse_true_or_false)]
Year = Annotated[Whole, Field(ge=1700, le=2500)]
Sex = Literal["female", "male"]


def as_list(value: Any) -> list[Any]:
    """The items of a list, or a single value as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def as_names(value: Any) -> list[Any]:
    """One name or several, as a list. A whole number, such as a region's code, becomes text."""
    return [str(item) if type(item) is int else item for item in as_list(value)]


#: Any number of names, and at least one name.
Labels = Annotated[tuple[str, ...], BeforeValidator(as_names)]
Names = Annotated[Labels, Field(min_length=1)]

_LONGEST_NAME = 100


def check_names(key: str, names: tuple[str, ...], reserved: tuple[str, ...] = ()) -> None:
    """Refuse names that cannot label a result. Case and outer spaces do not tell two apart."""
    bare_names = [name.strip().casefold() for name in names]
    for name, bare in zip(names, bare_names, strict=True):
        if not bare or not name.isprintable() or len(name) > _LONGEST_NAME:
            raise ValueError(
                f"{key} has {name[:40]!r}; give a name of 1 to {_LONGEST_NAME} printable characters"
            )
        if bare in reserved:
            raise ValueError(f"{key} has {name!r}, which has a meaning of its own; rename it")
        if bare_names.count(bare) > 1:
            raise ValueError(f"{key} has {name!r} twice; name each once")


def _require_two(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError("give the first and the last, as in [2030, 2040]")
    return value


def _require_order(span: tuple[int, int]) -> tuple[int, int]:
    first, last = span
    if first > last:
        raise ValueError(f"give the lower first, as in [{last}, {first}]")
    return span


#: The first and the last of some years or ages.
Span = Annotated[tuple[Whole, Whole], BeforeValidator(_require_two), AfterValidator(_require_order)]
