"""The tables of the built-in France study, rebuilt from published figures."""

import math
from functools import cache

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.mortality import build_mortality
from microsim.demography.population import build_population
from microsim.demography.series import read_for
from microsim.keys.source import Source
from microsim.model.labelled import long_table
from microsim.model.transitions import normalised
from microsim.readers.reading import Reading
from microsim.readers.schemas import MORTALITY, POPULATION
from microsim.study.built_in.un import DATA
from microsim_kernels.arrays import Floats

ORIGIN = "built-in France"
#: INSEE's estimates and its projection of 2021, which the studies of observed prevalence use.
ORIGIN_2021 = "built-in INSEE 2021"
YEARS = {ORIGIN: range(2015, 2061), ORIGIN_2021: range(2009, 2071)}
STATES = ("autonomous", "low", "medium", "high")
_AXES = Axes(range(2015, 2016), range(60, 111), STATES, STATES[2:])
_AGES = range(60, limits.AGE + 1)

# What Ben Jelloul et al. (2023) report of CARE-M and SHARE, for women and for men.
_AUTONOMOUS_AT_60 = 0.85  # assumed; the paper says over 0.80
_AUTONOMOUS_AT_90 = (0.18, 0.38)
#: The log odds at 60 of medium or high disability, and of high. They are solved so that 74% and 89%
#: of life at 65 is free of disability, and 5.18 in 13.37 of the disabled have high disability.
_LOG_ODDS_AT_60 = (
    (-3.112737228594424, -4.361183682808905),
    (-3.406245946504246, -4.436114296568792),
)
_PAIRS = (80_609 * 0.57, 80_609 * 0.43)


def figures(name: str) -> Source:
    """A built-in table. Mortality is by age on 1 January."""
    return Source(file=DATA / f"france_{name}.csv")


@cache
def first_year() -> tuple[Floats, Floats]:
    """Population and mortality `[sex, age]` in 2015."""
    reading = Reading("", ORIGIN)
    table = read_for([figures("mortality")], MORTALITY, _AXES, reading)
    mortality = build_mortality(table, _AXES, _AXES.years, "january", None)
    table = read_for([figures("population")], POPULATION, _AXES, reading)
    population = build_population(table, _AXES.years, mortality, _AXES)[2015]
    return population[0][:, _AXES.ages], mortality.q(_AXES.years)[0, 0][:, _AXES.ages]


def _prevalence_of(sex: int) -> Floats:
    """`[age, state]`. The shares at or above each state are logistic in age, with one slope."""
    limited = 1 - _AUTONOMOUS_AT_60, 1 - _AUTONOMOUS_AT_90[sex]
    start, at_90 = (math.log(share / (1 - share)) for share in limited)
    trend = (at_90 - start) * (np.array(_AGES) - 60) / 30
    log_odds = trend[:, None] + [np.inf, start, *_LOG_ODDS_AT_60[sex], -np.inf]
    # NumPy's own exponential differs in the last bit from one processor to another.
    at_least = 1 / (1 + np.vectorize(math.exp)(-log_odds))
    shares: Floats = at_least[:, :-1] - at_least[:, 1:]
    return shares


@cache
def _prevalence() -> Floats:
    return np.array([_prevalence_of(sex) for sex in range(len(SEXES))])


def prevalence() -> pd.DataFrame:
    return long_table({"sex": SEXES, "age": _AGES, "state": STATES}, share=_prevalence())


def _design() -> Floats:
    """`[age, term]`: a quadratic in age that stays level from 100."""
    return np.vander((np.minimum(_AGES, 100) - 70) / 10, 3, increasing=True)


def _matrices() -> Floats:
    terms = pd.read_csv(DATA / "share_transitions.csv")
    weights = np.zeros((len(SEXES), len(_AGES), len(STATES), len(STATES) + 1))
    for sex, origin, to, at_70, slope, curvature in terms.itertuples(index=False):
        cell = SEXES.index(sex), slice(None), STATES.index(origin), (*STATES, DEAD).index(to)
        weights[cell] = at_70 * np.exp(_design() @ [0, slope, curvature])
    return normalised(weights)


_MOVES = {"sex": SEXES, "age": _AGES, "from": STATES, "to": (*STATES, DEAD)}


def transitions() -> pd.DataFrame:
    table = long_table(_MOVES, probability=_matrices())
    return table[table["probability"] > 0]


def transition_errors() -> pd.DataFrame:
    """The sampling error that a survey of the paper's size would leave in these transitions.

    The paper prints no covariance. This is the inverse Fisher information of one logit for each
    sex and origin, had its pairs of interviews been spread like the French population of 2015.
    """
    matrices, design = _matrices(), _design()
    components: list[Floats] = []
    population = first_year()[0]
    ages = population.shape[1]
    for sex, origin in np.ndindex(len(SEXES), len(STATES)):
        pairs = _PAIRS[sex] * normalised(population[sex]) * _prevalence()[sex, :ages, origin]
        moves = [to for to in np.flatnonzero(matrices[sex, 0, origin]) if to != origin]
        p = matrices[sex, :ages, origin][:, moves]
        spread = p[:, :, None] * (np.eye(len(moves)) - p[:, None, :])
        information = np.einsum("a,ajk,ax,ay->jxky", pairs, spread, design[:ages], design[:ages])
        size = len(moves) * design.shape[1]
        root = np.linalg.cholesky(np.linalg.inv(information.reshape(size, size)))
        errors = np.zeros((size, *matrices.shape))
        errors[:, sex, :, origin][..., moves] = np.einsum(
            "ax,jxc->caj", design, root.reshape(len(moves), -1, size)
        )
        components.extend(errors)
    table = long_table({"component": range(len(components)), **_MOVES}, error=np.array(components))
    return table[table["error"] != 0]
