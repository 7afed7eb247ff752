"""The choice between yearly steps, continuous time and jumps, on the counts that each expects."""

import numpy as np
import pytest
from scipy.linalg import expm

from microsim.estimation.fit import choice
from microsim.estimation.fit.fitting import SearchProgress
from microsim.estimation.panel.deaths import FOUND
from microsim.estimation.panel.moves import within_reach
from tests.helpers.panels.small_fits import ILL, Remarks, counted_pairs, pairs_of

ADJACENT = within_reach(3, 1)
RATES = np.array([[0, 0.4, 0, 0.02], [0.2, 0, 0.5, 0.05], [0, 0.3, 0, 0.2], [0, 0, 0, 0]])


def chosen(pairs, steps="auto", may_jump=True):
    """Whether time is continuous, the moves that were added, and the notes."""
    remarks = Remarks()
    options = {"steps": steps, "may_jump": may_jump, "progress": SearchProgress()}
    continuous, allowed = choice.choose([pairs], "1", ADJACENT, **options, reading=remarks)
    assert (allowed >= ADJACENT).all()
    return continuous, np.argwhere(allowed & ~ADJACENT).tolist(), remarks.notes


def expected_pairs(matrix, gap):
    """Five hundred pairs from each living state, which end as the matrix has it."""
    ends = [0b001, 0b010, 0b100, 0]
    counts = {(i, ends[j]): round(500 * matrix[i, j]) for i in range(3) for j in range(4)}
    return counted_pairs(counts, gap=gap, blur=FOUND)


def from_rates(rates, gap):
    return expected_pairs(expm(gap * (rates - np.diag(rates.sum(axis=1)))), gap)


@pytest.mark.parametrize(
    ("gap", "count", "continuous"), [(0.79, 5, False), (0.79, 6, True), (0.8, 50, False)]
)
def test_time_is_continuous_if_over_a_twentieth_of_gaps_are_short(gap, count, continuous):
    pairs = pairs_of(possible=ILL, gap=[gap] * count + [2.0] * (100 - count))
    notes = ["fitted in continuous time, since many gaps are under a year"] if continuous else []
    assert chosen(pairs) == (continuous, [], notes)


def test_deaths_after_a_short_time_are_not_short_gaps():
    assert chosen(pairs_of(possible=[ILL, 0], gap=[2.0, 0.1])) == (False, [], [])


@pytest.mark.parametrize("steps", ["yearly", "continuous"])
@pytest.mark.parametrize("pairs", [pairs_of(possible=ILL, gap=0.5), from_rates(RATES, 1.0)])
def test_steps_that_are_asked_for_are_taken_without_a_note(steps, pairs):
    assert chosen(pairs, steps) == (steps == "continuous", [], [])


def test_passing_over_a_state_within_a_year_needs_continuous_time_and_no_jump():
    note = "fitted in continuous time, since people pass over a state between interviews"
    assert chosen(from_rates(RATES, 1.0)) == (True, [], [note])


def test_continuous_time_is_presumed_where_yearly_steps_do_no_better():
    assert chosen(from_rates(RATES / 4, 4.0))[:2] == (True, [])


def test_yearly_steps_stay_where_they_explain_the_changes_clearly_better():
    # Most people change state every year, and so are back after two, which no rates can give.
    yearly = np.array(
        [[0.1, 0.85, 0, 0.05], [0.7, 0.1, 0.15, 0.05], [0, 0.8, 0.1, 0.1], [0, 0, 0, 1]]
    )
    assert chosen(expected_pairs(yearly @ yearly, 2.0)) == (False, [], [])


@pytest.mark.parametrize(("may_jump", "added"), [(True, [[0, 2]]), (False, [])])
def test_only_the_jump_that_people_make_is_added_and_only_if_it_may_be(may_jump, added):
    rates = RATES.copy()
    rates[0, 2] = 0.3
    assert chosen(from_rates(rates, 1.0), may_jump=may_jump)[:2] == (True, added)


def test_rival_models_are_tried_on_an_even_sample_of_a_large_panel(monkeypatch):
    sizes = []

    class CountingSearch(choice.Search):
        def roughly(self, progress):
            sizes.append(len(self.pairs.frame))
            return super().roughly(progress)

    monkeypatch.setattr(choice, "Search", CountingSearch)
    monkeypatch.setattr(choice, "_TRIAL_PAIRS", 600)
    pairs = from_rates(RATES, 1.0)
    chosen(pairs)
    assert sizes == [len(pairs.frame[::3])] * 2


@pytest.mark.parametrize(
    ("yearly", "with_jumps", "wanted"),
    [(3.1, 99, (False, [])), (2.9, 4.9, (True, [])), (2.9, 5.1, (True, [[0, 2]]))],
)
def test_a_rival_must_gain_three_and_one_for_each_further_parameter(
    monkeypatch, yearly, with_jumps, wanted
):
    class ScoredSearch(choice.Search):
        def roughly(self, progress):
            super().roughly(progress)
            if not self.model.process.continuous:
                return yearly
            # Two jumps are seen, besides the seven adjacent moves.
            return {7: 0, 9: with_jumps}[len(self.params)]

    monkeypatch.setattr(choice, "Search", ScoredSearch)
    rates = RATES.copy()
    rates[0, 2] = 0.3
    assert chosen(from_rates(rates, 2.0))[:2] == wanted
