"""Assumptions about the future, as a study states them."""

import re
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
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

_KEYS = {
    "normal": {"mean", "sd"},
    "uniform": {"low", "high"},
    "triangular": {"low", "mode", "high"},
}


class Distribution(Section):
    """What is known of a parameter. Its median stands for it wherever nothing is drawn."""

    distribution: Literal["normal", "uniform", "triangular"]
    mean: Number | None = None
    sd: Annotated[Number, Field(gt=0)] | None = None
    low: Number | None = None
    mode: Number | None = None
    high: Number | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = _KEYS[self.distribution]
        if {key for key, value in self if value is not None} != {"distribution", *wanted}:
            raise ValueError(f"a {self.distribution} distribution takes {sorted(wanted)}")
        if self.stated != sorted(self.stated) or (self.low is not None and self.low == self.high):
            raise ValueError("low must be under high, with any mode between them")
        return self

    @property
    def stated(self) -> list[float]:
        """The values of the parameter that the study names."""
        return [value for value in (self.low, self.mode, self.mean, self.high) if value is not None]

    def quantile(self, level: float, bounds: tuple[float, float]) -> float:
        """The value at a probability. A normal distribution is truncated to `bounds`."""
        if self.mean is not None and self.sd is not None:
            normal = NormalDist(self.mean, self.sd)
            below, within = normal.cdf(bounds[0]), normal.cdf(bounds[1])
            return normal.inv_cdf(below + level * (within - below))
        low, high = self.stated[0], self.stated[-1]
        if self.mode is None:
            return low + level * (high - low)
        if level * (high - low) < self.mode - low:
            return float(low + (level * (high - low) * (self.mode - low)) ** 0.5)
        return float(high - ((1 - level) * (high - low) * (high - self.mode)) ** 0.5)


def _form(value: Any) -> str:
    if isinstance(value, Mapping | Distribution):
        return "<table>"
    return "<word>" if isinstance(value, str) else "<number>"


def _unquoted(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+", value.strip()):
        raise ValueError(f"{value!r} is text; write the number without quotes")
    return value


Parameter = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Distribution, Tag("<table>")],
    Discriminator(
        _form, custom_error_type="parameter", custom_error_message="give a number or a distribution"
    ),
]
Gains = Annotated[
    Annotated[Literal["homogeneous", "autonomy", "disability"], Tag("<word>")]
    | Annotated[Number, Tag("<number>")]
    | Annotated[Distribution, Tag("<table>")],
    Discriminator(_form),
    BeforeValidator(_unquoted),
]

FITTED: Final = "fitted"
PrevalenceTrend = Annotated[
    Annotated[Literal["fitted"], Tag("<word>")]
    | Annotated[Number, Tag("<number>")]
    | Annotated[Distribution, Tag("<table>")],
    Discriminator(_form),
    BeforeValidator(_unquoted),
]
Rule = Literal["constant-prevalence", "proportional", "constant", "shrinking"]

#: Each parameter that may be drawn, and the values that it may take.
BOUNDS = {
    "survival_gains": (0.0, 1.0),
    "stay_autonomous": (0.5, 2.0),
    "entrant_improvement": (-1.0, 1.0),
    "life_expectancy_shift": (-15.0, 15.0),
    "prevalence_trend": (-0.2, 0.2),
    "relative_mortality": (0.2, 20.0),
    "recovery": (0.0, 0.9),
}


def check_bounds(name: str, parameter: str | float | Distribution | None) -> None:
    low, high = BOUNDS[name]
    for value in parameter.stated if isinstance(parameter, Distribution) else [parameter]:
        if isinstance(value, float | int) and not low <= value <= high:
            raise ValueError(f"{name} is {value:g}; give a value from {low:g} to {high:g}")


class Shift(Section):
    """Years added to life expectancy at 65 by a `year`, which is the last unless it is given."""

    female: Parameter = 0.0
    male: Parameter = 0.0
    year: Year | None = None


def _as_list(value: Any) -> Any:
    """One name or several, where a name may be a number."""
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


Labels = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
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
    sexes: Annotated[tuple[Sex, ...], BeforeValidator(_as_list), Field(min_length=1)] = (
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


def value_of(parameter: float | Distribution, name: str, levels: Mapping[str, float]) -> float:
    """A parameter at its drawn level of probability, or at its median if there is none."""
    if isinstance(parameter, Distribution):
        return parameter.quantile(levels.get(name, 0.5), BOUNDS[name])
    return parameter
