"""Assumptions about the future, as a study states them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from microsim.keys.distributions import Distribution, Parameter, check_bounds, form_of
from microsim.keys.section import Names, Number, Section, Sex, Span, Whole, Year, as_list


def _unquoted(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+", value.strip()):
        raise ValueError(f"{value!r} is text; write the number without quotes")
    return value


Gains = Annotated[
    Annotated[Literal["homogeneous", "autonomy", "disability"], Tag("<word>")]
    | Annotated[Number, Tag("<number>")]
    | Annotated[Distribution, Tag("<table>")],
    Discriminator(form_of),
    BeforeValidator(_unquoted),
]

FITTED: Final = "fitted"
PrevalenceTrend = Annotated[
    Annotated[Literal["fitted"], Tag("<word>")]
    | Annotated[Number, Tag("<number>")]
    | Annotated[Distribution, Tag("<table>")],
    Discriminator(form_of),
    BeforeValidator(_unquoted),
]
Rule = Literal["constant-prevalence", "proportional", "constant", "shrinking"]


class Shift(Section):
    """Years added to life expectancy at 65 by a `year`, which is the last unless it is given."""

    female: Parameter = 0.0
    male: Parameter = 0.0
    year: Year | None = None


def _for_both_sexes(value: Any) -> Any:
    by_sex = isinstance(value, Shift) or (
        isinstance(value, Mapping) and "distribution" not in value
    )
    return value if by_sex else {"female": value, "male": value}


class Intervention(Section):
    """A factor on the odds of a move among survivors or, with `to = "dead"`, on mortality."""

    origins: Names = Field(alias="from")
    to: str
    factor: Annotated[Number, Field(ge=0, le=1000)]
    years: Span | None = None
    ages: Span | None = None
    sexes: Annotated[tuple[Sex, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        "female",
        "male",
    )
    groups: Names | None = None
    phase_in: Annotated[Whole, Field(ge=1, le=10**6)] = 1


class Scenario(Section):
    """One future.

    In the paper's notation `survival_gains` as a number is mu, `stay_autonomous` is alpha and
    `entrant_improvement` is theta.
    """

    survival_gains: Gains = "homogeneous"
    stay_autonomous: Parameter = 1.0
    entrant_improvement: Parameter = 0.001
    gains_from: Literal["first-year", "input"] = "first-year"
    life_expectancy_shift: Annotated[Shift, BeforeValidator(_for_both_sexes)] = Shift()
    interventions: tuple[Intervention, ...] = ()
    total_mortality: Literal["aligned", "free"] = "aligned"
    prevalence_trend: PrevalenceTrend | None = None
    dependency_years: Rule | None = None

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        for name, parameter in self._parameters():
            check_bounds(name, parameter)
        if self.prevalence_trend is not None and self.dependency_years:
            raise ValueError(
                "prevalence_trend and dependency_years each set the future of prevalence; keep one"
            )
        return self

    def _parameters(self) -> list[tuple[str, str | float | Distribution | None]]:
        return [
            ("survival_gains", self.survival_gains),
            ("stay_autonomous", self.stay_autonomous),
            ("entrant_improvement", self.entrant_improvement),
            ("life_expectancy_shift", self.life_expectancy_shift.female),
            ("life_expectancy_shift", self.life_expectancy_shift.male),
            ("prevalence_trend", self.prevalence_trend),
        ]

    @property
    def has_path(self) -> bool:
        return self.prevalence_trend is not None or self.dependency_years is not None

    @property
    def uncertain(self) -> bool:
        return any(isinstance(value, Distribution) for _, value in self._parameters())

    @property
    def is_drawn(self) -> bool:
        """Whether anything of its own differs between draws of the parameters."""
        return self.uncertain or self.prevalence_trend == FITTED
