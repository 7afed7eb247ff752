"""Numbers that may be given as a distribution or as an estimate, and the values that each may take.

Either is a *law*. `microsim.model.laws` works out their quantiles.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias

from pydantic import BeforeValidator, Field, Tag, model_validator

from microsim.keys.forms import NUMBER, TABLE, AsNumber, AsTable, by_form
from microsim.keys.section import Number, Section

#: Far over any sum of money, and far under where products of sums would overflow.
LARGEST_SUM = 1e18
#: Each kind of number that may be drawn, and its lowest and highest value.
BOUNDS = {
    "survival_gains": (0.0, 1.0),
    "stay_autonomous": (0.5, 2.0),
    "entrant_improvement": (-1.0, 1.0),
    "life_expectancy_shift": (-15.0, 15.0),
    "prevalence_trend": (-0.2, 0.2),
    "relative_mortality": (0.2, 20.0),
    "recovery": (0.0, 0.9),
    "factor": (0.0, 1000.0),
    "chance": (0.0, 1.0),
    "growth": (-0.5, 0.5),
    "rate": (-LARGEST_SUM, LARGEST_SUM),
    "cost": (0.0, LARGEST_SUM),
}
#: The kinds whose estimates are normal on the log scale. A sum's is, if it is surely positive.
RATIOS = ("stay_autonomous", "relative_mortality", "factor")
SUMS = ("rate", "cost")

_KEYS_OF = {
    "normal": {"mean", "sd"},
    "lognormal": {"mean", "sd"},
    "gamma": {"mean", "sd"},
    "beta": {"mean", "sd"},
    "uniform": {"low", "high"},
    "triangular": {"low", "mode", "high"},
}
#: A law with a smaller `sd` than this share of its mean, or a larger, cannot be worked out.
_NARROWEST, _WIDEST = 1e-6, 10.0


class Distribution(Section):
    """What is known of a number. Its median stands for it wherever nothing is drawn."""

    distribution: Literal["normal", "lognormal", "gamma", "beta", "uniform", "triangular"]
    mean: Number | None = None
    sd: Annotated[Number, Field(gt=0, le=LARGEST_SUM)] | None = None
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
        if self.mean is not None and self.sd is not None and self.distribution != "normal":
            _check_moments(self.distribution, self.mean, self.sd)
        return self

    @property
    def stated(self) -> list[float]:
        """The values of the number that the study names, from `low` to `high`."""
        return [value for value in (self.low, self.mode, self.mean, self.high) if value is not None]


def _check_moments(name: str, mean: float, sd: float) -> None:
    """Those of a law of positive numbers."""
    if mean <= 0:
        raise ValueError(
            f"a {name} distribution needs a mean over 0, which is that of the number itself and "
            "not of its log. For a saving, give { value, lower, upper }"
        )
    if name == "beta" and mean >= 1:
        raise ValueError("a beta distribution needs a mean between 0 and 1")
    if name == "beta" and sd**2 >= mean * (1 - mean):
        widest = (mean * (1 - mean)) ** 0.5
        raise ValueError(
            f"a beta distribution with a mean of {mean:g} needs an sd under {widest:.3g}"
        )
    if not _NARROWEST <= sd / mean <= _WIDEST:
        raise ValueError(
            f"a {name} distribution needs an sd from {_NARROWEST:g} to {_WIDEST:g} times its mean"
        )


class Estimate(Section):
    """A number with its 95% interval, as a trial reports it."""

    value: Number
    lower: Number
    upper: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.lower == self.upper or self.stated != sorted(self.stated):
            raise ValueError("lower must be under upper, with the value between them")
        return self

    @property
    def stated(self) -> list[float]:
        return [self.lower, self.value, self.upper]


Law: TypeAlias = Distribution | Estimate
_ESTIMATE = "<estimate>"
_KEYS_OF_LAWS = {*Distribution.model_fields, *Estimate.model_fields}


def is_law(value: Any) -> bool:
    """Whether a value is one, before validation or after it, and not a table by state.

    States may be called "low" or "upper", so an estimate is told by its `value` among such keys.
    """
    if not isinstance(value, Mapping):
        return isinstance(value, Law)
    is_estimate = "value" in value and len(value) > 1 and set(value) <= _KEYS_OF_LAWS
    return is_estimate or isinstance(value.get("distribution"), str)


def is_meant_as_law(value: Any) -> bool:
    """The same where other tables have fixed keys, so that an incomplete law is told as such."""
    return is_law(value) or (isinstance(value, Mapping) and bool(_KEYS_OF_LAWS & set(value)))


def _refuse_mixed_keys(value: Any) -> Any:
    """Either form alone would call the other's keys unknown, and propose one of its own."""
    keys = set(value) if isinstance(value, Mapping) else set()
    if keys & set(Estimate.model_fields) and keys & set(Distribution.model_fields):
        raise ValueError(
            "give { value, lower, upper } for an estimate with its 95% interval, or a distribution "
            "with its own keys, and not a mixture"
        )
    return value


def _form_of_law(value: Any) -> str:
    if isinstance(value, Mapping):
        is_estimate = "distribution" not in value and bool({*Estimate.model_fields} & {*value})
    else:
        is_estimate = isinstance(value, Estimate)
    return _ESTIMATE if is_estimate else TABLE


AnyLaw = Annotated[
    AsTable[Distribution] | Annotated[Estimate, Tag(_ESTIMATE)],
    by_form(TABLE, _ESTIMATE, form_of=_form_of_law),
    BeforeValidator(_refuse_mixed_keys),
]
Parameter = Annotated[
    AsNumber[Number] | Annotated[AnyLaw, Tag(TABLE)],
    by_form(NUMBER, TABLE, refusal="give a number or a distribution"),
]


def check_bounds(kind: str, parameter: str | float | Law | None) -> None:
    """Refuse a number outside the `BOUNDS` of its kind, alone or in a law."""
    if parameter is None or isinstance(parameter, str):
        return
    low, high = BOUNDS[kind]
    values = parameter.stated if isinstance(parameter, Law) else [parameter]
    for value in values:
        if not low <= value <= high:
            verb = "has" if isinstance(parameter, Law) else "is"
            hint = ", and not its log" if kind in RATIOS and value < 0 else ""
            raise ValueError(
                f"{kind} {verb} {value:g}; give a value from {low:g} to {high:g}{hint}"
            )
    if kind in RATIOS and isinstance(parameter, Estimate) and parameter.lower == 0:
        raise ValueError(f"{kind} is a ratio, so its interval is in logs; give a lower over 0")


class Assumed(NamedTuple):
    """A number of a study, which may be uncertain."""

    given: float | Law
    #: Its entry in `BOUNDS`.
    kind: str
    #: The name of its draw. Numbers with the same name take the same rank in their laws.
    draw: str
    #: Its dotted key, and the state, sex or year that it is for, if the key has several.
    key: str
    part: str = ""

    @property
    def is_uncertain(self) -> bool:
        return isinstance(self.given, Law)
