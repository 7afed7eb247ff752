"""What is kept of finished replications, and the order in which they come."""

from types import SimpleNamespace

import numpy as np
import pytest

import microsim
from microsim import limits
from microsim.execution import executors
from microsim.execution.ledger import Ledger


def test_a_pooled_array_has_the_mean_and_error_of_its_replications():
    values = np.random.default_rng(0).normal(size=(5, 2, 3))
    ledger = Ledger()
    assert np.isnan(ledger.mean_and_se("stocks_by_age", 1)["mean"])
    for array in values:
        ledger.add({"stocks": array[None], "stocks_by_age": array[None]})
        assert np.isnan(ledger.mean_and_se("stocks_by_age", 1)["se"]).all() == (len(ledger) == 1)
    pooled = ledger.mean_and_se("stocks_by_age", 1)
    assert pooled["mean"] == pytest.approx(values[:, 1].mean(axis=0), rel=1e-12)
    assert pooled["se"] == pytest.approx(values[:, 1].std(axis=0, ddof=1) / 5**0.5, rel=1e-12)
    assert list(ledger.kept[0]) == ["stocks"] and (ledger.every("stocks") == values).all()


def test_closing_a_stream_of_replications_cancels_those_submitted():
    cancelled = []

    def submit(number):
        return SimpleNamespace(result=lambda: number, cancel=lambda: cancelled.append(number))

    stream = executors.in_order(submit, range(3, 20), lambda: 3)
    assert [next(stream), next(stream)] == [3, 4]
    stream.close()
    assert cancelled == [5, 6]


@pytest.mark.parametrize("workers", [0, limits.WORKERS + 1, 1.5])
def test_an_impossible_number_of_workers_is_refused(workers):
    with pytest.raises(microsim.InputError, match="give a number from 1"):
        executors.worker_count(workers)
