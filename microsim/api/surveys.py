"""From survey microdata to a study's tables."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from microsim import limits
from microsim.api.arguments import PathLike, TableLike, one_of, open_study, source_of
from microsim.api.recording import table_results
from microsim.errors import InputError
from microsim.estimation.classification import classify_waves
from microsim.estimation.formula import variables
from microsim.estimation.mapping import read_mapping
from microsim.estimation.pairs import build_pairs
from microsim.estimation.persons import Columns, Persons, read_persons
from microsim.estimation.prevalence import estimate_prevalence
from microsim.estimation.synthetic import synthetic_survey
from microsim.estimation.transitions import Model, estimate_transitions
from microsim.estimation.waves import read_waves
from microsim.inputs.microdata import label_of
from microsim.inputs.tables.labels import parse_age
from microsim.inputs.tables.source import Reading
from microsim.outputs.results import Results

Ages = tuple[int, int] | str
States = str | Sequence[str | int] | Mapping[Any, str] | None
#: Estimation has columns of these names, so a formula's covariates may not.
_OWN = {
    "age",
    "sex",
    "state",
    "weight",
    "person",
    "time",
    "death_age",
    "origin",
    "observed",
    "destination",
}
_OWN |= {"gap", "steps", "dated", "number", "starts", "group", "squared"}


def _as_list(value: str | Sequence[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def _ages(ages: Ages) -> range:
    span = parse_age(ages) if isinstance(ages, str) else tuple(ages)
    if not (isinstance(span, tuple) and len(span) == 2 and 0 <= span[0] <= span[1] <= limits.AGE):
        raise InputError(
            f"ages is {ages}; give the first and the last, as in 60-110, up to {limits.AGE}"
        )
    return range(span[0], span[1] + 1)


def _states(states: States) -> dict[str, str]:
    if isinstance(states, str):
        items = [item.strip() for item in states.split(",")]
        pairs = [item.split("=", 1) if "=" in item[1:] else [item] for item in items]
        states = {pair[0]: pair[-1].strip() for pair in pairs}
    named = states if isinstance(states, Mapping) else {label: label for label in states or ()}
    return {str(label_of(label)): str(name) for label, name in named.items()}


def _read(
    table: TableLike,
    female: str | int | None,
    columns: Columns,
    formula: str,
    ages: range,
    reading: Reading,
) -> tuple[Persons, str, str | None]:
    """The persons, the formula in terms of their columns, and its name for the group."""
    renamed = {columns.age: "age", columns.sex: "sex"}
    for name in variables(formula):
        if name in _OWN - {"age", "sex"}:
            formula = re.sub(rf"\b{name}\b", f"{name}_", formula)
        elif name in renamed:
            formula = re.sub(rf"\b{re.escape(name)}\b", renamed[name], formula)
    covariates = [name for name in variables(formula) if name not in ("age", "sex")]
    persons = read_persons(source_of(table, female=female), columns, covariates, reading)
    youngest, oldest = persons.rows["age"].agg(["min", "max"])
    if youngest > ages[0] + 10 or oldest < min(ages[-1], 90) - 10:
        reading.warn(
            f"has ages {youngest:.0f} to {oldest:.0f} only; the rest of {ages[0]}-{ages[-1]} is "
            "extrapolated"
        )
    group = next((name for name in covariates if name.rstrip("_") == columns.group), None)
    return persons, formula, group


def classify(
    survey: TableLike,
    *,
    mapping: PathLike | Mapping[str, Any] = "share",
    rule: Literal["cumulative", "worst"] = "cumulative",
    keep: str | Sequence[str] = (),
) -> Results:
    """Turn Rosow, IADL and ADL answers into states: `panel`, `counts` and `hierarchy`.

    `mapping` is `share`, `gateway`, a TOML file or a dict. Under the `cumulative` rule a state
    needs the limitations of all those before it; under `worst`, only its own. `keep` names more
    columns to carry into the panel.
    """
    one_of("rule", rule, ("cumulative", "worst"))
    columns, reading, keep = read_mapping(mapping), Reading("survey"), _as_list(keep)
    columns = columns.model_copy(update={"keep": tuple(dict.fromkeys([*columns.keep, *keep]))})
    tables = classify_waves(read_waves(source_of(survey), columns, reading), rule, keep, reading)
    return table_results("classify", tables, reading, mapping=str(mapping), rule=rule, keep=keep)


def prevalence(
    survey: TableLike,
    *,
    age: str = "age",
    sex: str = "sex",
    female: str | int | None = None,
    state: str = "state",
    states: States = None,
    death: str | int | None = None,
    weight: str | None = None,
    group: str | None = None,
    subset: str | Sequence[str] = (),
    formula: str = "cr(age, df=4)",
    ages: Ages = (60, 110),
) -> Results:
    """Weighted shares by sex, age and state: `prevalence`, smoothed for a study, and `observed`.

    The arguments are those of `estimate`. Each sex is smoothed apart.
    """
    reading, wanted = Reading("survey"), _ages(ages)
    columns = Columns(
        age,
        sex,
        state,
        None,
        label_of(death),
        weight,
        group=group,
        states=_states(states),
        subset=_as_list(subset),
    )
    persons, terms, group_term = _read(survey, female, columns, formula, wanted, reading)
    tables = estimate_prevalence(
        persons, Model(terms, wanted, True, group_term=group_term), reading
    )
    return table_results("prevalence", tables, reading, **vars(columns), formula=formula, ages=ages)


def estimate(
    panel: TableLike,
    *,
    id: str = "id",
    age: str = "age",
    sex: str = "sex",
    female: str | int | None = None,
    state: str = "state",
    states: States = None,
    death: str | int | None = None,
    death_age: str | None = None,
    time: str | None = None,
    weight: str | None = None,
    group: str | None = None,
    subset: str | Sequence[str] = (),
    formula: str = "age + sex",
    by_sex: bool = False,
    moves: Literal["adjacent", "all"] = "adjacent",
    interval: Literal["annual", "ignore"] = "annual",
    ages: Ages = (60, 110),
) -> Results:
    """Fit transition matrices to a panel with a row for each interview and each death.

    `id` to `group` name its columns, except that `female` and `death` are values. `states` lists
    the living states from the least disabled, or maps each label to a name. `subset` holds
    conditions such as `"wave=4,5"`. `interval="annual"` fits yearly matrices over each real gap,
    and `"ignore"` sets every gap to 1. `ages` are those of the table that is written.
    """
    one_of("moves", moves, ("adjacent", "all"))
    one_of("interval", interval, ("annual", "ignore"))
    reading, wanted, adjacent = Reading("panel"), _ages(ages), moves == "adjacent"
    columns = Columns(
        age,
        sex,
        state,
        id,
        label_of(death),
        weight,
        time,
        death_age,
        group,
        _states(states),
        _as_list(subset),
    )
    persons, terms, group_term = _read(panel, female, columns, formula, wanted, reading)
    pairs = build_pairs(persons, annual=interval == "annual", adjacent=adjacent, reading=reading)
    if interval == "ignore" and abs((gap := pairs.frame["gap"].mean()) - 1) > 0.25:
        reading.warn(
            f"has gaps of {gap:.1f} years on average, and these matrices span them. In a study, "
            "give the nearest whole number as inputs.transition_years"
        )
    tables = estimate_transitions(
        persons, pairs, Model(terms, wanted, by_sex, adjacent, group_term), reading
    )
    options = {
        "formula": formula,
        "by_sex": by_sex,
        "moves": moves,
        "interval": interval,
        "ages": ages,
    }
    return table_results("estimate", tables, reading, **vars(columns), **options)


def synthesize(persons: int = 40_000, *, seed: int = 1) -> pd.DataFrame:
    """A made-up survey in the layout of raw SHARE, drawn from the built-in France study."""
    if not 1 <= persons <= limits.SYNTHETIC_PERSONS or seed < 0:
        raise InputError(
            f"give from 1 to {limits.SYNTHETIC_PERSONS:,} persons, and a seed of 0 or more"
        )
    return synthetic_survey(open_study("france", None).model, persons, seed)
