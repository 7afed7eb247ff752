"""A table of a study file, and the kinds of value that many of its keys take."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
)


class Section(BaseModel):
    """A table of a study file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Year = Annotated[Whole, Field(ge=1700, le=2500)]
Sex = Literal["female", "male"]


def as_list(value: Any) -> Any:
    """One name or several, where a name may be a number."""
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


Labels = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Names = Annotated[Labels, Field(min_length=1)]


def _first_and_last(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError("give the first and the last, as in [2030, 2040]")
    return value


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"give the lower first, as in [{span[1]}, {span[0]}]")
    return span


Span = Annotated[tuple[Whole, Whole], BeforeValidator(_first_and_last), AfterValidator(_in_order)]
