"""The result tables: each measure's expected value, beside its statistics over replications."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL
from microsim.frames import long_table
from microsim.measures.statistics import index_of_means, statistics
from microsim.results.tabulating import COMPARISONS, ResultRows, Tabulator
from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim.simulation.result_kinds import EXPECTANCIES, LIFETIMES, POOLED, STOCKS
from microsim_kernels.arrays import Floats

_VARIANCE = "variance"
_TABLES_WITH_VARIANCE = (STOCKS.name, EXPECTANCIES.name, COMPARISONS)
_VARIANCE_LABELS = ("table", "scenario", "group", "year", "sex", "age", "measure")


def _stacked(
    replications: Sequence[ResultArrays], like: ResultArrays, scenario: int, prefix: str = ""
) -> ResultArrays:
    """One scenario's arrays, as `[replication, level, ...]`.

    `like` gives their names and shapes, which are needed even when there are no replications.
    """
    stacked = {}
    for name, example in like.items():
        if name not in POOLED:
            values = np.array([arrays[prefix + name][scenario] for arrays in replications])
            stacked[name] = values.reshape(len(replications), *example.shape[1:])
    return stacked


def _every_scenarios_rows(
    tabulator: Tabulator, replications: Sequence[ResultArrays], like: ResultArrays, prefix: str = ""
) -> Iterator[ResultRows]:
    """Labelled by scenario and group too. Only one scenario is in memory beside the first."""
    baseline = _stacked(replications, like, 0, prefix)
    for position, scenario in enumerate(tabulator.spec.scenarios):
        arrays = _stacked(replications, like, position, prefix)
        for rows in tabulator.rows(arrays, baseline, scenario):
            labels = {"scenario": [scenario], "group": tabulator.spec.study.axes.levels}
            yield rows._replace(labels={**labels, **rows.labels})


class _SideBySide(NamedTuple):
    """The same rows of a table, from each source that has them."""

    #: `[level, *labels]`.
    expected: Floats
    replicated: ResultRows
    #: Each replication's expected values, given its parameters.
    given: ResultRows | None
    #: For lifetimes. Its first axis is the estimate and its error.
    pooled: ResultRows | None


def _side_by_side(
    tabulator: Tabulator,
    expected: ResultArrays,
    replications: Sequence[ResultArrays],
    pooled: Sequence[ResultArrays],
    with_given: bool,
) -> Iterator[_SideBySide]:
    """`Tabulator.rows` gives any source's rows in the same order, which is what pairs them here.

    They are made one at a time, since those of many replications take much room.
    """
    exact_rows = _every_scenarios_rows(tabulator, [expected], expected)
    replicated_rows = _every_scenarios_rows(tabulator, replications, expected)
    given_rows: Iterator[ResultRows | None] = repeat(None)
    if with_given and GIVEN + STOCKS.name in replications[0]:
        given_rows = _every_scenarios_rows(tabulator, replications, expected, GIVEN)
    pooled_rows = _pooled_rows(tabulator, pooled) if pooled else repeat(None)
    for exact, replicated in zip(exact_rows, replicated_rows, strict=True):
        # The expected projection went through as if it were the only replication.
        (expected_values,) = exact.values
        of_lifetimes = next(pooled_rows) if replicated.table == LIFETIMES.name else None
        yield _SideBySide(expected_values, replicated, next(given_rows), of_lifetimes)


def _pooled_rows(tabulator: Tabulator, pooled: Sequence[ResultArrays]) -> Iterator[ResultRows]:
    for position in range(len(tabulator.spec.scenarios)):
        yield from tabulator.lifetime_rows(_stacked(pooled, pooled[0], position))


def _with_pooled(columns: dict[str, Floats], pooled: ResultRows) -> dict[str, Floats]:
    """The columns, with a pooled estimate and its error wherever there is one."""
    estimate, error = pooled.values
    return columns | {
        "mean": np.where(np.isnan(estimate), columns["mean"], estimate),
        "se": np.where(np.isnan(error), columns["se"], error),
    }


def _variance_rows(replicated: ResultRows, given: ResultRows | None) -> pd.DataFrame:
    """How much of the spread comes from the parameters, and how much from the persons.

    `given` is each replication's expected value, given the parameters that it drew. It is None
    if no persons are simulated, since each replication is then its own expected value.
    """
    sd_persons: Floats | float
    if given is None:
        given = replicated
        sd_persons = 0.0
    else:
        sd_persons = np.sqrt(np.square(replicated.values - given.values).mean(axis=0))
    # Measured from the first replication, a result that does not vary has a spread of exactly 0.
    deviations = given.values - given.values[0]
    sd_parameters = deviations.std(axis=0, ddof=1) if len(deviations) > 1 else np.nan
    labels = {"table": [replicated.table], **replicated.labels}
    table = long_table(labels, sd_parameters=sd_parameters, sd_persons=sd_persons)
    return table.rename(columns={"state": "measure"})


def split_by_group(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each table for everyone under its own name, and any groups' rows as `<name>_by_group`."""
    split = {}
    for name, table in tables.items():
        is_for_everyone = table["group"] == ALL
        split[name] = table[is_for_everyone].drop(columns="group").reset_index(drop=True)
        if not is_for_everyone.all():
            split[f"{name}_by_group"] = table[~is_for_everyone].reset_index(drop=True)
    return split


def aggregate(
    tabulator: Tabulator,
    expected: ResultArrays,
    replications: Sequence[ResultArrays] = (),
    *,
    with_variance: bool = False,
    pooled: Sequence[ResultArrays] = (),
) -> dict[str, pd.DataFrame]:
    """The result tables. `with_variance` adds that of how much is due to parameters and persons.

    `pooled` comes from `pooled_lives`, and stands in for some means of lifetimes and their errors.
    """
    pieces: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    for rows in _side_by_side(tabulator, expected, replications, pooled, with_variance):
        table, labels, values, compared = rows.replicated
        columns = {"expected": rows.expected, **statistics(values)}
        if compared is not None:
            columns |= index_of_means(*compared)
        if rows.pooled is not None:
            columns = _with_pooled(columns, rows.pooled)
        pieces[table].append(long_table(labels, **columns))
        if with_variance and table in _TABLES_WITH_VARIANCE:
            pieces[_VARIANCE].append(_variance_rows(rows.replicated, rows.given))

    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in pieces.items()}
    if with_variance:
        # Only expectancies have an age, so that column has gaps.
        variance = tables[_VARIANCE].astype({"age": "Int64"})
        tables[_VARIANCE] = variance[[*_VARIANCE_LABELS, "sd_parameters", "sd_persons"]]
    return split_by_group(tables)
