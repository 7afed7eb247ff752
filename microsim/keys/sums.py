"""Sums that may change from year to year, and the rates at which they grow or are discounted."""

from typing import Annotated

from pydantic import AfterValidator, Field

from microsim.keys.forms import NUMBER, TABLE, AsNumber, AsTable, by_form
from microsim.keys.section import Number

#: Far over any sum of money, and far under where products of sums would overflow.
_LARGEST = 1e18


def _refuse_percentage(rate: float) -> float:
    if abs(rate) > 0.5:
        raise ValueError(
            f"{rate:g} is not from -0.5 to 0.5; write {rate:g}% a year as {rate / 100:g}"
        )
    return rate


#: A change a year, as a fraction.
Rate = Annotated[Number, AfterValidator(_refuse_percentage)]

Sum = Annotated[Number, Field(ge=0, le=_LARGEST)]
SignedSum = Annotated[Number, Field(ge=-_LARGEST, le=_LARGEST)]

#: One sum for all years or, as in `{ 2015 = 100, 2030 = 120 }`, those that hold from some years on.
Yearly = Annotated[
    AsNumber[Sum] | AsTable[Annotated[dict[int, Sum], Field(min_length=1)]],
    by_form(NUMBER, TABLE),
]
SignedYearly = Annotated[
    AsNumber[SignedSum] | AsTable[Annotated[dict[int, SignedSum], Field(min_length=1)]],
    by_form(NUMBER, TABLE),
]
