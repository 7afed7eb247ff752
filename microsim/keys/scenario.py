"""The keys of a microsimulation's `[scenarios.NAME]`: assumptions about the future."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Tag, model_validator

from microsim.axes import DISABLED
from microsim.keys.distributions import (
    AnyLaw,
    Assumed,
    Law,
    Parameter,
    check_bounds,
    is_law,
    is_meant_as_law,
)
from microsim.keys.forms import NUMBER, TABLE, WORD, AsNumber, AsWord, by_form
from microsim.keys.intervention import Intervention
from microsim.keys.section import (
    Number,
    Section,
    Year,
)


def _refuse_quoted_number(value: Any) -> Any:
    """Where a key takes words too, "0.7" would be refused as an unknown word."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)", value.strip()):
        raise ValueError(f"{value!r} is text; write the number without quotes")
    return value


Gains = Annotated[
    AsWord[Literal["homogeneous", "autonomy", "disability"]]
    | AsNumber[Number]
    | Annotated[AnyLaw, Tag(TABLE)],
    by_form(WORD, NUMBER, TABLE),
    BeforeValidator(_refuse_quoted_number),
]

#: The trend that the study's own cross-sections of prevalence show.
FITTED: Final = "fitted"
OneTrend = Annotated[
    AsWord[Literal["fitted"]] | AsNumber[Number] | Annotated[AnyLaw, Tag(TABLE)],
    by_form(WORD, NUMBER, TABLE),
    BeforeValidator(_refuse_quoted_number),
]


def _form_of_trend(value: Any) -> str:
    """A law is written as a table too, but stands for one number."""
    if not isinstance(value, Mapping):
        return NUMBER
    return NUMBER if is_law(value) and FITTED not in value.values() else TABLE


#: One trend for all the disabled, or a table with one for some of their states.
PrevalenceTrend = Annotated[
    Annotated[OneTrend, Tag(NUMBER)] | Annotated[dict[str, OneTrend], Tag(TABLE)],
    by_form(NUMBER, TABLE, form_of=_form_of_trend),
]
#: How the years lived in dependency change as life grows longer (docs/prevalence-projection.md).
Rule = Literal["constant-prevalence", "proportional", "constant", "shrinking"]


class Shift(Section):
    """Years added to life expectancy at 65 by a `year`, which is the last unless it is given."""

    female: Parameter = 0.0
    male: Parameter = 0.0
    year: Year | None = None


def _for_both_sexes(value: Any) -> Any:
    """One number or one law, as the shift of each sex."""
    is_by_sex = isinstance(value, Mapping) and not is_meant_as_law(value)
    if is_by_sex or isinstance(value, Shift):
        return value
    return {"female": value, "male": value}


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
        for assumed in self.assumed():
            check_bounds(assumed.kind, assumed.given)
        if self.prevalence_trend is not None and self.dependency_years:
            raise ValueError(
                "prevalence_trend and dependency_years each set the future of prevalence; keep one"
            )
        return self

    def assumed(self, name: str = "") -> Iterator[Assumed]:
        """Each of its numbers that may be uncertain. `name` is the scenario's own."""
        if not isinstance(self.survival_gains, str):
            yield parameter("survival_gains", self.survival_gains, name)
        yield parameter("stay_autonomous", self.stay_autonomous, name)
        yield parameter("entrant_improvement", self.entrant_improvement, name)
        shift = self.life_expectancy_shift
        if shift.female == shift.male:
            yield parameter("life_expectancy_shift", shift.female, name)
        else:
            yield parameter("life_expectancy_shift", shift.female, name, "female")
            yield parameter("life_expectancy_shift", shift.male, name, "male")
        for whose, trend in self.trends.items():
            if not isinstance(trend, str):
                yield parameter("prevalence_trend", trend, name, "" if whose == DISABLED else whose)
        for intervention in self.interventions:
            yield intervention.size(name)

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

    def in_other_years(self, years: range, own_last_year: int) -> Self:
        """The scenario for a study of other `years`, with everything happening when it did."""
        shift = self.life_expectancy_shift
        if (shift.female or shift.male) and shift.year is None:
            # A shift without a year is reached in the last, so a shorter study would hurry it.
            shift = shift.model_copy(update={"year": own_last_year})
        interventions = tuple(
            intervention
            for intervention in self.interventions
            if intervention.years is None
            or (intervention.years[0] <= years[-1] and intervention.years[1] >= years[0])
        )
        return self.model_copy(
            update={"life_expectancy_shift": shift, "interventions": interventions}
        )

    def without_policy(self) -> "Scenario":
        """The future that its policy is set in."""
        policy = {"interventions", "stay_autonomous", "total_mortality"}
        return Scenario(
            **{key: getattr(self, key) for key in Scenario.model_fields.keys() - policy}
        )


def parameter(key: str, given: float | Law, scenario: str = "", part: str = "") -> Assumed:
    """The value of one of a scenario's own keys, whose draw is the same in every scenario."""
    return Assumed(given, key, key, f"scenarios.{scenario}.{key}", part)
