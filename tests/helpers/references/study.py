"""A whole study worked out slowly and plainly, cell by cell, with nothing from the package.

It takes a study as `studies.toy` writes one: DataFrames by single age, ages on 1 January. A
*stage* is a state and a duration in it. Stocks are by stage, and a matrix is from a stage to a
state or death.
"""

from itertools import product

import numpy as np
from scipy.optimize import brentq

from tests.helpers.references.basics import deaths, sullivan

SEXES = ("female", "male")
GAINS = {"homogeneous": None, "autonomy": 1.0, "disability": 0.0}


def lookup(frame, value):
    """A function of labels, which passes over those that the table does not have."""
    keys = [key for key in frame if key != value]
    values = dict(zip(frame[keys].itertuples(index=False, name=None), frame[value], strict=True))
    return lambda **labels: values.get(tuple(labels[key] for key in keys), 0.0)


def scale_last(chances, factor):
    """Multiply the odds of the last of some chances against the others, and keep their sum."""
    total = chances.sum()
    chances[-1] *= factor
    chances *= total / chances.sum()


def in_year(table, year):
    """A table's rows of one year, as a table for any year."""
    return table[table["year"] == year].drop(columns="year") if "year" in table else table


def stages_of(transitions, states):
    """Each stage, as the position of its state and its duration."""
    if "duration" not in transitions:
        return [(state, 0) for state in range(len(states))]
    longest = transitions.groupby("from")["duration"].max()
    return [(at, years) for at, name in enumerate(states) for years in range(longest[name] + 1)]


def aligned(moves, origins, survivors, target):
    """From the worst state to the second, one factor on the odds of going there and no further."""
    for state in range(len(target) - 1, 0, -1):

        def scaled(log_factor, moves=moves, state=state):
            changed = moves.copy()
            for row, origin in zip(changed, origins, strict=True):
                if origin < state:
                    scale_last(row[origin : state + 1], np.exp(log_factor))
            return changed

        def gap(log_factor, state=state):
            return survivors @ scaled(log_factor)[:, state] - target[state]

        moves = scaled(
            -60 if gap(-60) > 0 else 60 if gap(60) < 0 else brentq(gap, -60, 60, xtol=1e-14)
        )
    return moves


