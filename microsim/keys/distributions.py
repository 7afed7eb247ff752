"""Parameters that may be given as a distribution, and the values that each may take."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from microsim.keys.section import Number, Section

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


def form_of(value: Any) -> str:
    if isinstance(value, Mapping | Distribution):
        return "<table>"
    return "<word>" if isinstance(value, str) else "<number>"


Parameter = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Distribution, Tag("<table>")],
    Discriminator(
        form_of,
        custom_error_type="parameter",
        custom_error_message="give a number or a distribution",
    ),
]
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


def value_of(parameter: float | Distribution, name: str, levels: Mapping[str, float]) -> float:
    """A parameter at its drawn level of probability, or at its median if there is none."""
    if isinstance(parameter, Distribution):
        return parameter.quantile(levels.get(name, 0.5), BOUNDS[name])
    return parameter
