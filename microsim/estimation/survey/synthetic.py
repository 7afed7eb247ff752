"""A made-up survey in the layout of raw SHARE, drawn from the built-in France study."""

import numpy as np
import pandas as pd

from microsim.estimation.survey.mapping import read_mapping
from microsim.model.model import Model
from microsim.model.transitions import normalised, square
from microsim_kernels.arrays import Floats, Integers

WAVES = (4, 5, 6)
_FIRST_YEAR = 2011
#: As in CARE-M, the disabled are more likely to be sampled, and weights undo that.
_OVERSAMPLING = np.array([1.0, 1.0, 2.0, 2.0])
_DROP_OUT = 0.05
_UNANSWERED = 0.002


def _choose(random: np.random.Generator, probabilities: Floats) -> Integers:
    chosen: Integers = (
        random.random((len(probabilities), 1)) > probabilities.cumsum(axis=1)[:, :-1]
    ).sum(axis=1)
    return chosen


def _answers(random: np.random.Generator, state: Integers, sex: Integers) -> dict[str, Integers]:
    """Items that give the state under the cumulative rule, a few of which break the hierarchy."""
    items, answers = read_mapping("share").items, {}
    for level, domain in enumerate((items.rosow, items.iadl, items.adl), 1):
        limited = (state >= level) | ((state < level - 1) & (random.random(len(state)) < 0.02))
        surely = random.integers(len(domain), size=len(state))
        for at, (name,) in enumerate(domain):
            answers[name] = limited & ((surely == at) | (random.random(len(state)) < 0.4))
    for (name,) in items.iadl_women:
        answers[name] = ((state >= 2) | (sex == 1)) & (random.random(len(state)) < 0.3)
    silent = random.random(len(state)) < _UNANSWERED
    return {
        name: np.where(silent, random.choice([-1, -2], len(state)), values)
        for name, values in answers.items()
    }


def synthetic_survey(model: Model, persons: int, seed: int) -> pd.DataFrame:
    """Three waves, one to three years apart, of persons who follow the model's input matrices."""
    random, ages = np.random.default_rng(seed), model.axes.ages
    stocks = model.entering[0, 0, :, :, None] * model.prevalence[0]
    cells = random.choice(stocks.size, persons, p=normalised((stocks * _OVERSAMPLING).ravel()))
    sex, age, state = np.unravel_index(cells, stocks.shape)
    weight = 1 / _OVERSAMPLING[state]
    person = pd.DataFrame(
        {
            "mergeid": [f"SYNTHETIC-{number:07d}" for number in range(1, persons + 1)],
            "country": random.choice(["Synthetic North", "Synthetic South"], persons),
            "gender": 2 - sex,
            "weight": weight * stocks.sum() / weight.sum(),
            "int_month": random.integers(1, 13, persons),
            "deceased_age": np.nan,
        }
    )
    matrices, dead = square(model.transitions.matrices[0, 0]), len(model.axes.states)
    elapsed, followed, interviews = np.zeros(persons, int), np.ones(persons, bool), []
    for wave in WAVES:
        gaps = random.integers(1, 4, persons) * (wave > WAVES[0])
        for step in range(gaps.max()):
            moving = followed & (step < gaps) & (state < dead)
            following = _choose(
                random, matrices[sex, np.minimum(age + elapsed, len(ages) - 1), state]
            )
            state = np.where(moving, following, state)
            # Half of those who die in a year have had their birthday in it.
            at_death = ages[0] + age + elapsed + random.integers(2, size=persons)
            person["deceased_age"] = person["deceased_age"].mask(moving & (state == dead), at_death)
            elapsed += moving
        person[f"deadoralive_w{wave}"] = np.where(followed, np.where(state == dead, 2, 1), 3)
        rows = {"wave": wave, "age_int": ages[0] + age + elapsed, "int_year": _FIRST_YEAR + elapsed}
        interviews.append(
            pd.DataFrame(rows | _answers(random, state, sex))[followed & (state < dead)]
        )
        followed &= (state == dead) | (random.random(persons) > _DROP_OUT)
    survey = person.astype({"deceased_age": "Int64"}).join(pd.concat(interviews))
    return survey.sort_values(["mergeid", "wave"], ignore_index=True)
