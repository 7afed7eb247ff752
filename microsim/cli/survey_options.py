"""The arguments of the commands in surveys.py, with their help."""

from pathlib import Path
from typing import Annotated

import typer

# Those that several commands share.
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

# Those of `classify` alone.
SurveyMapping = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="share, gateway, or a TOML file of your own.")
]
Rule = Annotated[
    str, typer.Option(metavar="cumulative|worst", help="For answers that break the hierarchy.")
]
Keep = Annotated[
    list[str] | None,
    typer.Option(metavar="COL", help="Carry this column along. May be repeated."),
]

# Those of `estimate` alone.
Panel = Annotated[Path, typer.Argument(metavar="PANEL", help="A row for each interview or death.")]
Person = Annotated[str, typer.Option("--id", metavar="COL", help="The column of persons.")]
Lost = Annotated[
    list[str] | None,
    typer.Option(metavar="VALUE", help="A code for someone who may be dead, or 'empty'."),
]
Deaths = Annotated[
    str | None,
    typer.Option(metavar="dated|found", help="Is a death's age that at death, or at a wave?"),
]
DeathAge = Annotated[
    str | None, typer.Option(metavar="COL", help="The column of ages at death, where known.")
]
Time = Annotated[
    str | None,
    typer.Option(metavar="COL", help="The column of dates of interview."),
]
Born = Annotated[
    str | None, typer.Option(metavar="COL", help="The column of dates of birth, for the ages.")
]
Strata = Annotated[
    str | None, typer.Option(metavar="COL", help="The column of the survey's strata.")
]
Psu = Annotated[
    str | None, typer.Option(metavar="COL", help="The column of its clusters (sampling units).")
]
At = Annotated[
    list[str] | None,
    typer.Option(metavar="COL=VALUE", help="Fix a covariate in the tables. May be repeated."),
]
BySex = Annotated[bool, typer.Option("--by-sex", help="Fit each sex apart.")]
Moves = Annotated[str, typer.Option(metavar="auto|adjacent|all", help="Which moves a step allows.")]
Allow = Annotated[
    list[str] | None,
    typer.Option(metavar="FROM:TO", help="A move that a step allows. May be repeated."),
]
Steps = Annotated[
    str, typer.Option(metavar="auto|yearly|continuous", help="How time passes in the model.")
]
Interval = Annotated[
    str, typer.Option(metavar="annual|ignore", help="Fit over real gaps, or set each to 1.")
]

# Those of `synthesize` alone.
NewFile = Annotated[Path, typer.Option(metavar="FILE", help="A new CSV file.")]
SurveyPersons = Annotated[int, typer.Option(metavar="N", help="Persons in the first wave.")]
SurveySeed = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same survey.")]
