"""Means, standard errors and intervals over replications, as result tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from microsim.axes import ALL
from microsim.model.labelled import long_table
from microsim.results.tabulating import ResultRows, Tabulator
from microsim.simulation.job import POOLED
from microsim.simulation.lives import LIFETIMES
from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim_kernels.arrays import Floats

STATISTICS = ("mean", "se", "lower", "upper")
_VARIANCE_COLUMNS = ("table", "scenario", "group", "year", "sex", "age", "measure")


def statistics(replications: Floats) -> dict[str, Floats]:
    """The `STATISTICS` of `replications[replication, ...]`.

    A replication in which a measure does not exist (an age at onset where nobody falls ill) is
    NaN, and does not count for that measure.
    """
    shape = replications.shape[1:]
    if not len(replications):
        return dict.fromkeys(STATISTICS, np.full(shape, np.nan))
    # NaN sorts last. A contiguous row sums the same way whatever else is in the array.
    ranked = replications.reshape(len(replications), -1).T.copy()
    ranked.sort(axis=1)
    rows, count = np.arange(len(ranked)), np.full(len(ranked), len(replications))
    gaps = np.isnan(ranked[:, -1])
    count[gaps] = (~np.isnan(ranked[gaps])).sum(axis=1)

    def quantile(level: float) -> Floats:
        position = level * np.maximum(count - 1, 0)
        below, above = (ranked[rows, side(position).astype(int)] for side in (np.floor, np.ceil))
        value: Floats = below + (above - below) * (position % 1)
        return value

    lower, middle, upper = quantile(0.025), quantile(0.5), quantile(0.975)
    # Measured from the median, a result that does not vary keeps its value and has no error.
    ranked -= middle[:, None]
    ranked[gaps] = np.nan_to_num(ranked[gaps])
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = ranked.sum(axis=1) / count
        squares = np.maximum(np.square(ranked, out=ranked).sum(axis=1) - count * offset**2, 0)
        se = np.sqrt(squares / (count * (count - 1)))
    values = middle + offset, np.where(count > 1, se, np.nan), lower, upper
    return {name: value.reshape(shape) for name, value in zip(STATISTICS, values, strict=True)}


def _of_scenario(
    outcomes: Sequence[ResultArrays], like: ResultArrays, at: int, prefix: str = ""
) -> ResultArrays:
    """One scenario's arrays, with the replication as their first axis."""
    return {
        name: np.array([outcome[prefix + name][at] for outcome in outcomes]).reshape(
            -1, *array.shape[1:]
        )
        for name, array in like.items()
        if name not in POOLED
    }


def _variance(
    block: ResultRows, given: Floats, labels: Mapping[str, Sequence[Any]]
) -> pd.DataFrame:
    """Persons' variance is that around each replication's own expected value."""
    # Measured from the first, a result that does not vary has no variance at all.
    parameters = (given - given[0]).std(axis=0, ddof=1) if len(given) > 1 else np.nan
    persons = (
        0.0 if given is block.values else np.sqrt(np.square(block.values - given).mean(axis=0))
    )
    table = long_table(
        {"table": [block.table], **labels}, sd_parameters=parameters, sd_persons=persons
    )
    return table.rename(columns={"state": "measure"})


def split_by_group(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each table for everyone under its own name, and any groups' rows as `<name>_by_group`."""
    split = {}
    for name, table in tables.items():
        everyone = table["group"] == ALL
        split[name] = table[everyone].drop(columns="group").reset_index(drop=True)
        if not everyone.all():
            split[f"{name}_by_group"] = table[~everyone].reset_index(drop=True)
    return split


def aggregate(
    tabulator: Tabulator,
    expected: ResultArrays,
    replications: Sequence[ResultArrays] = (),
    *,
    split: bool = False,
    pooled: Sequence[ResultArrays] = (),
) -> dict[str, pd.DataFrame]:
    """The result tables. With `split`, also the variance between parameters and persons.

    `pooled` are estimates and errors of lifetimes that stand in for the mean and its error.
    """
    parts: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    sources = [([expected], ""), (replications, "")]
    # Without simulated persons, each replication is its own expected value.
    if split and GIVEN + "stocks" in replications[0]:
        sources.append((replications, GIVEN))
    baselines = [_of_scenario(outcomes, expected, 0, prefix) for outcomes, prefix in sources]
    for at, scenario in enumerate(tabulator.spec.scenarios):
        streams = [
            tabulator.blocks(_of_scenario(outcomes, expected, at, prefix), baseline, scenario)
            for (outcomes, prefix), baseline in zip(sources, baselines, strict=True)
        ]
        estimates = tabulator.lifetime_blocks(_of_scenario(pooled, pooled[0], at) if pooled else {})
        for exact, block, *given in zip(*streams, strict=True):
            labels = {
                "scenario": [scenario],
                "group": tabulator.spec.study.axes.levels,
                **block.labels,
            }
            found = statistics(block.values)
            if pooled and block.table == LIFETIMES.name:
                for name, better in zip(("mean", "se"), next(estimates).values, strict=True):
                    found[name] = np.where(np.isnan(better), found[name], better)
            table = long_table(labels, expected=exact.values[0], **found)
            parts[block.table].append(table)
            if split and block.table in ("stocks", "expectancies", "comparisons"):
                parts["variance"].append(_variance(block, [block, *given][-1].values, labels))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    if split:
        variance = tables["variance"].astype({"age": "Int64"})
        tables["variance"] = variance[[*_VARIANCE_COLUMNS, "sd_parameters", "sd_persons"]]
    return split_by_group(tables)
