"""A study's prevalence and transitions, estimated from a survey of people in known states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from microsim.api.arguments import TableLike, one_of, source_of
from microsim.api.recording import table_results
from microsim.errors import InputError
from microsim.estimation.panel.codebook import Codebook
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
from microsim.estimation.transitions import estimate_transitions
from microsim.readers.reading import Reading
from microsim.results.results import Results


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
    codebook = Codebook(
        age=age,
        sex=sex,
        state=state,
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
    persons, model = read_request(source, codebook, formula, ages, at=(), reading=reading)
    tables = estimate_prevalence(persons, replace(model, by_sex=True), reading)
    return table_results(
        "prevalence", tables, reading, **vars(codebook), formula=formula, ages=ages
    )


def _check_choices(
    *, moves: str, allow: str | Sequence[str], steps: str, interval: str, deaths: str | None
) -> None:
    one_of("moves", moves, ("auto", "adjacent", "all"))
    one_of("steps", steps, ("auto", "yearly", "continuous"))
    one_of("interval", interval, ("annual", "ignore"))
    if deaths is not None:
        one_of("deaths", deaths, ("dated", "found"))
    if allow and moves != "auto":
        raise InputError("give either moves or allow: each says which moves can be made")
    if interval == "ignore" and steps == "continuous":
        raise InputError("continuous time needs the real gaps. Leave out interval, or steps")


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
    _check_choices(moves=moves, allow=allow, steps=steps, interval=interval, deaths=deaths)
    if not id:
        raise InputError("id is empty; name the column of persons")
    reading = Reading("panel")
    codebook = Codebook(
        age=age,
        sex=sex,
        state=state,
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
    persons, model = read_request(source, codebook, formula, ages, at, reading)
    choices: dict[str, Any] = {
        "by_sex": by_sex,
        "moves": moves,
        "allow": listed_texts(allow),
        "steps": steps,
        "interval": interval,
        "deaths": deaths,
    }
    tables = estimate_transitions(persons, replace(model, **choices), codebook, reading)
    options = {**vars(codebook), **choices, "formula": formula, "at": model.fixed, "ages": ages}
    return table_results("estimate", tables, reading, **options)
