"""The keys of a microsimulation's `[scenarios.NAME]`: assumptions about the future."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from microsim.axes import DISABLED
from microsim.keys.distributions import Distribution, Parameter, check_bounds
from microsim.keys.forms import NUMBER, TABLE, WORD, AsNumber, AsTable, AsWord, by_form
from microsim.keys.section import Names, Number, Section, Sex, Span, Whole, Year, as_names


def _refuse_quoted_number(value: Any) -> Any:
    """Where a key takes words too, "0.7" would be refused as an unknown word."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)", value.strip()):
        raise ValueError(f"{value!r} is text; write the number without quotes")
    return value


Gains = Annotated[
    AsWord[Literal["homogeneous", "autonomy", "disability"]]
    | AsNumber[Number]
    | AsTable[Distribution],
    by_form(WORD, NUMBER, TABLE),
    BeforeValidator(_refuse_quoted_number),
]

#: The trend that the study's own cross-sections of prevalence show.
FITTED: Final = "fitted"
OneTrend = Annotated[
    AsWord[Literal["fitted"]] | AsNumber[Number] | AsTable[Distribution],
    by_form(WORD, NUMBER, TABLE),
    BeforeValidator(_refuse_quoted_number),
]


def _form_of_trend(value: Any) -> str:
    """A distribution is written as a table too, but stands for one number."""
    if not isinstance(value, Mapping):
        return NUMBER
    is_distribution = isinstance(value.get("distribution"), str) and value["distribution"] != FITTED
    return NUMBER if is_distribution else TABLE


#: One trend for all the disabled, or a table with one for some of their states.
PrevalenceTrend = Annotated[
    Annotated[OneTrend, Tag(NUMBER)] | Annotated[dict[str, OneTrend], Tag(TABLE)],
    by_form(NUMBER, TABLE, form_of=_form_of_trend),
]
#: How the years lived in dependency change as life grows longer (docs/prevalence-projection.md).
Rule = Literal["constant-prevalence", "proportional", "constant", "shrinking"]
Sexes = Annotated[tuple[Sex, ...], BeforeValidator(as_names), Field(min_length=1)]


class Shift(Section):
    """Years added to life expectancy at 65 by a `year`, which is the last unless it is given."""

    female: Parameter = 0.0
    male: Parameter = 0.0
    year: Year | None = None


def _for_both_sexes(value: Any) -> Any:
    """One number or one distribution, as the shift of each sex."""
    is_by_sex = isinstance(value, Mapping) and "distribution" not in value
    if is_by_sex or isinstance(value, Shift):
        return value
    return {"female": value, "male": value}


class Intervention(Section):
    """A factor on the odds of a move among survivors or, with `to = "dead"`, on mortality."""

    origins: Names = Field(alias="from")
    to: str
    factor: Annotated[Number, Field(ge=0, le=1000)]
    years: Span | None = None
    ages: Span | None = None
    sexes: Sexes = ("female", "male")
    groups: Names | None = None
    #: The years that it takes to reach its full effect.
    phase_in: Annotated[Whole, Field(ge=1, le=10**6)] = 1


class Scenario(Section):
    """One future.

    In the notation of Ben Jelloul et al. (2023), `survival_gains` as a number is mu,
    `stay_autonomous` is alpha and `entrant_improvement` is theta.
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
    def _check_parameters(self) -> Self:
        for name, parameter in self._parameters():
            check_bounds(name, parameter)
        if self.prevalence_trend is not None and self.dependency_years:
            raise ValueError(
                "prevalence_trend and dependency_years each set the future of prevalence; keep one"
            )
        return self

    def _parameters(self) -> list[tuple[str, str | float | Distribution | None]]:
        """Each value that may be a distribution, after the name that its bounds have."""
        return [
            ("survival_gains", self.survival_gains),
            ("stay_autonomous", self.stay_autonomous),
            ("entrant_improvement", self.entrant_improvement),
            ("life_expectancy_shift", self.life_expectancy_shift.female),
            ("life_expectancy_shift", self.life_expectancy_shift.male),
            *(("prevalence_trend", trend) for trend in self.trends.values()),
        ]

    @property
    def trends_by_state(self) -> dict[str, OneTrend]:
        """`prevalence_trend`, if it is a table."""
        return self.prevalence_trend if isinstance(self.prevalence_trend, dict) else {}

    @property
    def trends(self) -> dict[str, OneTrend]:
        """`prevalence_trend` by whose odds it moves: `DISABLED`, or states."""
        if self.prevalence_trend is None or isinstance(self.prevalence_trend, dict):
            return self.trends_by_state
        return {DISABLED: self.prevalence_trend}

    @property
    def fitted(self) -> list[str]:
        """Whose trends are fitted."""
        return [whose for whose, trend in self.trends.items() if trend == FITTED]

    @property
    def has_path(self) -> bool:
        """Whether it sets the future of prevalence, which the moves are then aligned to."""
        return self.prevalence_trend is not None or self.dependency_years is not None

    @property
    def has_policy(self) -> bool:
        """Whether it changes the moves or the deaths once they are calibrated."""
        return len(self.interventions) > 0 or self.stay_autonomous != 1

    @property
    def uncertain(self) -> bool:
        """Whether any of its parameters is a distribution."""
        return any(isinstance(value, Distribution) for _, value in self._parameters())

    @property
    def is_drawn(self) -> bool:
        """Whether anything of its own differs between draws of the parameters."""
        return self.uncertain or len(self.fitted) > 0
