"""Panels of persons who move in continuous time, and the true years that they spend in each state.

A move's rate is `r exp(b (age - 75))`. Nothing here uses the package, so it can judge it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp


@dataclass(frozen=True)
class Rates:
    states: tuple[str, ...]
    #: `(from, to): (r, b)`, where the state after the last is death.
    moves: dict[tuple[int, int], tuple[float, float]]
    #: What men's rates of death are multiplied by.
    men: float = 1.0

    def at(self, age: float, male: bool = False, factor: float = 1.0) -> np.ndarray:
        """The matrix of rates. `factor` multiplies those of the moves to a worse state."""
        dead = len(self.states)
        rates = np.zeros((dead + 1, dead + 1))
        for (origin, to), (r, b) in self.moves.items():
            scale = (self.men if male and to == dead else 1) * (factor if to > origin else 1)
            rates[origin, to] = scale * r * np.exp(b * (age - 75))
        return rates - np.diag(rates.sum(axis=1))

    def solved(self, first: float, last: float, **who: float) -> tuple[np.ndarray, np.ndarray]:
        """`[from, to]`: the chances at the last age, and the years lived until then."""
        size = len(self.states) + 1

        def change(age: float, flat: np.ndarray) -> np.ndarray:
            chances = flat[: size**2].reshape(size, size)
            return np.append(chances @ self.at(age, **who), chances)

        start = np.append(np.eye(size), np.zeros(size**2))
        end = solve_ivp(change, (first, last), start, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
        return tuple(end.reshape(2, size, size))

    def years(self, age: float = 65, **who: float) -> np.ndarray:
        """`[from, state]` among the living."""
        return self.solved(age, 125, **who)[1][:-1, :-1]


TWO = Rates(
    ("well", "disabled"),
    {(0, 1): (0.05, 0.08), (1, 0): (0.2, -0.04), (0, 2): (0.018, 0.09), (1, 2): (0.11, 0.06)},
)
THREE = Rates(
    ("well", "mild", "severe"),
    {(0, 1): (0.12, 0.06), (1, 0): (0.4, -0.03), (1, 2): (0.35, 0.04), (2, 1): (0.25, -0.03)}
    | {(0, 3): (0.012, 0.09), (1, 3): (0.04, 0.07), (2, 3): (0.16, 0.05)},
)
#: Short spells, and men who die sooner.
QUICK = Rates(
    ("well", "ill"),
    {(0, 1): (0.25, 0.05), (1, 0): (0.7, -0.04), (0, 2): (0.012, 0.1), (1, 2): (0.12, 0.06)},
    men=1.6,
)
#: No recovery, and strokes that go straight to the worst state.
SUDDEN = Rates(
    ("well", "mild", "severe"),
    {(0, 1): (0.04, 0.08), (0, 2): (0.02, 0.09), (1, 2): (0.15, 0.04)}
    | {(0, 3): (0.015, 0.09), (1, 3): (0.05, 0.07), (2, 3): (0.2, 0.04)},
    men=1.5,
)
FOUR = Rates(
    ("well", "low", "medium", "high"),
    {(0, 1): (0.15, 0.05), (1, 0): (0.25, -0.04), (1, 2): (0.15, 0.07), (2, 1): (0.3, -0.03)}
    | {(2, 3): (0.3, 0.04), (3, 2): (0.15, -0.02), (0, 4): (0.01, 0.09), (1, 4): (0.025, 0.08)}
    | {(2, 4): (0.06, 0.06), (3, 4): (0.2, 0.05)},
    men=1.5,
)


def _live(rates, random, state, age, until, male, factor):
    """Move everyone on to an age, in place. The dead stay at their age at death."""
    dead, moving = len(rates.states), np.arange(len(state))
    while len(moving := moving[(state[moving] < dead) & (age[moving] < until[moving])]):
        soonest, target = until[moving], state[moving]
        for (origin, to), (r, b) in rates.moves.items():
            rate = r * np.exp(b * (age[moving] - 75)) * (factor[moving] if to > origin else 1)
            rate = rate * np.where(male[moving] & (to == dead), rates.men, 1)
            # The time at which the rate has added up to an exponential draw, if it ever does.
            reach = 1 + b * random.exponential(size=len(moving)) / rate
            when = age[moving] + np.where(reach > 0, np.log(np.abs(reach)) / b, np.inf)
            first = (state[moving] == origin) & (when < soonest)
            soonest, target = np.where(first, when, soonest), np.where(first, to, target)
        age[moving], state[moving] = soonest, target


def simulate(rates, persons, seed, gap=2.0, silent=0.0, factor=1.0, trend=0.0):
    """Persons aged 62 to 90 in 2000, followed for ten years.

    `gap` is a number, or the two ends of a range. The share `silent` of survivors stop answering
    at each wave, and have an empty state from then on. `factor`, which may be one for each person,
    multiplies the rates of moves to a worse state, and `trend` is the yearly change in its log.
    A death's row has the `age` at death, and `wave_age`, that at the wave that found it.
    """
    random, dead = np.random.default_rng(seed), len(rates.states)
    male, factor = np.arange(persons) % 2 == 1, np.broadcast_to(factor, persons)
    entry, state = np.zeros(persons), np.zeros(persons, int)
    # Those who enter are the survivors of people who were well at 50.
    waiting, wanted = np.arange(persons), random.uniform(62, 90, persons)
    while len(waiting):
        states, ages = np.zeros(len(waiting), int), np.full(len(waiting), 50.0)
        _live(rates, random, states, ages, wanted[waiting], male[waiting], factor[waiting])
        entry[waiting], state[waiting] = ages, states
        waiting = waiting[states == dead]
    age, wave, quiet, waves = entry.copy(), entry.copy(), np.zeros(persons, bool), []
    seen, names = np.ones(persons, bool), np.array([*rates.states, "dead", None], object)
    while seen.any():
        rows = {
            "id": np.arange(persons),
            "sex": np.where(male, "male", "female"),
            "age": age.copy(),
        }
        rows |= {"state": names[np.where(quiet & (state < dead), -1, state)], "wave_age": wave}
        waves.append(pd.DataFrame(rows | {"year": 2000 + age - entry})[seen])
        length = random.uniform(*gap, persons) if isinstance(gap, tuple) else gap
        seen &= (state < dead) & (wave + length <= entry + 10 + 1e-9)
        middle, wave = wave + length / 2 - entry, wave + length
        _live(
            rates,
            random,
            state,
            age,
            np.where(seen, wave, 0),
            male,
            factor * np.exp(trend * middle),
        )
        quiet |= random.random(persons) < silent
    panel = pd.concat(waves).sort_values("id", kind="stable", ignore_index=True)
    return panel.assign(death_age=panel["age"].where(panel["state"] == "dead"))


def clustered(model: Rates, seed: int, clusters: int, size: int) -> pd.DataFrame:
    """A sample of places, in half of which people fall ill and die at twice the others' rates."""
    factors = np.random.default_rng([seed, 1]).choice([0.7, 1.4], clusters)
    panel = simulate(model, clusters * size, seed, factor=factors.repeat(size))
    return panel.assign(place=panel["id"] // size)


def true_years(model: Rates) -> np.ndarray:
    return np.array([model.years(male=male) for male in (False, True)])
