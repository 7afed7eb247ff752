"""What the yearly loop is given, and what it fills in."""

from typing import NamedTuple

from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.compiling import part


class GivenChances(NamedTuple):
    """The study's transitions. The last group or year of an array stands for any later one."""

    #: `[group, year, stage, cell]`: the probability of dying.
    death: Floats
    #: `[group, year, move, cell]`: a survivor's probability of each move.
    moves: Floats


class MortalityTarget(NamedTuple):
    """The mortality that all the groups together are made to meet."""

    #: Without a target, the given deaths stand as they are.
    applies: bool
    #: `[year, cell]`.
    q: Floats
    #: `[cell]`: the first year's, but for any shock. Later gains are measured from it.
    base_q: Floats
    #: Whether every state shares alike in a gain in survival (the paper's lambda, λ).
    gains_are_homogeneous: bool
    #: If not, the part of the gain that goes to those who are not disabled (the paper's mu, μ).
    gains_of_the_able: float
    #: Whether a gain is measured from the given deaths, and not from the first year's calibrated.
    gains_from_input: bool
    #: `[group and stage]`.
    is_disabled: Flags
    #: `[year, cell]`, filled in: whether a probability of death stopped at 0 or 1.
    bounded: Flags


class PrevalenceTarget(NamedTuple):
    """The prevalence that each group is made to meet. Its last year stands for any later one."""

    #: Without a target, the given moves stand as they are.
    applies: bool
    #: Whether an earlier pass has found `onset_odds`. If not, they are solved from `shares`.
    odds_are_known: bool
    #: `[group, year, state, cell]`: the shares that a cell must have a year later.
    shares: Floats
    #: `[group, year, state, cell]`: the factor on the odds of entering a state from a better one.
    onset_odds: Floats
    #: `[group, year, cell]`, filled in: whether a share was out of reach.
    bounded: Flags


class Cohorts(NamedTuple):
    """The projection itself, to be filled in.

    Sizes and shares come with those of the first year and of the first age. Deaths and moves go on
    past the last year for as long as an intervention changes.
    """

    #: `[group, year, cell]`: the number of people.
    sizes: Floats
    #: The first years whose sizes come for every cell, as with migration, and so are left alone.
    given_years: int
    #: `[group, year, stage, cell]`.
    shares: Floats
    #: The probability of dying: `[group, year, stage, cell]`, and `[group, year, cell]` for all
    #: stages together.
    death: Floats
    mortality: Floats
    #: `[group, year, move, cell]`: the probability of surviving and making each move.
    moves: Floats
    #: Moves take much room and time, so they are recorded only when asked for.
    records_moves: bool
    #: `[year]`: the positions of the first age whose moves are recorded, and of one past the last.
    recorded_from: Integers
    recorded_until: Integers


@part
def held(values: Floats, group: int, year: int) -> tuple[int, int]:
    """The index of a group and a year in an array whose last ones stand for all later ones."""
    return min(group, values.shape[0] - 1), min(year, values.shape[1] - 1)


@part
def study_year(cohorts: Cohorts, year: int) -> int:
    """The year whose people and mortality stand for a year: itself, or at most the study's last.

    After the last year, that year is lived again under each later year's interventions.
    """
    last: int = cohorts.shares.shape[1] - 1
    return min(year, last)
