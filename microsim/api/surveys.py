"""From survey microdata to a study's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from microsim import limits
from microsim.api.arguments import PathLike, TableLike, one_of, open_study, source_of
from microsim.api.recording import table_results
from microsim.errors import InputError
from microsim.estimation.panel.codebook import Columns
from microsim.estimation.prevalence import estimate_prevalence
from microsim.estimation.request import (
    Ages,
    At,
    Codes,
    States,
    codes_of,
    listed_texts,
    read_request,
    states_of,
)
from microsim.estimation.survey.classification import classify_waves
from microsim.estimation.survey.mapping import read_mapping
from microsim.estimation.survey.synthetic import synthetic_survey
from microsim.estimation.survey.waves import read_waves
from microsim.estimation.transitions import estimate_transitions
from microsim.readers.reading import Reading
from microsim.results.results import Results


def classify(
    survey: TableLike,
    *,
    mapping: PathLike | Mapping[str, Any] = "share",
    rule: Literal["cumulative", "worst"] = "cumulative",
    keep: str | Sequence[str] = (),
) -> Results:
    """Turn a survey's answers on mobility and daily activities into states.

    Args:
        survey: A table with a row for each person, or for each interview.
        mapping: `"share"`, `"gateway"`, a TOML file or a dict, saying which columns are which.
        rule: Under `"cumulative"`, a state needs the limitations of all those before it. Under
            `"worst"`, it needs only its own.
        keep: More columns to carry into the panel.

    Returns:
        Results with the `panel`, its `counts`, and the answers that break the `hierarchy`.

    Example:
        microsim.classify("survey.csv", mapping="share").panel
    """
    one_of("rule", rule, ("cumulative", "worst"))
    columns, reading, keep = read_mapping(mapping), Reading("survey"), listed_texts(keep)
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
    death: Codes = None,
    unknown: Codes = None,
    weight: str | None = None,
    group: str | None = None,
    subset: str | Sequence[str] = (),
    formula: str = "cr(age, df=4)",
    ages: Ages = (60, 110),
    age_origin: float | None = None,
    exact_ages: bool = False,
) -> Results:
    """The weighted shares in each state, by sex and age, from a survey.

    Args:
        survey: A table with a row for each interview. Those in an unknown state are left out.
        age, sex, female, state, states, death, unknown, weight, group, subset, ages, age_origin,
            exact_ages: As for `estimate`.
        formula: The curve over age that smooths each sex's shares.

    Returns:
        Results with `prevalence`, smoothed for a study, and the `observed` shares.

    Example:
        microsim.prevalence("panel.csv", subset="wave=4", weight="weight").prevalence
    """
    reading = Reading("survey")
    columns = Columns(
        age,
        sex,
        state,
        weight=weight,
        group=group,
        states=states_of(states),
        death=codes_of(death),
        unknown=codes_of(unknown),
        age_origin=age_origin,
        exact_ages=exact_ages,
        subset=listed_texts(subset),
    )
    source = source_of(survey, female=female)
    persons, model = read_request(source, columns, formula, ages, (), reading)
    tables = estimate_prevalence(persons, replace(model, by_sex=True), reading)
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
    death: Codes = None,
    unknown: Codes = None,
    lost: Codes = None,
    deaths: Literal["dated", "found"] | None = None,
    death_age: str | None = None,
    time: str | None = None,
    born: str | None = None,
    age_origin: float | None = None,
    exact_ages: bool = False,
    weight: str | None = None,
    strata: str | None = None,
    psu: str | None = None,
    group: str | None = None,
    subset: str | Sequence[str] = (),
    formula: str = "age + sex",
    at: At = (),
    by_sex: bool = False,
    moves: Literal["auto", "adjacent", "all"] = "auto",
    allow: str | Sequence[str] = (),
    steps: Literal["auto", "yearly", "continuous"] = "auto",
    interval: Literal["annual", "ignore"] = "annual",
    ages: Ages = (60, 110),
) -> Results:
    """Fit yearly `transitions` to a panel, and give the `expectancies` in each state.

    Args:
        panel: A row for each interview and each death, or a file in IMaCh's layout.
        id, age, sex, state: The columns of the person, their age, sex and state.
        female: The code for women, unless sexes are words or 1 and 2.
        states: The living states from the least disabled, or a name for each code.
        death, unknown, lost: The codes of the dead, of the living whose state is not known, and
            of those who may be either. Each is one code or a list; `"empty"` is an empty cell.
        deaths: Whether a death's row has the age at death (`"dated"`), or that at the wave that
            `"found"` it. Without it or `death_age`, the gaps decide, with a warning.
        death_age, time, born: The columns of ages at death, and of dates of interview and birth.
        age_origin: The age that a centred column of ages counts from.
        exact_ages: Whether whole ages are exact, and not completed years.
        weight, strata, psu: The columns of survey weights, strata and primary sampling units.
        group: A column for each of whose values there are tables.
        subset: Conditions on the rows, such as `"wave=4,5"`.
        formula: Terms in age, sex and other columns. A calendar year gives tables by year.
        at: Values for covariates, such as `{"smoker": 1}`. Others are averaged at each age.
        by_sex: Whether each sex is fitted apart.
        moves, allow: The moves that can be made within a step: between `"adjacent"` states,
            `"all"`, or those listed like `"well:ill"`. `"auto"` adds the jumps that are needed.
        steps: `"yearly"` logits or `"continuous"` time. `"auto"` takes what the panel needs.
        interval: `"annual"` fits over the real gaps, and `"ignore"` sets each to 1.
        ages: The first and last age of the tables.

    Example:
        fit = microsim.estimate("panel.csv", states="well,ill", death=9, unknown=-2)
        fit.expectancies.query("age == 65 and `from` == 'observed'")
    """
    one_of("moves", moves, ("auto", "adjacent", "all"))
    one_of("steps", steps, ("auto", "yearly", "continuous"))
    one_of("interval", interval, ("annual", "ignore"))
    if deaths is not None:
        one_of("deaths", deaths, ("dated", "found"))
    if allow and moves != "auto":
        raise InputError("give either moves or allow: each says which moves can be made")
    if interval == "ignore" and steps == "continuous":
        raise InputError("continuous time needs the real gaps. Leave out interval, or steps")
    reading = Reading("panel")
    columns = Columns(
        age,
        sex,
        state,
        id=id,
        weight=weight,
        time=time,
        born=born,
        death_age=death_age,
        group=group,
        strata=strata,
        psu=psu,
        states=states_of(states),
        death=codes_of(death),
        unknown=codes_of(unknown),
        lost=codes_of(lost),
        age_origin=age_origin,
        exact_ages=exact_ages,
        subset=listed_texts(subset),
    )
    source = source_of(panel, female=female)
    persons, model = read_request(source, columns, formula, ages, at, reading)
    options: dict[str, Any] = {"by_sex": by_sex, "moves": moves, "allow": listed_texts(allow)}
    options |= {"steps": steps, "interval": interval, "deaths": deaths}
    tables = estimate_transitions(persons, replace(model, **options), columns, reading)
    options |= {"formula": formula, "at": model.fixed, "ages": ages}
    return table_results("estimate", tables, reading, **vars(columns), **options)


def synthesize(persons: int = 40_000, *, seed: int = 1) -> pd.DataFrame:
    """A made-up survey in the layout of raw SHARE, drawn from the built-in France study.

    Args:
        persons: Those in its first wave.
        seed: The same seed gives the same survey.

    Example:
        survey = microsim.synthesize(1000)
    """
    if not 1 <= persons <= limits.SYNTHETIC_PERSONS or seed < 0:
        raise InputError(
            f"give from 1 to {limits.SYNTHETIC_PERSONS:,} persons, and a seed of 0 or more"
        )
    return synthetic_survey(open_study("france", None).model, persons, seed)
