"""What the yearly loop is given, and what it fills in.

The shapes here are those of one draw of the parameters. `project_draws` takes many at once, so each
array marked *by draw* comes to it with one more axis in front. A single draw there stands for all.
"""

from typing import NamedTuple

from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.compiling import part

SEXES = 2


class Entering(NamedTuple):
    """Who comes into the projection, by draw."""

    #: `[group, year, cell]`: the people of the first age, and those of every age in the first
    #: `given_years`. With migration, that is more than the first year.
    sizes: Floats
    given_years: int
    #: `[group, stage, cell]` in the first year, and `[group, year, stage, sex]` at the first age.
    first_shares: Floats
    entrant_shares: Floats


class GivenChances(NamedTuple):
    """The study's transitions, by draw. The last group or year stands for any later one."""

    #: `[group, year, stage, cell]`: the probability of dying.
    death: Floats
    #: `[group, year, move, cell]`: a survivor's probability of each move.
    moves: Floats


class MortalityTarget(NamedTuple):
    """The mortality that the groups of a *pool* are made to meet together.

    `project_draws` takes all pools: `q`, `base_q` and `bounded` have an axis for them too.
    """

    #: Without a target, the given deaths stand as they are.
    applies: bool
    #: `[year, cell]`, by draw.
    q: Floats
    #: `[cell]`: the first year's, but for any shock. Later gains are measured from it.
    base_q: Floats
    #: Whether every state shares alike in a gain in survival (the paper's lambda, λ).
    gains_are_homogeneous: bool
    #: If not, the part of the gain that goes to those who are not disabled (the paper's mu, μ). It
    #: is one number, by draw.
    gains_of_the_able: Floats
    #: Whether a gain is measured from the given deaths, and not from the first year's calibrated.
    gains_from_input: bool
    #: `[group and stage]`.
    is_disabled: Flags
    #: `[year, cell]`, by draw, filled in: whether a probability of death stopped at 0 or 1.
    bounded: Flags


class PrevalenceTarget(NamedTuple):
    """The prevalence that each group is made to meet, by draw. Its last year holds after it."""

    #: Without a target, the given moves stand as they are.
    applies: bool
    #: Whether an earlier pass has found `onset_odds`. If not, they are solved for.
    odds_are_known: bool
    #: A year later, a cell's people must be in each state in proportion to the product of
    #: `shares[group, year, state, cell]` and `factors[year, state]`.
    shares: Floats
    factors: Floats
    #: `[group, year, state, cell]`: the factor on the odds of entering a state from a better one.
    #: The first state has none. If nobody will read them, two years may take turns for all.
    onset_odds: Floats
    #: `[group, year, cell]`, filled in: whether a share was out of reach.
    bounded: Flags


class Cohorts(NamedTuple):
    """The projection itself, by draw, to be filled in.

    Deaths and moves go on past its last year for as long as an intervention changes.
    """

    #: `[group, year, cell]`: the number of people.
    sizes: Floats
    #: `[group, year, stage, cell]`.
    shares: Floats
    #: The probability of dying: `[group, year, stage, cell]`, and `[group, year, cell]` for all
    #: stages together. If nobody will read the first, it may have one year, which each overwrites.
    death: Floats
    mortality: Floats
    #: `[group, year, move, cell]`: the probability of surviving and making each move.
    moves: Floats


class Recording(NamedTuple):
    """Moves take much room and time, so they are recorded only for the ages that are asked for."""

    #: `[year]`: the positions of the first such age, and of one past the last.
    youngest: Integers
    past_oldest: Integers


@part
def held(values: Floats, group: int, year: int) -> tuple[int, int]:
    """The index of a group and a year in an array whose last ones stand for all later ones."""
    return min(group, values.shape[0] - 1), min(year, values.shape[1] - 1)


@part
def study_year(cohorts: Cohorts, year: int) -> int:
    """The year whose people and mortality stand for a year: itself, or at most the last.

    After the last year, that year is lived again under each later year's interventions.
    """
    last: int = cohorts.shares.shape[1] - 1
    return min(year, last)
