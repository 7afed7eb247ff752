"""Which uncertain inputs a study's main results depend on, and what knowing each would be worth.

An *input* is whatever has one draw: a number, several that share a name, or a whole such as the
fitted trend. Arrays of *outcomes* are `[draw, scenario, result]`.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import ALL, DISABLED
from microsim.execution.executors import in_batches, in_threads
from microsim.frames import long_table
from microsim.keys.amounts import NET_BENEFIT
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.measures.appraisal import net_benefit
from microsim.measures.conditional_means import (
    ConditionalMeans,
    are_enough,
    basis_of,
    conditional_means,
    value_of_knowing,
)
from microsim.model.draws import WHOLES, Draws, at_levels, draw_levels, with_template
from microsim.model.laws import HIGH, LOW, Levels, values_of
from microsim.results.appraisal import appraised
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import Batch, ResultArrays, as_batch
from microsim.simulation.result_kinds import AMOUNTS, LATER_AMOUNTS, STOCKS
from microsim_kernels.arrays import Floats

TURNOVER = "alignment.relative_mortality"
#: Unless turnover is drawn, the excess mortality of each state is multiplied by these. It takes
#: about the second to come near the published lengths of stay on the APA.
_EXCESS_MORTALITY = (0.5, 5.0)
#: A whole is drawn alone in at most this many replications. Its percentiles then have an error of
#: about 4% of their distance from the median.
_MOST_DRAWN_ALONE = 1000
#: An input that moves a result by less than this share of it does so by rounding alone.
_ROUNDING = 1e-9
_OUTCOMES = "outcomes"


class _Input(NamedTuple):
    label: str
    #: The outcomes at its two ends.
    ends: Floats
    #: If it is drawn: its values `[draw]` or, for a whole, the outcomes when it alone is drawn.
    drawn: Floats | None = None

    def values_for(self, scenario: int, result: int) -> Floats:
        assert self.drawn is not None
        return self.drawn if self.drawn.ndim == 1 else self.drawn[:, scenario, result]


def _has_net_benefit(spec: MicrosimulationSpec) -> bool:
    return bool(spec.appraisal and spec.appraisal.threshold is not None and len(spec.scenarios) > 1)


def _outcomes(spec: MicrosimulationSpec, batch: Batch) -> Floats:
    """Those of everyone: the last year's disabled and amounts, and then any net benefit."""
    stocks = batch[STOCKS.name][:, :, 0, -1]
    by_sex = np.ascontiguousarray(stocks[..., np.array(spec.study.axes.is_disabled)]).sum(axis=-1)
    outcomes = [by_sex.sum(axis=-1, keepdims=True)]
    if spec.amount_labels:
        outcomes.append(batch[AMOUNTS.name][:, :, 0, -1])
    if _has_net_benefit(spec):
        assert spec.appraisal and spec.appraisal.threshold is not None
        outcomes.append(
            net_benefit(appraised(spec, batch).for_everyone(), spec.appraisal.threshold)
        )
    return np.concatenate(outcomes, axis=-1)


def _of_replications(spec: MicrosimulationSpec, replications: Sequence[ResultArrays]) -> Floats:
    names = [kind.name for kind in (STOCKS, AMOUNTS, LATER_AMOUNTS) if kind.name in replications[0]]
    for_everyone = [{name: arrays[name][:, :1] for name in names} for arrays in replications]
    return _outcomes(spec, as_batch(for_everyone))


@dataclass(frozen=True, eq=False)
class _Inputs:
    job: Job
    #: Those of the replications, which are empty if nothing is drawn.
    levels: Levels
    outcomes: Floats
    workers: int

    def __iter__(self) -> Iterator[_Input]:
        job, model = self.job, self.job.model
        if len(self.outcomes) > 1:
            yield from (self._whole(name) for name in job.drawn if name in WHOLES)
        names = dict.fromkeys(assumed.draw for assumed in job.uncertain)
        yield from map(self._number, names)
        if model.template and TURNOVER not in names:
            templates = map(model.template.with_excess_mortality, _EXCESS_MORTALITY)
            yield _Input(TURNOVER, self._under([with_template(model, one) for one in templates]))

    def _under(self, each: Sequence[Draws]) -> Floats:
        return np.concatenate([_outcomes(self.job.spec, self.job.yearly_under(x)) for x in each])

    def _number(self, name: str) -> _Input:
        sharing = [assumed for assumed in self.job.uncertain if assumed.draw == name]
        keys = {assumed.key for assumed in sharing}
        ends = [at_levels(self.job.model, {name: np.array([level])}) for level in (LOW, HIGH)]
        drawn = values_of(sharing[0], self.levels) if name in self.levels else None
        return _Input(keys.pop() if len(keys) == 1 else name, self._under(ends), drawn)

    def _whole(self, name: str) -> _Input:
        """Its many numbers are summed up, for each result, by what they alone make of it."""
        job = self.job

        def alone(numbers: range, _: Callable[[], None]) -> Batch:
            results = job.yearly_under(job.draws_of(numbers, [name]), len(numbers))
            return {_OUTCOMES: _outcomes(job.spec, results)}

        drawn = self.outcomes
        if job.drawn != [name]:
            batches = in_batches(range(min(len(drawn), _MOST_DRAWN_ALONE)), job.batch_size)
            made = in_threads(alone, batches, self.workers, self.workers)
            drawn = np.concatenate([batch[_OUTCOMES] for batch in made])
        return _Input(name, np.quantile(drawn, [LOW, HIGH], axis=0), drawn)


