"""Keys whose value may be written in several forms: as a number, a word or a table of keys.

Given a plain union of types, pydantic tries each and reports what is wrong under all of them, most
of which the user never meant. So each type of a union is marked with the form that it is for, and
`by_form` picks one by the look of the value:

    Yearly = Annotated[AsNumber[float] | AsTable[dict[int, float]], by_form(NUMBER, TABLE)]

Only that type is tried, and only its error is reported. Pydantic calls the marks tags, and the
choice a discriminator.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Discriminator, Tag

#: Pydantic puts the form among the keys that lead to an error. Brackets tell it from a real key.
NUMBER = "<number>"
WORD = "<word>"
TABLE = "<table>"
#: Pydantic's name for the error of a value in a form that its key does not take.
WRONG_FORM = "wrong_form"

_Type = TypeVar("_Type")
AsNumber = Annotated[_Type, Tag(NUMBER)]
AsWord = Annotated[_Type, Tag(WORD)]
AsTable = Annotated[_Type, Tag(TABLE)]


def written_form(value: Any) -> str:
    """The form of a value, before validation or after it. All but tables and text are numbers."""
    if isinstance(value, Mapping | BaseModel):
        return TABLE
    return WORD if isinstance(value, str) else NUMBER


def by_form(
    *forms: str, form_of: Callable[[Any], str] = written_form, refusal: str | None = None
) -> Discriminator:
    """The choice among the `forms` that a key takes.

    A value in another form is refused with the words of `refusal`. Without those, it is held to
    the type of the first form, whose error then says what to give.
    """
    if refusal is not None:
        return Discriminator(form_of, custom_error_type=WRONG_FORM, custom_error_message=refusal)

    def choose(value: Any) -> str:
        form = form_of(value)
        return form if form in forms else forms[0]

    return Discriminator(choose)
