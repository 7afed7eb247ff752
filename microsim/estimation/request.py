"""The options that a user gives, as the persons and the model that estimation takes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.estimation.fit.formula import renamed, variables
from microsim.estimation.fit.specification import Specification
from microsim.estimation.panel.codebook import Codebook
from microsim.estimation.panel.persons import Persons, read_persons
from microsim.estimation.panel.state_labels import EMPTY
from microsim.keys.source import Source
from microsim.labels.ages import parse_age
from microsim.labels.text import fold
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import label_of

# The forms in which the options of these names may be given.
Ages = tuple[int, int] | str
States = str | Sequence[str | int] | Mapping[Any, str] | None
Codes = str | int | Sequence[str | int] | None
At = str | Sequence[str] | Mapping[str, Any]

#: Tables may go this many years beyond a survey's ages without a warning.
_YEARS_OF_EXTRAPOLATION = 10
#: No survey is expected to have many people older than this.
_OLDEST_EXPECTED = 90


def listed_texts(value: str | Sequence[str] | None) -> list[str]:
    """An option that may be one text, several or none, as a list."""
    if isinstance(value, str):
        return [value]
    return [str(text) for text in value or ()]


def codes_of(codes: Codes) -> list[str]:
    """An option that may be one code, several or none, as labels like those of the cells."""
    if codes is None:
        return []
    if isinstance(codes, str) or not isinstance(codes, Iterable):
        codes = [codes]
    return [label_of(code) or EMPTY for code in codes]


def _parse_states(text: str) -> dict[str, str]:
    """From `well,ill`, or from `1=well,2=ill`."""
    names = {}
    for written in text.split(","):
        item = written.strip()
        # A label cannot be empty, so a sign that comes first is part of it.
        label, name = item.split("=", 1) if "=" in item[1:] else (item, item)
        names[label] = name.strip()
    return names


def states_of(states: States) -> dict[str, str]:
    """The name of the state that each label stands for, in the order given."""
    if isinstance(states, str):
        states = _parse_states(states)
    names = states if isinstance(states, Mapping) else {label: label for label in states or ()}
    return {str(label_of(label)): str(name) for label, name in names.items()}


def _range_of(ages: Ages) -> range:
    span = parse_age(ages) if isinstance(ages, str) else tuple(ages)
    if not (isinstance(span, tuple) and len(span) == 2 and 0 <= span[0] <= span[1] <= limits.AGE):
        raise InputError(
            f"ages is {ages}; give the first and the last, as in 60-110, up to {limits.AGE}"
        )
    return range(span[0], span[1] + 1)


def _with_standard_names(formula: str, codebook: Codebook) -> str:
    """The formula with the survey's own names for age and sex changed to `age` and `sex`."""
    standard = {"age": "age", "sex": "sex", fold(codebook.age): "age", fold(codebook.sex): "sex"}
    for name in variables(formula):
        if fold(name) in standard:
            formula = renamed(formula, name, standard[fold(name)])
    return formula


def _warn_of_extrapolated_ages(ages: pd.Series, wanted: range, reading: Reading) -> None:
    youngest, oldest = ages.min(), ages.max()
    starts_late = youngest > wanted[0] + _YEARS_OF_EXTRAPOLATION
    ends_early = oldest < min(wanted[-1], _OLDEST_EXPECTED) - _YEARS_OF_EXTRAPOLATION
    if starts_late or ends_early:
        cure = ". If they count from some age, give that as --age-origin" if youngest < 10 else ""
        reading.warn(
            f"has ages {youngest:.0f} to {oldest:.0f} only; the rest of {wanted[0]}-{wanted[-1]} "
            f"is extrapolated{cure}"
        )


def _fixed_label(name: str, given: Any, values: pd.Series) -> str | None:
    label = label_of(given)
    known = sorted(values.dropna().unique())
    if label not in known:
        raise InputError(f"at {name}={given}: nobody has that {name}. {suggest(given, known)}")
    return label


def _fixed_number(name: str, given: Any, values: pd.Series, reading: Reading) -> float:
    if isinstance(given, bool):
        number = float(given)
    else:
        number = float(pd.to_numeric(label_of(given) or "", errors="coerce"))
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


def _parse_at(at: At) -> Mapping[str, Any]:
    if isinstance(at, Mapping):
        return at
    given = {}
    for text in listed_texts(at):
        if "=" not in text:
            raise InputError(f"at {text!r}: write it as COLUMN=VALUE, such as smoker=1")
        column, value = text.split("=", 1)
        given[column] = value
    return given


def _fixed_covariates(at: At, covariates: pd.DataFrame, reading: Reading) -> dict[str, object]:
    """The covariates that `at` fixes, with their values."""
    names = {fold(name): name for name in covariates}
    fixed: dict[str, object] = {}
    for column, value in _parse_at(at).items():
        name = names.get(fold(column))
        if name is None:
            raise InputError(
                f"at {column}={value}: only a covariate of the formula can be fixed, other than "
                f"age, sex and the group. It has {listed(covariates) or 'none'}"
            )
        if pd.api.types.is_numeric_dtype(covariates[name]):
            fixed[name] = _fixed_number(name, value, covariates[name], reading)
        else:
            fixed[name] = _fixed_label(name, value, covariates[name])
    return fixed


def read_request(
    source: Source, codebook: Codebook, formula: str, ages: Ages, at: At, reading: Reading
) -> tuple[Persons, Specification]:
    """The persons, and the model with its formula in terms of their columns."""
    wanted_ages = _range_of(ages)
    if codebook.age_origin is not None and not 0 <= codebook.age_origin <= limits.AGE:
        raise InputError(f"age_origin is {codebook.age_origin}; give an age, such as 75")
    formula = _with_standard_names(formula, codebook)
    covariates = [name for name in variables(formula) if name not in ("age", "sex")]
    persons = read_persons(source, codebook, covariates, reading)
    _warn_of_extrapolated_ages(persons.rows["age"], wanted_ages, reading)

    # Each group gets tables of its own, so a covariate that is the group cannot be fixed.
    group_term = next((name for name in covariates if fold(name) == fold(codebook.group)), None)
    fixable = persons.covariates[[name for name in covariates if name != group_term]]
    fixed = _fixed_covariates(at, fixable, reading)
    return persons, Specification(formula, wanted_ages, group_term=group_term, fixed=fixed)
