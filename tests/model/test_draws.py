"""What a replication draws. The order of every stream is released, and is written out here."""

import numpy as np
import pytest

from microsim.model.draws import TRANSITIONS, draw_parameters
from microsim.model.transitions import Transitions
from microsim.model.trend import Outlook, Trend
from tests.helpers.references import backtest as reference_backtest
from tests.helpers.studies import job_of

SERIES = {2010: -2.0, 2011: -2.06, 2013: -2.03, 2014: -2.25, 2017: -2.4}


def stream(*key):
    return np.random.default_rng(np.random.SeedSequence([7, 3], spawn_key=key))


def test_parameters_and_then_the_errors_of_transitions_come_from_the_main_stream():
    model = job_of(simulation__uncertainty="parameters", study__last_year=2016).model
    first = ["survival_gains", "stay_autonomous", "entrant_improvement", "life_expectancy_shift"]
    later = ["prevalence_trend", "alignment.relative_mortality", "alignment.recovery"]
    draw, main = draw_parameters(model, 7, range(3, 4), [*first, *later, TRANSITIONS]), stream()
    assert [draw.levels[name][0] for name in first] == main.random(4).tolist()
    assert [draw.levels[name][0] for name in later] == stream(1).random(3).tolist()
    errors = model.transitions.errors
    changes = np.tensordot(main.standard_normal(len(errors)), errors, 1)
    weights = model.transitions.given * np.exp(changes)
    drawn = Transitions.of(weights / weights.sum(-1, keepdims=True))
    for found, wanted in zip(draw.transitions, drawn.chances, strict=True):
        np.testing.assert_allclose(found, wanted)


def test_a_future_is_a_point_of_the_grid_then_the_unknowns_then_each_years_shocks():
    trend, random = Trend.fit([*SERIES], np.array([*SERIES.values()]), 2019, 0.8), stream(2)
    point = np.searchsorted(trend.weights.cumsum(), random.random())
    level, drift = trend.means[point] + trend.roots[point] @ random.standard_normal(2)
    levels, noises = [], []
    for step, shock, noise in random.standard_normal((7, 3)):
        level += drift + 0.005 * 2 ** (point // 6) * step
        drift = 0.8 * drift + 0.02 * 0.6 * shock
        levels.append(level)
        noises.append(0.005 * 2 ** (point % 6) * noise)
    found = Outlook(*(by_draw[0] for by_draw in trend.outlook(6, [stream(2)])))
    np.testing.assert_allclose(found.pending, levels[1] * np.array([1, 0.75, 0.5, 0.25, 0, 0]))
    np.testing.assert_allclose(found.path + found.pending, levels[1:])
    np.testing.assert_allclose(found.noise, noises[1:])


@pytest.mark.parametrize("persistence", [0, 0.95, 1])
def test_the_drifts_deviation_has_the_part_between_the_points_of_the_grid(persistence):
    trend = Trend.fit([*SERIES], np.array([*SERIES.values()]), 2017, persistence)
    wanted = reference_backtest.drift(SERIES, persistence)
    assert trend.drift == pytest.approx(wanted, rel=1e-5, abs=1e-9)
