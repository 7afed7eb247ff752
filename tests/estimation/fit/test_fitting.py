"""The search, on tables of counts whose maximum is known."""

import logging

import numpy as np
import pytest

import microsim
from microsim.estimation.fit import fitting
from microsim.estimation.fit.fitting import Search, SearchProgress
from microsim.estimation.panel.clusters import independent
from microsim_kernels.likelihood.pairs import Process
from tests.helpers.panels.small_fits import DIED, EVERY_MOVE, ILL, WELL, counted_pairs

COUNTS = {(0, WELL): 60, (0, ILL): 30, (0, DIED): 10, (1, WELL): 5, (1, ILL): 25, (1, DIED): 20}
YEARLY = Process(EVERY_MOVE, 3, False)


def finished(search):
    return search.finish(independent(len(search.pairs.frame)), SearchProgress())


def test_a_constant_gives_the_log_odds_of_the_counts_and_their_errors():
    fit = finished(Search(counted_pairs(COUNTS, weight=1e308), "1", YEARLY))
    moved, stayed = np.array([30, 10, 5, 20]), np.array([60, 60, 25, 25])
    variances = 1 / moved + 1 / stayed
    assert fit.unconverged is None
    np.testing.assert_allclose(fit.in_terms(fit.parameters), np.log(moved / stayed), atol=1e-8)
    np.testing.assert_allclose(fit.model_covariance.diagonal(), variances, rtol=1e-4)
    np.testing.assert_allclose(fit.covariance.diagonal(), variances * 150 / 149, rtol=1e-4)
    counts = np.array([*COUNTS.values()])
    assert fit.log_likelihood == pytest.approx(counts @ np.log(counts / np.repeat([100, 50], 3)))


def test_weights_count_in_proportion_and_have_a_mean_of_one():
    pairs = counted_pairs({(0, WELL): 2, (0, ILL): 2}, weight=[10.0, 20.0, 40.0, 50.0])
    fit = finished(Search(pairs, "1", Process(EVERY_MOVE[:1], 3, False)))
    assert fit.in_terms(fit.parameters) == pytest.approx(np.log(3))
    assert fit.log_likelihood == pytest.approx(np.log(0.25) + 3 * np.log(0.75))


@pytest.mark.parametrize(
    ("continuous", "gap", "divisors"),
    [
        (False, 2.0, [2 * 60.5, 2 * 25.5]),
        (False, 0.5, [60.5, 25.5]),
        (True, 0.5, [0.5 * 101.5, 0.5 * 51.5]),
        (True, 0.01, [0.05 * 101.5, 0.05 * 51.5]),
    ],
)
def test_the_search_starts_from_crude_odds_or_rates(continuous, gap, divisors):
    search = Search(counted_pairs(COUNTS, gap=gap), "1", Process(EVERY_MOVE, 3, continuous))
    crude = np.array([30.5, 10.5, 5.5, 20.5]) / np.repeat(divisors, 2)
    np.testing.assert_allclose(search.params * search.design.basis.item(), np.log(crude))


def test_a_search_that_is_cut_short_names_the_move_furthest_from_its_maximum(monkeypatch):
    search = Search(counted_pairs(COUNTS), "1", YEARLY)
    search.params[3] += 4
    monkeypatch.setattr(fitting, "MOST_ITERATIONS", 1)
    fit = finished(search)
    assert fit.unconverged == 3
    # So far from the maximum, a step of Newton's is not to be trusted.
    np.testing.assert_array_equal(fit.parameters, search.params)


def test_a_process_without_moves_needs_no_search():
    fit = finished(Search(counted_pairs({(0, WELL): 3}), "1", Process(EVERY_MOVE[:0], 3, False)))
    assert (fit.parameters.size, fit.log_likelihood, fit.unconverged) == (0, 0, None)


def test_the_limit_on_coefficients_is_over_all_moves(monkeypatch):
    pairs = counted_pairs(COUNTS, age=np.linspace(60, 90, 150))
    monkeypatch.setattr(fitting, "MOST_PARAMETERS", 8)
    Search(pairs, "age", YEARLY)
    with pytest.raises(microsim.InputError, match="needs 12 coefficients, over the limit of 8"):
        Search(pairs, "age + age**2", YEARLY)


def test_progress_speaks_after_a_silence_and_then_waits_again(caplog):
    caplog.set_level(logging.INFO, "microsim")
    progress = SearchProgress("fitting")
    progress.report(1, 99.0)
    progress.last_spoke -= fitting.PATIENCE
    progress.report(2, 12.345)
    progress.report(3, 1.0)
    assert caplog.messages == ["fitting: round 2, about 12.3 of log likelihood to gain"]
