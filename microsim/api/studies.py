"""Seeing how a study's inputs are understood."""

from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from microsim.api.arguments import TableLike, one_of, open_study, source_of
from microsim.api.recording import tell
from microsim.axes import SEXES
from microsim.errors import listed
from microsim.methods import method_named
from microsim.model.sullivan import expected_years
from microsim.readers import schemas
from microsim.readers.reading import Reading
from microsim.readers.tidy.table import read_tidy
from microsim.study.built_in.names import resolved
from microsim.study.study import Study
from microsim.study.study_file import StudyLike

_TABLES = {
    schema.name: schema
    for schema in (
        schemas.POPULATION,
        schemas.ENTRANTS,
        schemas.MORTALITY,
        schemas.LIFE_EXPECTANCY,
        schemas.PREVALENCE,
        schemas.TRANSITIONS,
    )
}


def _findings(study: Study, name: str) -> list[str]:
    """Figures that a demographer can hold against what they know."""
    axes = study.axes
    ends = sorted({0, len(axes.years) - 1})
    if name == "population":
        persons = study.demography.population[:, 0][..., axes.ages].sum(axis=(0, 2))
        counts = ", ".join(f"{count:,.0f} {sex}" for count, sex in zip(persons, SEXES, strict=True))
        return [f"aged {axes.ages[0]} or over in {axes.years[0]}: {counts}"]
    if name != "mortality":
        return []
    age = 65 if 65 in axes.ages else axes.ages[0]
    years = expected_years(study.mortality)[..., axes.ages.index(age)]
    return [
        f"life expectancy at {age} in {axes.years[at]}{f', {group}' if len(years) > 1 else ''}: "
        + ", ".join(f"{value:.2f} {sex}" for value, sex in zip(pool[at], SEXES, strict=True))
        for pool, group in zip(years, axes.groups, strict=False)
        for at in ends
    ]


def check(
    study: StudyLike = "france", *, overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Read a study without simulating, and say how each input was understood.

    Args:
        study: A built-in name, a path or a dict.
        overrides: Keys of the study to set.

    Returns:
        Rows with an `input`, an `item` such as `found`, `first rows` or `note`, and its `detail`.

    Example:
        microsim.check("france", overrides={"inputs.demography": "un:BEL"})
    """
    opened = open_study(study, overrides)
    method_named(opened.spec.study.method).prepare(opened)
    axes, scenarios = opened.axes, getattr(opened.spec, "scenarios", None)
    rows = [
        (
            "study",
            "range",
            f"years {axes.years[0]} to {axes.years[-1]}; ages {axes.ages[0]} to {axes.ages[-1]}",
        ),
        ("study", "states", f"{listed(axes.states)}; disabled: {listed(axes.disabled)}"),
        *([("study", "scenarios", listed(scenarios, 20))] if scenarios else []),
    ]
    for reading in opened.readings:
        details = {
            "read from": [reading.built_in or f"{listed(reading.files)} ({reading.layout})"],
            "found": [] if reading.built_in else [listed(reading.places, 2)] * bool(reading.places),
            "first rows": [] if reading.built_in else reading.first_rows,
            "range": [reading.ranges] if reading.ranges else [],
            "note": reading.notes,
            "gives": _findings(opened, reading.name),
        }
        rows += [(reading.name, item, text) for item, texts in details.items() for text in texts]
    rows += [("warnings", "warning", text) for text in opened.warnings]
    return pd.DataFrame(rows, columns=["input", "item", "detail"])


def read(
    table: TableLike,
    kind: Literal[
        "population", "entrants", "mortality", "life_expectancy", "prevalence", "transitions"
    ],
    **keys: Any,
) -> pd.DataFrame:
    """Read a file as a study would, and return it with a row for each number.

    Args:
        table: A path or a DataFrame.
        kind: What to look for in it.
        keys: Those of a study's input, such as `sheet` or `where`.

    Returns:
        The table with its units converted and its totals left out. Age groups are not split: `age`
        and `age_end` are a row's first and last age, the latter 999 for an open group.

    Example:
        microsim.read("life_tables.xlsx", "mortality", sheet="2017-2019")
    """
    one_of("kind", kind, list(_TABLES))
    reading = Reading(kind)
    tidy = read_tidy(resolved([source_of(table, **keys)], reading), _TABLES[kind], reading)
    tell([reading], [f"{kind} {text}" for text in reading.warnings])
    values = [name for name in _TABLES[kind].values if name in tidy.frame]
    return tidy.frame[[*tidy.identity, *values]]
