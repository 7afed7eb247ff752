"""The lifetimes of a `Reference` study, found by listing every life that can be lived."""

from collections import defaultdict

import numpy as np


def lives_of(plain, groups, cohort, sex):
    """Every life that an entrant can live, with its chance."""
    entering = sum(plain.size(group, cohort, sex, plain.ages[0]) for group in groups)
    lives = defaultdict(float)
    for group in groups:
        start = plain.stocks[group, cohort, sex, plain.ages[0]] / entering
        living = {(stage,): chance for stage, chance in enumerate(start)}
        for step, age in enumerate(plain.ages):
            matrix, ahead = plain.matrices[group, cohort + step, sex, age], {}
            for life, chance in living.items():
                *moves, death = matrix[life[-1]]
                lives[life] += chance * (death if age < plain.ages[-1] else 1)
                for to, move in enumerate(moves):
                    ahead[*life, plain.next_stage(life[-1], to)] = chance * move
            living = ahead if age < plain.ages[-1] else {}
    return lives


def lifetimes_of(plain, groups, cohort, sex):
    """Of disability, and of costs."""
    lives, costs = lives_of(plain, groups, cohort, sex), plain.study["costs"]
    rows = []
    for life in lives:
        inside, steps = plain.disabled[list(life)], np.arange(len(life))
        lengths = np.where(steps == 0, 0.5, 1)
        present = lengths / (1 + costs["discount_rate"]) ** steps
        prices = (1 + costs["price_growth"]) ** (cohort + steps - plain.first)
        each = [costs["per_state"].get(plain.states[plain.origins[stage]], 0) for stage in life]
        rows.append(
            [
                inside.any(),
                inside.any() * (plain.ages[0] + inside.argmax()),
                (np.diff(inside.astype(int), prepend=0) == 1).sum(),
                lengths @ inside,
                (lengths @ inside) ** 2,
                present @ (prices * each),
                present @ ~inside,
            ]
        )
    ever, onset, spells, years, squares, cost, annuity = np.array(list(lives.values())) @ rows
    return {
        "ever": ever,
        "onset_age": onset / ever,
        "spells": spells,
        "years": years,
        "years_sd": np.sqrt(squares - years**2),
        "cost": cost,
        "yearly_premium": cost / annuity,
    }
