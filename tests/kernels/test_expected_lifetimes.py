"""Lifetimes in expectation, against a list of every life that a cohort can have."""

import numpy as np
import pytest

from microsim.model.stages import Stages
from microsim_kernels.expected.lifetimes import ExpectedLives, expect_lives

PATTERN = Stages((1, 1, 1)).pattern(np.array([[1, 1, 0], [1, 1, 1], [0, 0, 1]], bool))
MEMBERS = np.array([[0, 1, 0], [0, 1, 1], [1, 1, 1]], bool)


def every_life(entry_shares, moves):
    """The stages of each life from entry to death or the last age, and its chance."""
    growing = [((stage,), share) for stage, share in enumerate(entry_shares)]
    for chances in moves:
        longer = []
        for life, chance in growing:
            possible = np.flatnonzero(PATTERN.origins == life[-1])
            yield life, chance * (1 - chances[possible].sum())
            longer += [((*life, PATTERN.destinations[m]), chance * chances[m]) for m in possible]
        growing = longer
    yield from growing


@pytest.mark.parametrize("steps", [1, 2, 10])
def test_lifetimes_are_sums_over_every_life(steps):
    entry_shares = np.array([0.5, 0.3, 0.2])
    moves = np.random.default_rng(steps).uniform(0.2, 0.33, (steps - 1, len(PATTERN.origins)))
    present, half_years = np.zeros((steps, 3)), np.zeros((3, 2 * steps))
    spells, onset_steps = np.zeros(3), np.zeros(3)
    for life, chance in every_life(entry_shares, moves):
        present[range(len(life)), life] += chance
        for number, is_inside in enumerate(MEMBERS[:, life].tolist()):
            half_years[number, 2 * sum(is_inside) - is_inside[0]] += chance
            starts = [
                step
                for step, was_inside in enumerate([False, *is_inside[:-1]])
                if is_inside[step] and not was_inside
            ]
            spells[number] += chance * len(starts)
            onset_steps[number] += chance * min(starts, default=0)

    # They are the men of the second year. No other cell, and nothing in the results, must matter.
    shares = np.full((1, 1, 2, 3, 2 * steps), np.nan)
    shares[0, 0, 1, :, steps] = entry_shares
    by_cell = np.full((1, 1, steps + 1, len(PATTERN.origins), 2 * steps), np.nan)
    for step, chances in enumerate(moves):
        by_cell[0, 0, 1 + step, :, steps + step] = chances
    worth = np.arange(3.0 * steps).reshape(1, 1, 1, steps, 3)
    of_first_state = sum(
        chance * worth[0, 0, 0, range(len(life)), life].sum()
        for life, chance in every_life(entry_shares * [1, 0, 0], moves)
    )
    wanted = half_years, spells, onset_steps, [[(present * worth).sum()], [of_first_state]]
    lives = ExpectedLives(*(np.full((1, 1, 1, 2, *np.shape(x)), np.nan) for x in wanted))
    expect_lives(PATTERN, shares, by_cell, np.array([1]), MEMBERS, worth, lives)
    for result, values in zip(lives, wanted, strict=True):
        np.testing.assert_allclose(result[0, 0, 0, 1], values, rtol=1e-11, atol=1e-15)
