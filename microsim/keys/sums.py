"""Sums that may change from year to year, and the rates at which they grow or are discounted."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, Field, Tag

from microsim.keys.distributions import (
    LARGEST_SUM,
    AnyLaw,
    Assumed,
    Law,
    check_bounds,
    is_meant_as_law,
)
from microsim.keys.forms import NUMBER, TABLE, AsNumber, AsTable, by_form, written_form
from microsim.keys.section import Number


def _refuse_percentage(given: float | Law) -> float | Law:
    for rate in given.stated if isinstance(given, Law) else [given]:
        if abs(rate) > 0.5:
            raise ValueError(
                f"{rate:g} is not from -0.5 to 0.5; write {rate:g}% a year as {rate / 100:g}"
            )
    return given


def _within_bounds_of(kind: str) -> AfterValidator:
    def checked(law: Law) -> Law:
        check_bounds(kind, law)
        return law

    return AfterValidator(checked)


def _form_of_yearly(value: Any) -> str:
    """A law is written as a table too, but stands for one number."""
    return NUMBER if is_meant_as_law(value) else written_form(value)


#: A change a year, as a fraction; and one that may be uncertain.
Rate = Annotated[Number, AfterValidator(_refuse_percentage)]
Growth = Annotated[
    AsNumber[Number] | Annotated[AnyLaw, Tag(TABLE)],
    by_form(NUMBER, TABLE),
    AfterValidator(_refuse_percentage),
]

Sum = Annotated[Number, Field(ge=0, le=LARGEST_SUM)]
#: One sum for all years or, as in `{ 2015 = 100, 2030 = 120 }`, those that hold from some years on.
Yearly = Annotated[
    AsNumber[Sum] | AsTable[Annotated[dict[int, Sum], Field(min_length=1)]],
    by_form(NUMBER, TABLE),
]

#: The same of sums that may be uncertain: a cost, and an amount's rate, which may be negative.
_Cost = Annotated[
    AsNumber[Sum] | Annotated[AnyLaw, _within_bounds_of("cost"), Tag(TABLE)],
    by_form(NUMBER, TABLE),
]
YearlyCost = Annotated[
    Annotated[_Cost, Tag(NUMBER)] | Annotated[dict[int, _Cost], Field(min_length=1), Tag(TABLE)],
    by_form(NUMBER, TABLE, form_of=_form_of_yearly),
]
_Signed = Annotated[
    AsNumber[Annotated[Number, Field(ge=-LARGEST_SUM, le=LARGEST_SUM)]]
    | Annotated[AnyLaw, _within_bounds_of("rate"), Tag(TABLE)],
    by_form(NUMBER, TABLE),
]
SignedYearly = Annotated[
    Annotated[_Signed, Tag(NUMBER)]
    | Annotated[dict[int, _Signed], Field(min_length=1), Tag(TABLE)],
    by_form(NUMBER, TABLE, form_of=_form_of_yearly),
]

#: A sum by the year from which it holds. Before the first, that year's holds.
Schedule: TypeAlias = dict[int, Assumed]


def schedule(
    given: float | Law | Mapping[int, float | Law], kind: str, owner: str, name: str
) -> Schedule:
    """`name` is its key after `owner`, which is "scenarios.NAME." for a scenario's own.

    It is one rate, so all its years share a draw.
    """
    if not isinstance(given, Mapping):
        return {0: Assumed(given, kind, name, owner + name)}
    return {year: Assumed(given[year], kind, name, owner + name, str(year)) for year in given}