def _shares_and_values(
    inputs: Sequence[_Input], central: Floats, outcomes: Floats, is_a_choice: list[bool]
) -> tuple[Floats, Floats]:
    """`[scenario, result, input]` of the variance, and `[input]` of knowing. NaN if not drawn.

    The values take the last result for the net benefit, and mean nothing if it is not.
    """
    shares, values = np.full((*central.shape, len(inputs)), np.nan), np.full(len(inputs), np.nan)
    drawn = {at: one for at, one in enumerate(inputs) if one.drawn is not None}
    if not are_enough(len(outcomes), len(drawn)):
        return shares, values
    shares[..., list(drawn)] = 0.0
    # By input, `[draw, scenario]`: the mean net benefit, given the input.
    benefits = {
        at: np.tile(outcomes[..., -1].mean(axis=0), (len(one.values_for(0, 0)), 1))
        for at, one in drawn.items()
    }
    for cell in np.ndindex(central.shape):
        scenario, result = cell
        results = outcomes[:, scenario, result]
        if not _moves(results, results[0]):
            continue
        # An input may do nothing at the others' central values, as when an effect's is 1.
        is_clear = _fitted(results, drawn.values(), cell).is_clear
        acting = [
            at
            for at, clear in zip(drawn, is_clear, strict=True)
            if clear or _moves(drawn[at].ends[:, *cell], central[cell])
        ]
        if not acting:
            continue
        fit = _fitted(results, [drawn[at] for at in acting], cell)
        shares[scenario, result, acting] = fit.shares
        if result == central.shape[1] - 1:
            for at, deviations in zip(acting, fit.deviations, strict=True):
                benefits[at][:, scenario] += deviations
    values[list(drawn)] = [value_of_knowing(benefits[at][:, is_a_choice]) for at in drawn]
    return shares, values


def _fitted(results: Floats, inputs: Collection[_Input], cell: tuple[int, ...]) -> ConditionalMeans:
    bases = [basis_of(one.values_for(*cell), len(results), len(inputs)) for one in inputs]
    return conditional_means(results, bases)


def _moves(values: Floats, central: Floats) -> bool:
    return bool(np.abs(values - central).max() > _ROUNDING * abs(central))


def _drivers_table(
    spec: MicrosimulationSpec, inputs: list[_Input], central: Floats, outcomes: Floats
) -> pd.DataFrame:
    has_net_benefit = _has_net_benefit(spec)
    shares, values = _shares_and_values(inputs, central, outcomes, spec.is_a_choice)
    if len(outcomes) > 1:
        inputs = [*inputs, _Input(ALL, np.quantile(outcomes, [LOW, HIGH], axis=0))]
        varies = np.ptp(outcomes, axis=0) > _ROUNDING * np.abs(central)
        shares = np.dstack([shares, varies])
        values = np.append(values, value_of_knowing(outcomes[:, spec.is_a_choice, -1]))
        # The regression's own error could put a part over the whole.
        values = np.minimum(values, values[-1])
    results = [DISABLED, *spec.amount_results, *([NET_BENEFIT] if has_net_benefit else [])]
    low, high = np.stack([one.ends for one in inputs], axis=-1)
    table = long_table(
        {"scenario": list(spec.scenarios), "result": results, "input": [x.label for x in inputs]},
        low=low,
        high=high,
        variance_share=shares,
        evppi=np.where(np.equal(results, NET_BENEFIT)[:, None], values, np.nan),
    )
    # The others' net benefits are measured from the first scenario, which has none.
    is_the_first = table["scenario"] == next(iter(spec.scenarios))
    return table[~(is_the_first & (table["result"] == NET_BENEFIT))]


def _draws_table(job: Job, levels: Levels, replications: int) -> pd.DataFrame:
    keys, seen = [], Counter[str]()
    for assumed in job.uncertain:
        key = f"{assumed.key}.{assumed.part}" if assumed.part else assumed.key
        seen[key] += 1
        keys.append(key if seen[key] == 1 else f"{key} ({seen[key]})")
    values = np.reshape(
        [values_of(assumed, levels) for assumed in job.uncertain], (-1, replications)
    )
    table = long_table({"replication": range(replications), "input": keys}, value=values.T)
    return table.astype({"input": str})


def driver_tables(
    job: Job, expected: ResultArrays, of_each_draw: Sequence[ResultArrays], workers: int
) -> dict[str, pd.DataFrame]:
    """`drivers`, if any input is uncertain, and `draws`, if any was drawn."""
    spec, tables = job.spec, {}
    (central,) = _of_replications(spec, [expected])
    levels: Levels = {}
    outcomes = np.empty((0, *central.shape))
    if job.drawn and of_each_draw:
        numbers = [name for name in job.drawn if name not in WHOLES]
        levels = draw_levels(spec.simulation.seed, range(len(of_each_draw)), numbers)
        outcomes = _of_replications(spec, of_each_draw)
        tables["draws"] = _draws_table(job, levels, len(outcomes))
    if inputs := list(_Inputs(job, levels, outcomes, workers)):
        tables["drivers"] = _drivers_table(spec, inputs, central, outcomes)
    return tables
