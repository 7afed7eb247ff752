"""Commands that take survey microdata."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import microsim
from microsim.cli import options
from microsim.cli.printing import save_and_show, show

app = typer.Typer()

Survey = Annotated[
    Path, typer.Argument(metavar="SURVEY", help="CSV, Excel, Parquet, Stata, SPSS, SAS or R.")
]
Age = Annotated[str, typer.Option(metavar="COL", help="The column of ages, in years.")]
Sex = Annotated[str, typer.Option(metavar="COL", help="The column of sexes.")]
State = Annotated[str, typer.Option(metavar="COL", help="The column of states.")]
States = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,…",
        help="The living states from the least disabled. 0=autonomous,1=low also names them.",
    ),
]
Death = Annotated[
    list[str] | None,
    typer.Option(
        metavar="VALUE", help="A state that is death, unless it is 'dead'. May be repeated."
    ),
]
Unknown = Annotated[
    list[str] | None,
    typer.Option(metavar="VALUE", help="A code for alive in an unknown state. May be repeated."),
]
AgeOrigin = Annotated[
    float | None, typer.Option(metavar="AGE", help="The age that centred ages count from.")
]
ExactAges = Annotated[
    bool, typer.Option("--exact-ages", help="Whole ages are exact, and not completed years.")
]
Weight = Annotated[str | None, typer.Option(metavar="COL", help="The column of survey weights.")]
Group = Annotated[
    str | None, typer.Option(metavar="COL", help="Write a table for each value of this column.")
]
Subset = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CONDITION", help="Such as wave=4,5 or country!=Spain or age>=65. May be repeated."
    ),
]
Formula = Annotated[str, typer.Option(metavar="TERMS", help="Terms in age, sex and other columns.")]
Ages = Annotated[
    str, typer.Option(metavar="FIRST-LAST", help="The ages of the table that is written.")
]


@app.command()
def classify(
    survey: Survey,
    out: options.Out,
    mapping: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="share, gateway, or a TOML file of your own.")
    ] = "share",
    rule: Annotated[
        str, typer.Option(metavar="cumulative|worst", help="For answers that break the hierarchy.")
    ] = "cumulative",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="Carry this column along. May be repeated."),
    ] = None,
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
    survey: Survey,
    out: options.Out,
    age: Age = "age",
    sex: Sex = "sex",
    female: options.Female = None,
    state: State = "state",
    states: States = None,
    death: Death = None,
    unknown: Unknown = None,
    weight: Weight = None,
    group: Group = None,
    subset: Subset = None,
    formula: Formula = "cr(age, df=4)",
    ages: Ages = "60-110",
    age_origin: AgeOrigin = None,
    exact_ages: ExactAges = False,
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
    panel: Annotated[
        Path, typer.Argument(metavar="PANEL", help="A row for each interview or death.")
    ],
    out: options.Out,
    person: Annotated[
        str, typer.Option("--id", metavar="COL", help="The column of persons.")
    ] = "id",
    age: Age = "age",
    sex: Sex = "sex",
    female: options.Female = None,
    state: State = "state",
    states: States = None,
    death: Death = None,
    unknown: Unknown = None,
    lost: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A code for someone who may be dead, or 'empty'."),
    ] = None,
    deaths: Annotated[
        str | None,
        typer.Option(metavar="dated|found", help="Is a death's age that at death, or at a wave?"),
    ] = None,
    death_age: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of ages at death, where known.")
    ] = None,
    time: Annotated[
        str | None,
        typer.Option(metavar="COL", help="The column of dates of interview."),
    ] = None,
    born: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of dates of birth, for the ages.")
    ] = None,
    weight: Weight = None,
    strata: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of the survey's strata.")
    ] = None,
    psu: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of its clusters (sampling units).")
    ] = None,
    group: Group = None,
    subset: Subset = None,
    formula: Formula = "age + sex",
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="COL=VALUE", help="Fix a covariate in the tables. May be repeated."),
    ] = None,
    by_sex: Annotated[bool, typer.Option("--by-sex", help="Fit each sex apart.")] = False,
    moves: Annotated[
        str, typer.Option(metavar="auto|adjacent|all", help="Which moves a step allows.")
    ] = "auto",
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM:TO", help="A move that a step allows. May be repeated."),
    ] = None,
    steps: Annotated[
        str, typer.Option(metavar="auto|yearly|continuous", help="How time passes in the model.")
    ] = "auto",
    interval: Annotated[
        str, typer.Option(metavar="annual|ignore", help="Fit over real gaps, or set each to 1.")
    ] = "annual",
    ages: Ages = "60-110",
    age_origin: AgeOrigin = None,
    exact_ages: ExactAges = False,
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
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new CSV file.")],
    persons: Annotated[int, typer.Option(metavar="N", help="Persons in the first wave.")] = 40_000,
    seed: Annotated[
        int, typer.Option(metavar="S", help="The same seed gives the same survey.")
    ] = 1,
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
