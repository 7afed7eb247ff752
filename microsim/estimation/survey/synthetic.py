"""A made-up survey in the layout of raw SHARE, drawn from the built-in France study.

A seed gives the same survey only while the random numbers are drawn in the same order.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from microsim.arithmetic import normalised
from microsim.estimation.survey.mapping import SurveyItems, read_mapping
from microsim.model.model import Model
from microsim.model.yearly_root import square
from microsim_kernels.arrays import Floats, Integers

WAVES = (4, 5, 6)
_FIRST_YEAR = 2011
#: By state. As in CARE-M, the disabled are more likely to be sampled, and weights undo that.
_OVERSAMPLING = np.array([1.0, 1.0, 2.0, 2.0])
#: The chance that a survivor leaves the survey after a wave.
_DROP_OUT = 0.05
#: The chance that an interview has no answer to any item.
_UNANSWERED = 0.002
#: The chance of a limitation in a domain although there is none in the domain before it.
_OUT_OF_ORDER = 0.02
#: In a domain with a limitation, one item shows it, and each of the others with this chance.
_ANOTHER_ITEM = 0.4
#: The chance of trouble with each of cooking and housework, for men and for disabled women.
_HOUSEHOLD_ITEM = 0.3

# Positions on the model's axes.
_MEN, _MEDIUM = 1, 2
# SHARE's codes.
_MALE, _FEMALE = 1, 2
_ALIVE, _DEAD, _NOT_KNOWN = 1, 2, 3
_NO_ANSWER = (-1, -2)


@dataclass
class _Sample:
    """The persons as they are at present. Every field is `[person]`."""

    #: Positions on the model's axes. The `state` after the last is death.
    sex: Integers
    first_age: Integers
    state: Integers
    #: Years since the first wave.
    elapsed: Integers
    #: In completed years, and NaN for the living.
    age_at_death: Floats


def _first_wave(random: np.random.Generator, stocks: Floats, persons: int) -> _Sample:
    """Persons drawn from the population `stocks[sex, age, state]`."""
    cells = random.choice(stocks.size, persons, p=normalised((stocks * _OVERSAMPLING).ravel()))
    sex, age, state = np.unravel_index(cells, stocks.shape)
    return _Sample(
        sex, age, state, elapsed=np.zeros(persons, int), age_at_death=np.full(persons, np.nan)
    )


def _fixed_columns(random: np.random.Generator, sample: _Sample, population: float) -> pd.DataFrame:
    """What is the same in all of a person's rows."""
    persons = len(sample.sex)
    weight = 1 / _OVERSAMPLING[sample.state]
    return pd.DataFrame(
        {
            "mergeid": [f"SYNTHETIC-{number:07d}" for number in range(1, persons + 1)],
            "country": random.choice(["Synthetic North", "Synthetic South"], persons),
            "gender": np.where(sample.sex == _MEN, _MALE, _FEMALE),
            "weight": weight * population / weight.sum(),
            "int_month": random.integers(1, 13, persons),
        }
    )


def _draw(random: np.random.Generator, probabilities: Floats) -> Integers:
    """`[person]`: an outcome for each, from `probabilities[person, outcome]`."""
    thresholds = probabilities.cumsum(axis=1)[:, :-1]
    outcomes: Integers = (random.random((len(probabilities), 1)) > thresholds).sum(axis=1)
    return outcomes


def _live_a_year(
    random: np.random.Generator, sample: _Sample, chosen: NDArray[np.bool_], model: Model
) -> None:
    """Move on by a year those of the `chosen` who are alive."""
    ages, dead = model.axes.ages, len(model.axes.states)
    matrices = square(model.transitions.matrices[0, 0])
    moving = chosen & (sample.state < dead)
    age = sample.first_age + sample.elapsed
    chances = matrices[sample.sex, np.minimum(age, len(ages) - 1), sample.state]
    sample.state = np.where(moving, _draw(random, chances), sample.state)
    # Half of those who die in a year have had their birthday in it.
    birthdays = random.integers(2, size=len(age))
    dying = moving & (sample.state == dead)
    sample.age_at_death[dying] = (ages[0] + age + birthdays)[dying]
    sample.elapsed[moving] += 1


def _answers(
    random: np.random.Generator, sample: _Sample, items: SurveyItems
) -> dict[str, Integers]:
    """Items that give the state under the cumulative rule, a few of which break the hierarchy."""
    state, persons = sample.state, len(sample.state)
    answers = {}
    # Each domain is limited from one state on: `low`, `medium` and `high` in turn.
    for first_state, domain in enumerate((items.rosow, items.iadl, items.adl), start=1):
        out_of_order = (state < first_state - 1) & (random.random(persons) < _OUT_OF_ORDER)
        limited = (state >= first_state) | out_of_order
        sure_item = random.integers(len(domain), size=persons)
        for item, (name,) in enumerate(domain):
            shows = (sure_item == item) | (random.random(persons) < _ANOTHER_ITEM)
            answers[name] = limited & shows
    # These change the state of neither men, for whom they do not count, nor disabled women.
    for (name,) in items.iadl_women:
        harmless = (state >= _MEDIUM) | (sample.sex == _MEN)
        answers[name] = harmless & (random.random(persons) < _HOUSEHOLD_ITEM)
    unanswered = random.random(persons) < _UNANSWERED
    return {
        name: np.where(unanswered, random.choice(_NO_ANSWER, persons), limited)
        for name, limited in answers.items()
    }


def synthetic_survey(model: Model, persons: int, seed: int) -> pd.DataFrame:
    """Three waves, one to three years apart, of persons who follow the model's input matrices."""
    random = np.random.default_rng(seed)
    items = read_mapping("share").items
    stocks = model.entering[0, 0, :, :, None] * model.prevalence[0]
    sample = _first_wave(random, stocks, persons)
    fixed = _fixed_columns(random, sample, stocks.sum())

    followed = np.ones(persons, bool)
    statuses, interviews = {}, []
    for wave in WAVES:
        gaps = random.integers(1, 4, persons)
        if wave != WAVES[0]:
            for year in range(gaps.max()):
                _live_a_year(random, sample, followed & (year < gaps), model)
        dead = sample.state == len(model.axes.states)
        status = np.where(dead, _DEAD, _ALIVE)
        statuses[f"deadoralive_w{wave}"] = np.where(followed, status, _NOT_KNOWN)
        columns = {
            "wave": wave,
            "age_int": model.axes.ages[0] + sample.first_age + sample.elapsed,
            "int_year": _FIRST_YEAR + sample.elapsed,
            **_answers(random, sample, items),
        }
        interviews.append(pd.DataFrame(columns)[followed & ~dead])
        followed &= dead | (random.random(persons) > _DROP_OUT)

    fixed = fixed.assign(deceased_age=sample.age_at_death, **statuses)
    survey = fixed.astype({"deceased_age": "Int64"}).join(pd.concat(interviews))
    return survey.sort_values(["mergeid", "wave"], ignore_index=True)
