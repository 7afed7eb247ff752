"""How pairs are cut into steps, and what a death counts for in each."""

from dataclasses import replace

import pandas as pd
import pytest

from microsim.estimation.fit.steps import steps_of
from microsim.estimation.panel.deaths import FOUND
from microsim_kernels.likelihood.pairs import ANY_STATE
from tests.helpers.panels.small_fits import DIED, ILL, WELL, pairs_of


def test_yearly_steps_are_whole_years_and_a_rest_with_the_terms_of_their_start():
    pairs = pairs_of({"year": [2010.0, 2000.0]}, ("year",), gap=[2.5, 1 + 1e-9], origin=[1, 0])
    steps = steps_of(pairs, continuous=False)
    assert list(steps.firsts) == [0, 3, 4]
    assert list(steps.origins) == [1, 0]
    assert list(steps.spans) == [1, 1, 0.5, 1]
    assert list(steps.rows["age"]) == [70, 71, 72, 70]
    assert list(steps.rows["year"]) == [2010, 2011, 2012, 2000]
    assert list(steps.possible) == [ANY_STATE, ANY_STATE, WELL, WELL]
    assert list(steps.deaths) == [0, 0, 0, 0]


def test_continuous_steps_are_equal_with_the_terms_of_their_middle():
    steps = steps_of(pairs_of(gap=2.4), continuous=True)
    assert steps.spans == pytest.approx([0.8, 0.8, 0.8])
    assert list(steps.rows["age"]) == pytest.approx([70.4, 71.2, 72.0])


@pytest.mark.parametrize("continuous", [False, True])
def test_a_gap_of_nothing_still_has_a_step(continuous):
    assert list(steps_of(pairs_of(gap=0.0), continuous).spans) == [0.001]


def test_a_later_link_of_a_pair_starts_where_the_one_before_ended():
    links = pd.DataFrame(
        {"pair": [0, 0, 1], "gap": [1.5, 2, 1], "possible": [WELL | ILL, ILL, WELL], "blur": 0}
    )
    steps = steps_of(replace(pairs_of(age=[70.0, 80.0]), links=links), continuous=False)
    assert list(steps.firsts) == [0, 4, 5]
    assert list(steps.rows["age"]) == [70, 71, 71.5, 72.5, 80]
    assert list(steps.possible) == [ANY_STATE, WELL | ILL, ANY_STATE, ILL, WELL]


@pytest.mark.parametrize(
    ("continuous", "gap", "blur", "spans", "deaths"),
    [
        (False, 2.5, FOUND, [1, 1, 0.5], [1, 1, 1]),
        (True, 1.5, FOUND, [0.75, 0.75], [1, 1]),
        # An exact date falls in one yearly step, or in a step of 0.002 years.
        (False, 1.3, 0, [1, 1], [0, 1]),
        (False, 2.0, 0, [1, 1], [0, 1]),
        (False, 0.0, 0, [1], [1]),
        (True, 1.501, 0, [0.75, 0.75, 0.002], [0, 0, 500]),
        (True, 0.0, 0, [0.002], [500]),
        # A flat window from 0.8 to 1.8.
        (False, 1.3, 1, [1, 1], [0.2, 0.8]),
        (True, 1.3, 1, [0.8, 0.25, 0.25, 0.25, 0.25], [0, 1, 1, 1, 1]),
        # A triangle from 0.5 to 2.5, and one of which only the second half is after the interview.
        (False, 1.5, 2, [1, 1, 1], [0.125, 0.75, 0.125]),
        (True, 0.0, 2, [0.25] * 4, [0.875, 0.625, 0.375, 0.125]),
        # A window that would end before the interview.
        (False, -1.0, 1, [1], [0.02]),
    ],
)
def test_a_death_counts_by_the_height_of_its_window(continuous, gap, blur, spans, deaths):
    steps = steps_of(pairs_of(possible=DIED, gap=gap, blur=blur), continuous)
    assert steps.spans == pytest.approx(spans)
    assert steps.deaths == pytest.approx(deaths)


def test_steps_before_and_within_a_window_have_the_ages_of_their_middles():
    steps = steps_of(pairs_of(possible=DIED, gap=2.0, blur=1), continuous=True)
    years = [0.375, 1.125, 1.625, 1.875, 2.125, 2.375]
    assert list(steps.rows["age"] - 70) == pytest.approx(years)


def test_a_blurred_death_is_before_the_next_wave_and_an_exact_one_is_when_it_says():
    pairs = pairs_of(possible=DIED, gap=1.3, blur=[1, 0], waves=(0.9, 1.5))
    # Of the window from 0.8 to 1.8, the first wave leaves (0.1, 0), and the second (0.2, 0.5).
    wanted = [0.15 + 0.001 * 0.2, 0.25 + 0.001 * 0.8, 0, 1]
    assert steps_of(pairs, continuous=False).deaths == pytest.approx(wanted)
