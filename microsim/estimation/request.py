"""The options that a user gives, as the persons and the model that estimation takes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.estimation.fit.formula import renamed, variables
from microsim.estimation.fit.specification import Specification
from microsim.estimation.panel.codebook import Columns
from microsim.estimation.panel.persons import Persons, read_persons
from microsim.estimation.panel.state_labels import EMPTY
from microsim.keys.source import Source
from microsim.labels import fold, parse_age
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import label_of

Ages = tuple[int, int] | str
States = str | Sequence[str | int] | Mapping[Any, str] | None
Codes = str | int | Sequence[str | int] | None
At = str | Sequence[str] | Mapping[str, Any]


def listed_texts(value: str | Sequence[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else [*map(str, value or ())]


def codes_of(codes: Codes) -> list[str]:
    if codes is None:
        return []
    several = isinstance(codes, Iterable) and not isinstance(codes, str)
    return [label_of(code) or EMPTY for code in (codes if several else [codes])]  # type: ignore[union-attr]


def states_of(states: States) -> dict[str, str]:
    if isinstance(states, str):
        items = [item.strip() for item in states.split(",")]
        pairs = [item.split("=", 1) if "=" in item[1:] else [item] for item in items]
        states = {pair[0]: pair[-1].strip() for pair in pairs}
    named = states if isinstance(states, Mapping) else {label: label for label in states or ()}
    return {str(label_of(label)): str(name) for label, name in named.items()}


def _ages(ages: Ages) -> range:
    span = parse_age(ages) if isinstance(ages, str) else tuple(ages)
    if not (isinstance(span, tuple) and len(span) == 2 and 0 <= span[0] <= span[1] <= limits.AGE):
        raise InputError(
            f"ages is {ages}; give the first and the last, as in 60-110, up to {limits.AGE}"
        )
    return range(span[0], span[1] + 1)


def _value(name: str, given: Any, values: pd.Series, reading: Reading) -> object:
    label = label_of(given)
    if not pd.api.types.is_numeric_dtype(values):
        if label not in (known := sorted(values.dropna().unique())):
            raise InputError(f"at {name}={given}: nobody has that {name}. {suggest(given, known)}")
        return label
    number = float(
        given if isinstance(given, bool) else pd.to_numeric(label or "", errors="coerce")
    )
    if not math.isfinite(number):
        raise InputError(
            f"at {name}={given}: {name} has numbers. Give one, such as {values.median():g}"
        )
    if not values.min() <= number <= values.max():
        reading.warn(
            f"has {name} from {values.min():g} to {values.max():g} only, so {number:g} is "
            "extrapolated"
        )
    return number


def _fixed(at: At, covariates: pd.DataFrame, reading: Reading) -> dict[str, object]:
    """The covariates that `at` fixes, with their values."""
    texts = [] if isinstance(at, Mapping) else listed_texts(at)
    for text in (text for text in texts if "=" not in text):
        raise InputError(f"at {text!r}: write it as COLUMN=VALUE, such as smoker=1")
    given = at if isinstance(at, Mapping) else dict(text.split("=", 1) for text in texts)
    names, fixed = {fold(name): name for name in covariates}, {}
    for key, value in given.items():
        if (name := names.get(fold(key))) is None:
            raise InputError(
                f"at {key}={value}: only a covariate of the formula can be fixed, other than age, "
                f"sex and the group. It has {listed(covariates) or 'none'}"
            )
        fixed[name] = _value(name, value, covariates[name], reading)
    return fixed


def read_request(
    source: Source, columns: Columns, formula: str, ages: Ages, at: At, reading: Reading
) -> tuple[Persons, Specification]:
    """The persons, and the model with its formula in terms of their columns."""
    wanted = _ages(ages)
    if columns.age_origin is not None and not 0 <= columns.age_origin <= limits.AGE:
        raise InputError(f"age_origin is {columns.age_origin}; give an age, such as 75")
    own = {"age": "age", "sex": "sex", fold(columns.age): "age", fold(columns.sex): "sex"}
    for name in variables(formula):
        formula = renamed(formula, name, own[fold(name)]) if fold(name) in own else formula
    covariates = [name for name in variables(formula) if name not in ("age", "sex")]
    persons = read_persons(source, columns, covariates, reading)
    youngest, oldest = persons.rows["age"].agg(["min", "max"])
    if youngest > wanted[0] + 10 or oldest < min(wanted[-1], 90) - 10:
        cure = ". If they count from some age, give that as --age-origin" * bool(youngest < 10)
        reading.warn(
            f"has ages {youngest:.0f} to {oldest:.0f} only; the rest of {wanted[0]}-{wanted[-1]} "
            f"is extrapolated{cure}"
        )
    group = next((name for name in covariates if fold(name) == fold(columns.group)), None)
    fixed = _fixed(at, persons.covariates.drop(columns=group or []), reading)
    return persons, Specification(formula, wanted, group_term=group, fixed=fixed)
