"""Sums that may change from year to year, and the rates at which they grow or are discounted."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from pydantic import AfterValidator, Discriminator, Field, Tag

from microsim.keys.section import Number


def _a_fraction(rate: float) -> float:
    if abs(rate) > 0.5:
        raise ValueError(
            f"{rate:g} is not from -0.5 to 0.5; write {rate:g}% a year as {rate / 100:g}"
        )
    return rate


Rate = Annotated[Number, AfterValidator(_a_fraction)]


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<number>"


def _yearly(lowest: float) -> Any:
    """One sum, or the sums that hold from some years on."""
    number: Any = Annotated[Number, Field(ge=lowest, le=1e18)]
    return Annotated[
        Annotated[number, Tag("<number>")]
        | Annotated[dict[int, number], Field(min_length=1), Tag("<table>")],
        Discriminator(_form),
    ]


if TYPE_CHECKING:
    Yearly: TypeAlias = float | dict[int, float]
    SignedYearly: TypeAlias = Yearly
else:
    Yearly, SignedYearly = _yearly(0), _yearly(-1e18)
