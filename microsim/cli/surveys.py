"""Commands that take survey microdata. The Python functions check every choice they pass on."""

from typing import Any, cast

import typer

import microsim
from microsim.cli import options, survey_options
from microsim.cli.printing import save_and_show, show

app = typer.Typer()


@app.command()
def classify(
    survey: survey_options.Survey,
    out: options.Out,
    mapping: survey_options.SurveyMapping = "share",
    rule: survey_options.Rule = "cumulative",
    keep: survey_options.Keep = None,
    settings: options.TableSettings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Turn survey answers into states.

    \b
    Example:
      microsim classify survey.csv --mapping share --out classified
    """
    table = options.table(survey, settings)
    save_and_show(
        "classify",
        out,
        lambda: microsim.classify(table, mapping=mapping, rule=cast(Any, rule), keep=keep or ()),
        overwrite,
    )


@app.command()
def prevalence(
    survey: survey_options.Survey,
    out: options.Out,
    age: survey_options.Age = "age",
    sex: survey_options.Sex = "sex",
    female: options.Female = None,
    state: survey_options.State = "state",
    states: survey_options.States = None,
    death: survey_options.Death = None,
    unknown: survey_options.Unknown = None,
    weight: survey_options.Weight = None,
    group: survey_options.Group = None,
    subset: survey_options.Subset = None,
    formula: survey_options.Formula = "cr(age, df=4)",
    ages: survey_options.Ages = "60-110",
    age_origin: survey_options.AgeOrigin = None,
    exact_ages: survey_options.ExactAges = False,
    settings: options.TableSettings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Estimate prevalence from a cross-section.

    \b
    Example:
      microsim prevalence classified/panel.csv --subset wave=4 --weight weight --out shares
    """
    save_and_show(
        "prevalence",
        out,
        lambda: microsim.prevalence(
            options.table(survey, settings),
            age=age,
            sex=sex,
            female=female,
            state=state,
            states=states,
            death=death,
            unknown=unknown,
            weight=weight,
            group=group,
            subset=subset or (),
            formula=formula,
            ages=ages,
            age_origin=age_origin,
            exact_ages=exact_ages,
        ),
        overwrite,
    )


@app.command()
def estimate(
    panel: survey_options.Panel,
    out: options.Out,
    person: survey_options.Person = "id",
    age: survey_options.Age = "age",
    sex: survey_options.Sex = "sex",
    female: options.Female = None,
    state: survey_options.State = "state",
    states: survey_options.States = None,
    death: survey_options.Death = None,
    unknown: survey_options.Unknown = None,
    lost: survey_options.Lost = None,
    deaths: survey_options.Deaths = None,
    death_age: survey_options.DeathAge = None,
    time: survey_options.Time = None,
    born: survey_options.Born = None,
    weight: survey_options.Weight = None,
    strata: survey_options.Strata = None,
    psu: survey_options.Psu = None,
    group: survey_options.Group = None,
    subset: survey_options.Subset = None,
    formula: survey_options.Formula = "age + sex",
    at: survey_options.At = None,
    by_sex: survey_options.BySex = False,
    moves: survey_options.Moves = "auto",
    allow: survey_options.Allow = None,
    steps: survey_options.Steps = "auto",
    interval: survey_options.Interval = "annual",
    ages: survey_options.Ages = "60-110",
    age_origin: survey_options.AgeOrigin = None,
    exact_ages: survey_options.ExactAges = False,
    settings: options.TableSettings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Estimate transitions, and years in each state, from a panel.

    \b
    Examples:
      microsim estimate classified/panel.csv --formula "age + age**2" --by-sex --out fit
      microsim estimate panel.csv --id ID --sex male --female 0 --state HIER --out fit
    """
    save_and_show(
        "estimate",
        out,
        lambda: microsim.estimate(
            options.table(panel, settings),
            id=person,
            age=age,
            sex=sex,
            female=female,
            state=state,
            states=states,
            death=death,
            unknown=unknown,
            lost=lost,
            deaths=cast(Any, deaths),
            death_age=death_age,
            born=born,
            strata=strata,
            psu=psu,
            at=at or (),
            allow=allow or (),
            steps=cast(Any, steps),
            time=time,
            weight=weight,
            group=group,
            subset=subset or (),
            formula=formula,
            by_sex=by_sex,
            moves=cast(Any, moves),
            interval=cast(Any, interval),
            ages=ages,
            age_origin=age_origin,
            exact_ages=exact_ages,
        ),
        overwrite,
    )


@app.command()
def synthesize(
    out: survey_options.NewFile,
    persons: survey_options.SurveyPersons = 40_000,
    seed: survey_options.SurveySeed = 1,
) -> None:
    """Write a synthetic survey in SHARE's layout.

    \b
    Example:
      microsim synthesize --out survey.csv
    """
    from microsim.results.storage.folder import staged_file
    from microsim.results.storage.table_files import write_csv

    with staged_file(out) as staged:
        write_csv(microsim.synthesize(persons, seed=seed), staged)
    show(f"Wrote {out}: {persons:,} synthetic persons. None of them is real.")