class Reference:
    """One scenario. `stocks` and `matrices` are by (group, year, sex, age).

    `durations[group, sex, age]` are the stages' shares of their states in the first year; by
    default, the steady state's. A `prevalence_trend` may be the change in log odds by year.
    `log_factors[year]` are drawn ones on all death rates.
    """

    def __init__(self, study, name, durations=None, log_factors=None):
        outline, inputs = study["study"], study["inputs"]
        self.study, self.keys, self.states = study, study["scenarios"][name], outline["states"]
        self.first, self.last = outline["first_year"], outline["last_year"]
        self.ages = range(outline["first_age"], outline["last_age"] + 1)
        self.groups = outline.get("groups", ["all"])
        self.stages = stages_of(inputs["transitions"], self.states)
        self.origins = np.array([state for state, _ in self.stages])
        self.disabled_states = np.isin(self.states, outline["disabled"])
        self.disabled = self.disabled_states[self.origins]
        self.pools = [[g] for g in self.groups] if "group" in inputs["mortality"] else [self.groups]
        self.population = lookup(inputs["population"], "population")
        self.table_q = lookup(inputs["mortality"], "q")
        self.share = lookup(inputs["prevalence"], "share")
        self.probability = lookup(inputs["transitions"], "probability")
        self.follows = study.get("alignment", {}).get("population")
        self.shifts = {
            (pool[0], sex): self.shift(pool[0], sex) for pool in self.pools for sex in SEXES
        }

        self.log_factors = log_factors
        self.durations = durations or self.steady_durations()

        self.moves, interventions = {}, self.keys.get("interventions", [])
        self.project(1.0, [], aligning=True)
        alpha = self.keys.get("stay_autonomous", 1.0)
        if self.keys.get("total_mortality") == "free":
            self.project(alpha, interventions, anchor=(self.stocks, self.matrices))
        else:
            self.project(alpha, interventions)

    def by_state(self, by_stage):
        return np.bincount(self.origins, by_stage)

    def within_states(self, by_stage):
        return by_stage / self.by_state(by_stage)[self.origins]

    def next_stage(self, stage, to):
        """Whoever moves starts at duration 0. The last duration stands for all longer ones."""
        state, years = self.stages[stage]
        if to != state:
            return self.stages.index((to, 0))
        return stage + 1 if (state, years + 1) in self.stages else stage

    def steady_durations(self):
        """Those that come back when the first year is lived again and again, starting from them."""
        cells = list(product(self.groups, SEXES, self.ages))
        durations = dict.fromkeys(cells, self.within_states(np.ones(len(self.stages))))
        if len(self.stages) == len(self.states):
            return durations
        last = self.first + len(self.ages) - 1
        frozen = {
            "study": self.study["study"] | {"last_year": last},
            "inputs": {
                name: in_year(self.study["inputs"][name], self.first)
                for name in ("population", "mortality", "prevalence", "transitions")
            },
            "alignment": self.study.get("alignment", {}) | {"population": True},
            "scenarios": {"still": {"entrant_improvement": 0}},
        }
        while True:
            still, before = Reference(frozen, "still", durations), durations
            durations = {
                (group, sex, age): self.within_states(still.stocks[group, last, sex, age])
                if age > self.ages[0]
                else self.entrants_durations(still.matrices[group, self.first, sex, age])
                for group, sex, age in cells
            }
            if all(np.abs(durations[cell] - before[cell]).max() < 1e-11 for cell in cells):
                return durations

    def entrants_durations(self, matrix):
        """Follow those who came into each state in each of many earlier years, under one matrix."""
        left = np.zeros(len(self.stages))
        for state in range(len(self.states)):
            stage, chance = self.stages.index((state, 0)), 1.0
            while chance > 1e-16:
                left[stage] += chance
                stage, chance = self.next_stage(stage, state), chance * matrix[stage, state]
        return self.within_states(left)

    def shift(self, group, sex):
        """The log of the factor on hazards, and the year in which it is reached."""
        keys = self.keys.get("life_expectancy_shift")
        if not keys:
            return 0.0, self.first + 1
        year = keys.get("year", self.last)
        q = np.array([self.table_q(group=group, year=year, sex=sex, age=a) for a in self.ages])

        def expectancy(log_factor):
            return sullivan(1 - (1 - q) ** np.exp(log_factor), 1.0, self.ages.index(65))

        wanted = expectancy(0) + keys[sex]
        return brentq(lambda x: expectancy(x) - wanted, -3, 3, xtol=1e-14), year

    def q(self, group, year, sex, age):
        log_factor, reached = self.shifts[group, sex]
        factor = np.exp(log_factor * min((year - self.first) / (reached - self.first), 1))
        if self.log_factors is not None:
            factor *= np.exp(self.log_factors[year - self.first])
        return 1 - (1 - self.table_q(group=group, year=year, sex=sex, age=age)) ** factor

    def prevalence(self, group, year, sex, age):
        """The first year's, or the path's."""
        age = min(age, self.ages[-1])
        shares = np.array([self.share(group=group, sex=sex, age=age, state=s) for s in self.states])
        trend = self.keys.get("prevalence_trend", 0)
        change = trend[year] if isinstance(trend, dict) else trend * (year - self.first)
        shares = shares * np.where(self.disabled_states, np.exp(change), 1)
        return shares / shares.sum()

    def entrants(self, group, year, sex):
        shares = self.prevalence(group, year, sex, self.ages[0])
        if "prevalence_trend" not in self.keys:
            shares[1:] *= (1 - self.keys.get("entrant_improvement", 0.001)) ** (year - self.first)
            shares[0] = 1 - shares[1:].sum()
        return shares

    def given(self, group, year, sex, age):
        cell = {"group": group, "year": year, "sex": sex, "age": age}
        return np.array(
            [
                [
                    self.probability(**cell, **{"from": self.states[state]}, duration=years, to=to)
                    for to in [*self.states, "dead"]
                ]
                for state, years in self.stages
            ]
        )

    def factors(self, interventions, group, year, sex, age):
        """`[from, to]`."""
        factors = np.ones((len(self.stages), len(self.states) + 1))
        for one, (row, state) in product(interventions, enumerate(self.origins)):
            origin = self.states[state]
            start, end = one.get("years", (self.first, 9999))
            young, old = one.get("ages", (0, 999))
            sets = ["all", "disabled"] if self.disabled[row] else ["all"]
            if (
                (one["from"] == origin or (one["from"] in sets and origin != one["to"]))
                and start <= year <= end
                and young <= age <= old
                and sex in one.get("sexes", SEXES)
                and group in one.get("groups", self.groups)
            ):
                phase = min((year - start + 1) / one.get("phase_in", 1), 1)
                factors[row, [*self.states, "dead"].index(one["to"])] *= 1 + phase * (
                    one["factor"] - 1
                )
        return factors

    def calibrated(self, pool, year, sex, age):
        """The pool's probabilities of death, before interventions."""
        persons = np.concatenate([self.stocks[group, year, sex, age] for group in pool])
        given, then = (
            np.concatenate([self.given(group, when, sex, age)[:, -1] for group in pool])
            for when in (year, self.first)
        )
        flags, q = np.tile(self.disabled, len(pool)), self.q(pool[0], year, sex, age)
        gains = self.keys.get("survival_gains", "homogeneous")
        if self.keys.get("gains_from") == "input":
            return deaths(persons, given, q, flags, GAINS.get(gains, gains))
        if year == self.first:
            self.reference[pool[0], sex, age] = deaths(persons, given, q, flags, None)
            return self.reference[pool[0], sex, age]
        start = self.reference[pool[0], sex, age] * given / then
        return deaths(persons, start, q, flags, GAINS.get(gains, gains))

    def align(self, cell, death):
        group, year, sex, age = cell
        living = self.given(*cell)[:, :-1]
        moves = living / living.sum(axis=1, keepdims=True)
        survivors = self.stocks[cell] * (1 - death) / (self.stocks[cell] @ (1 - death))
        path, once = (
            "prevalence_trend" in self.keys,
            self.study.get("alignment", {}).get("prevalence"),
        )
        if path or (once and year == self.first):
            self.moves[cell] = aligned(
                moves, self.origins, survivors, self.prevalence(group, year + 1, sex, age + 1)
            )
        elif once:
            # The first year's factors, on the odds of going to a state against stopping short.
            before, after = (
                self.given(group, self.first, sex, age),
                self.moves[group, self.first, sex, age],
            )
            worst_first = range(len(self.states) - 1, 0, -1)
            for state, (row, origin) in product(worst_first, enumerate(self.origins)):
                if origin < state:
                    old, new = (m[row, state] / m[row, origin:state].sum() for m in (before, after))
                    scale_last(moves[row, origin : state + 1], new / old)
            self.moves[cell] = moves
        else:
            self.moves[cell] = moves

    def project(self, alpha, interventions, aligning=False, anchor=None):
        self.stocks, self.matrices, self.reference = {}, {}, {}
        # After the last year its stocks and mortality stand, under each later year's interventions.
        years = range(self.first, self.last + len(self.ages))
        for later, pool, sex, age in product(years, self.pools, SEXES, self.ages):
            year = min(later, self.last)
            cells = [(group, year, sex, age) for group in pool]
            for cell in cells if year == self.first or age == self.ages[0] else ():
                shares = self.prevalence(*cell) if year == self.first else self.entrants(*cell[:3])
                by_stage = shares[self.origins] * self.durations[cell[0], sex, age]
                self.stocks[cell] = self.size(*cell) * by_stage
            factors = [self.factors(interventions, group, later, sex, age) for group in pool]
            on_death = np.concatenate([one[:, -1] for one in factors])
            if anchor:
                death = np.minimum(
                    on_death * np.concatenate([anchor[1][c][:, -1] for c in cells]), 1
                )
            else:
                death = np.minimum(on_death * self.calibrated(pool, year, sex, age), 1)
                persons = np.concatenate([self.stocks[cell] for cell in cells])
                death = deaths(persons, death, self.q(pool[0], year, sex, age), None, None)
            for cell, own, factor in zip(cells, death.reshape(len(pool), -1), factors, strict=True):
                if aligning:
                    self.align(cell, own)
                moves = self.moves[cell] * factor[:, :-1]
                moves[self.origins == 0, 0] *= alpha ** (year - self.first)
                moves *= ((1 - own) / moves.sum(axis=1))[:, None]
                self.matrices[cell[0], later, sex, age] = np.column_stack([moves, own])
                if later < self.last and age < self.ages[-1]:
                    older = cell[0], year + 1, sex, age + 1
                    survivors = self.carried(self.stocks[cell], moves)
                    self.stocks[older] = survivors * self.migration(pool, cell, anchor)

    def carried(self, stocks, moves):
        later = np.zeros(len(self.stages))
        for (stage, to), chance in np.ndenumerate(moves):
            later[self.next_stage(stage, to)] += stocks[stage] * chance
        return later

    def size(self, group, year, sex, age):
        return self.population(group=group, year=year, sex=sex, age=age)

    def migration(self, pool, cell, anchor):
        """What takes a cohort's survivors to the table's size, under the table's mortality."""
        if not self.follows:
            return 1.0
        group, year, sex, age = cell
        stocks, matrices = anchor or (self.stocks, self.matrices)
        survival = stocks[cell] @ (1 - matrices[cell][:, -1]) / stocks[cell].sum()
        table_q = self.table_q(group=group, year=year, sex=sex, age=age)
        longer = (1 - self.q(pool[0], year, sex, age)) / (1 - table_q)
        return self.size(group, year + 1, sex, age + 1) / self.size(*cell) * longer / survival

    def expectancies(self, groups, year, sex, age):
        """LE and DFLE."""
        cells = [[(group, year, sex, a) for group in groups] for a in self.ages]
        stocks = np.array([[self.stocks[cell] for cell in row] for row in cells])
        death = np.array([[self.matrices[cell][:, -1] for cell in row] for row in cells])
        everyone = stocks.sum(axis=(1, 2))
        q, able = (stocks * death).sum(axis=(1, 2)), stocks[..., ~self.disabled].sum(axis=(1, 2))
        return [sullivan(q / everyone, x, self.ages.index(age)) for x in (1.0, able / everyone)]
