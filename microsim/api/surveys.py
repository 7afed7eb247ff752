"""Surveys of daily activities: sorting their answers into states, and making one up."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from microsim import limits
from microsim.api.arguments import PathLike, TableLike, one_of, open_study, source_of
from microsim.api.recording import table_results
from microsim.errors import InputError
from microsim.estimation.request import (
    listed_texts,
)
from microsim.estimation.survey.classification import classify_waves
from microsim.estimation.survey.mapping import read_mapping
from microsim.estimation.survey.synthetic import synthetic_survey
from microsim.estimation.survey.waves import read_waves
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
    survey_mapping = read_mapping(mapping)
    keep = listed_texts(keep)
    all_kept = tuple(dict.fromkeys([*survey_mapping.keep, *keep]))
    survey_mapping = survey_mapping.model_copy(update={"keep": all_kept})
    reading = Reading("survey")
    waves = read_waves(source_of(survey), survey_mapping, reading)
    tables = classify_waves(waves, rule, keep, reading)
    return table_results("classify", tables, reading, mapping=str(mapping), rule=rule, keep=keep)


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
