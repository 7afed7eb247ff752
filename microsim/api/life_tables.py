"""Expectancies from a user's own table."""

from microsim.api.arguments import TableLike, source_of
from microsim.api.recording import table_results
from microsim.errors import InputError
from microsim.methods.multistate import state_expectancies
from microsim.methods.sullivan import health_expectancies
from microsim.readers.reading import Reading
from microsim.readers.schemas import SULLIVAN
from microsim.readers.tidy.table import read_tidy
from microsim.results.results import Results
from microsim.study.built_in.names import resolved
from microsim.study.inputs.pair_columns import read_moves


def sullivan(table: TableLike, *, female: str | int | None = None) -> Results:
    """Life expectancy, and its part that is free of disability, from one table.

    Args:
        table: `age`, `prevalence` and mortality, which is `lx` with `Lx`, `mx`, `deaths` with
            `population`, or `qx`. `survey_n` gives standard errors, and `institutions` is the share
            who live in one. Columns such as sex, year or region tell series apart.
        female: The code for women, unless sexes are words or 1 and 2.

    Example:
        microsim.sullivan("table.csv").expectancies
    """
    reading = Reading("table")
    tidy = read_tidy([source_of(table, female=female)], SULLIVAN, reading)
    return table_results("sullivan", {"expectancies": health_expectancies(tidy)}, reading)


def multistate(
    transitions: TableLike, *, step: float = 1.0, female: str | int | None = None
) -> Results:
    """The years expected in each state, from a table of transitions.

    Args:
        transitions: `from`, `to` and `probability`, or a column for each pair of states, such as
            `HU`.
        step: The years that each matrix spans.
        female: The code for women, unless sexes are words or 1 and 2.

    Returns:
        Results with `expectancies` by sex, age and starting state, and the `trace` of those who
        start at the first age.

    Example:
        microsim.multistate("fit/transitions.csv").expectancies
    """
    if not 0.01 <= step <= 100:
        raise InputError(f"step is {step}; give from 0.01 to 100 years")
    reading = Reading("transitions")
    (source,) = resolved([source_of(transitions, female=female)], reading)
    tidy = read_moves(source, reading)
    return table_results("multistate", state_expectancies(tidy, step), reading, step=step)
