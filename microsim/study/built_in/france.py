"""The tables of the built-in France study, rebuilt from published figures.

"The paper" is Ben Jelloul et al. (2023), whose prevalence is from the survey CARE-M and whose
transitions are from SHARE. docs/data.md says what each figure rests on.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from microsim import limits
from microsim.arithmetic import normalised
from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.mortality import build_mortality
from microsim.demography.population import build_population
from microsim.demography.series import read_for
from microsim.frames import long_table
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.readers.schemas import MORTALITY, POPULATION
from microsim.study.built_in.package_data import DATA
from microsim_kernels.arrays import Floats

ORIGIN = "built-in France"
#: INSEE's estimates and its projection of 2021, which the studies of observed prevalence use.
ORIGIN_2021 = "built-in INSEE 2021"
#: The years that each of the two demographies covers.
YEARS = {ORIGIN: range(2015, 2061), ORIGIN_2021: range(2009, 2071)}
PREVALENCE_YEAR = 2015
STATES = ("autonomous", "low", "medium", "high")

#: The ages of the study, and those of its tables, which serve any other last age too.
_STUDIED_AGES = range(60, 111)
_AGES = range(60, limits.AGE + 1)
_DESTINATIONS = (*STATES, DEAD)
_MOVE_LABELS = {"sex": SEXES, "age": _AGES, "from": STATES, "to": _DESTINATIONS}

#: Assumed; the paper says over 0.80.
_AUTONOMOUS_AT_60 = 0.85
_AUTONOMOUS_AT_90 = {"female": 0.18, "male": 0.38}
#: The log odds at 60 of medium or high disability, and of high. scripts/solve_france.py solves them
#: so that 74% and 89% of life at 65 is free of disability, and 5.18 in 13.37 of the disabled have
#: high disability.
LOG_ODDS_AT_60 = {
    "female": (-3.112737228594424, -4.361183682808905),
    "male": (-3.406245946504246, -4.436114296568792),
}
#: The pairs of successive interviews in the paper's sample of SHARE.
_PAIRS = {"female": 80_609 * 0.57, "male": 80_609 * 0.43}


def figures(name: str) -> Source:
    """A built-in table that comes as a file. Mortality is by age on 1 January."""
    return Source(file=DATA / f"france_{name}.csv")


@cache
def first_year() -> tuple[Floats, Floats]:
    """The population and its probability of death in 2015, each `[sex, age]` from 60 to 110."""
    years = range(PREVALENCE_YEAR, PREVALENCE_YEAR + 1)
    axes = Axes(years, _STUDIED_AGES, STATES, disabled=("medium", "high"))
    reading = Reading("", ORIGIN)
    mortality_table = read_for([figures("mortality")], MORTALITY, axes, reading)
    mortality = build_mortality(mortality_table, axes, years, convention="january", forecast=None)
    population_table = read_for([figures("population")], POPULATION, axes, reading)
    population = build_population(population_table, years, mortality, axes)[PREVALENCE_YEAR]
    return population[0][:, axes.ages], mortality.q(years)[0, 0][:, axes.ages]


def _log_odds(share: float) -> float:
    return math.log(share / (1 - share))


def logistic_shares(sex: str, log_odds_at_60: Sequence[float]) -> Floats:
    """`[age, state]` from 60. The shares in or above each state are logistic in age.

    All have one slope. `log_odds_at_60` are those of medium or high disability, and of high.
    """
    limited_at_60 = _log_odds(1 - _AUTONOMOUS_AT_60)
    limited_at_90 = _log_odds(1 - _AUTONOMOUS_AT_90[sex])
    rise_since_60 = (limited_at_90 - limited_at_60) * (np.array(_AGES) - 60) / 30
    # Everyone is in the first state or above it, and nobody is above the last.
    log_odds = rise_since_60[:, None] + [np.inf, limited_at_60, *log_odds_at_60, -np.inf]
    # NumPy's own exponential differs in the last bit from one processor to another.
    in_or_above = 1 / (1 + np.vectorize(math.exp)(-log_odds))
    shares: Floats = in_or_above[:, :-1] - in_or_above[:, 1:]
    return shares


@cache
def _shares() -> Floats:
    """`[sex, age, state]`."""
    return np.array([logistic_shares(sex, LOG_ODDS_AT_60[sex]) for sex in SEXES])


def prevalence() -> pd.DataFrame:
    return long_table({"sex": SEXES, "age": _AGES, "state": STATES}, share=_shares())


def _age_terms() -> Floats:
    """`[age, term]`: 1, u and u squared, where u is the decades from 70, and stops at age 100."""
    decades = (np.minimum(_AGES, 100) - 70) / 10
    return np.vander(decades, 3, increasing=True)


def _matrices() -> Floats:
    """`[sex, age, from, to]`: each move's level at 70, times an exponential quadratic in age."""
    moves = pd.read_csv(DATA / "share_transitions.csv")
    age_terms = _age_terms()
    weights = np.zeros((len(SEXES), len(_AGES), len(STATES), len(_DESTINATIONS)))
    for sex, origin, to, at_70, slope, curvature in moves.itertuples(index=False):
        by_age = at_70 * np.exp(age_terms @ [0, slope, curvature])
        weights[SEXES.index(sex), :, STATES.index(origin), _DESTINATIONS.index(to)] = by_age
    return normalised(weights)


def transitions() -> pd.DataFrame:
    table = long_table(_MOVE_LABELS, probability=_matrices())
    return table[table["probability"] > 0]


def _logit_errors(pairs: Floats, leaving: Floats) -> Floats:
    """`[component, age, move]`: independent errors in the log odds of each move against staying.

    They are those of a multinomial logit on `_age_terms`, fitted to `pairs[age]` of interviews
    whose probabilities of each way of leaving are `leaving[age, move]`.
    """
    age_terms = _age_terms()
    surveyed_terms = age_terms[: len(pairs)]
    moves = leaving.shape[1]
    coefficients = moves * age_terms.shape[1]
    # `[age, move, move]`, for one pair of interviews.
    covariance = leaving[:, :, None] * (np.eye(moves) - leaving[:, None, :])
    information = np.einsum("a,ajk,ax,ay->jxky", pairs, covariance, surveyed_terms, surveyed_terms)
    root = np.linalg.cholesky(np.linalg.inv(information.reshape(coefficients, coefficients)))
    errors: Floats = np.einsum("ax,jxc->caj", age_terms, root.reshape(moves, -1, coefficients))
    return errors


def transition_errors() -> pd.DataFrame:
    """The sampling error that a survey of the paper's size would leave in these transitions.

    The paper prints no covariance. This is the inverse Fisher information of one logit for each
    sex and origin, had its pairs of interviews been spread like the French population of 2015.
    """
    matrices = _matrices()
    population, _ = first_year()
    ages = len(_STUDIED_AGES)
    components: list[Floats] = []
    for sex, origin in np.ndindex(len(SEXES), len(STATES)):
        pairs = _PAIRS[SEXES[sex]] * normalised(population[sex]) * _shares()[sex, :ages, origin]
        ways_out = [to for to in np.flatnonzero(matrices[sex, 0, origin]) if to != origin]
        for errors in _logit_errors(pairs, matrices[sex, :ages, origin][:, ways_out]):
            component = np.zeros(matrices.shape)
            component[sex, :, origin][:, ways_out] = errors
            components.append(component)
    labels = {"component": range(len(components)), **_MOVE_LABELS}
    table = long_table(labels, error=np.array(components))
    return table[table["error"] != 0]
