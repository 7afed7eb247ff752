"""What care costs, and who pays for it."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from microsim.keys.section import Number, Section, Span
from microsim.keys.sums import Rate, Yearly

Sum = Annotated[Number, Field(ge=0, le=1e18)]


class Costs(Section):
    """Sums are a person's for a year, in the prices of the study's first year."""

    per_state: dict[str, Yearly]
    price_growth: Rate = 0.0
    discount_rate: Rate = 0.0
    threshold: Sum | None = None
    cap: Sum | None = None
    contribution: Yearly = 0.0
    contributors: Yearly | None = None
    contributor_ages: Span | None = None

    @field_validator("contributors")
    @classmethod
    def _fit_to_divide_by(cls, given: Any) -> Any:
        for count in given.values() if isinstance(given, dict) else [given or 0]:
            if 0 < count < 1e-100:
                raise ValueError(f"{count:.0e} is too close to 0 to divide by; give 0, or more")
        return given
