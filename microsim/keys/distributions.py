"""Parameters that may be given as a distribution, and the values that each may take."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from microsim.keys.forms import NUMBER, TABLE, AsNumber, AsTable, by_form
from microsim.keys.section import Number, Section

#: Each parameter that may be drawn, and its lowest and highest value.
BOUNDS = {
    "survival_gains": (0.0, 1.0),
    "stay_autonomous": (0.5, 2.0),
    "entrant_improvement": (-1.0, 1.0),
    "life_expectancy_shift": (-15.0, 15.0),
    "prevalence_trend": (-0.2, 0.2),
    "relative_mortality": (0.2, 20.0),
    "recovery": (0.0, 0.9),
}
_KEYS_OF = {
    "normal": {"mean", "sd"},
    "uniform": {"low", "high"},
    "triangular": {"low", "mode", "high"},
}
_MEDIAN = 0.5


class Distribution(Section):
    """What is known of a parameter. Its median stands for it wherever nothing is drawn."""

    distribution: Literal["normal", "uniform", "triangular"]
    mean: Number | None = None
    sd: Annotated[Number, Field(gt=0)] | None = None
    low: Number | None = None
    mode: Number | None = None
    high: Number | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        wanted = _KEYS_OF[self.distribution]
        given = {key for key, value in self if value is not None} - {"distribution"}
        if given != wanted:
            raise ValueError(f"a {self.distribution} distribution takes {sorted(wanted)}")
        has_no_width = self.low is not None and self.low == self.high
        if has_no_width or self.stated != sorted(self.stated):
            raise ValueError("low must be under high, with any mode between them")
        return self

    @property
    def stated(self) -> list[float]:
        """The values of the parameter that the study names, from `low` to `high`."""
        return [value for value in (self.low, self.mode, self.mean, self.high) if value is not None]

    def quantile(self, level: float, bounds: tuple[float, float]) -> float:
        """The value with a probability of `level` under it. A normal is truncated to `bounds`."""
        if self.mean is not None and self.sd is not None:
            return _truncated_normal_quantile(level, NormalDist(self.mean, self.sd), *bounds)
        assert self.low is not None and self.high is not None
        if self.mode is None:
            return self.low + level * (self.high - self.low)
        return _triangular_quantile(level, self.low, self.mode, self.high)


def _truncated_normal_quantile(level: float, normal: NormalDist, low: float, high: float) -> float:
    under_low = normal.cdf(low)
    under_high = normal.cdf(high)
    return normal.inv_cdf(under_low + level * (under_high - under_low))


def _triangular_quantile(level: float, low: float, mode: float, high: float) -> float:
    width = high - low
    is_under_mode = level * width < mode - low
    if is_under_mode:
        return float(low + (level * width * (mode - low)) ** 0.5)
    return float(high - ((1 - level) * width * (high - mode)) ** 0.5)


Parameter = Annotated[
    AsNumber[Number] | AsTable[Distribution],
    by_form(NUMBER, TABLE, refusal="give a number or a distribution"),
]


def check_bounds(name: str, parameter: str | float | Distribution | None) -> None:
    """Refuse a number outside the parameter's `BOUNDS`, alone or in a distribution."""
    if parameter is None or isinstance(parameter, str):
        return
    low, high = BOUNDS[name]
    values = parameter.stated if isinstance(parameter, Distribution) else [parameter]
    for value in values:
        if not low <= value <= high:
            raise ValueError(f"{name} is {value:g}; give a value from {low:g} to {high:g}")


def value_of(parameter: float | Distribution, name: str, levels: Mapping[str, float]) -> float:
    """A parameter at the level of probability drawn for its name, or else at its median."""
    if isinstance(parameter, Distribution):
        return parameter.quantile(levels.get(name, _MEDIAN), BOUNDS[name])
    return parameter
