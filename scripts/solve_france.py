"""Solve `LOG_ODDS_AT_60` of microsim/study/built_in/france.py: python scripts/solve_france.py

The French prevalence has two free levels for each sex, and Ben Jelloul et al. (2023) publish two
figures for them to meet. Run this after a change to the built-in demography, to its graduation or
to the other constants of that prevalence, and copy what it prints.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import root

from microsim.axes import SEXES
from microsim.model.sullivan import expected_years
from microsim.study.built_in import france

#: The share of life at 65 that is free of disability, from the note to the paper's Figure IV.
HEALTHY_SHARE_OF_LIFE = {"female": 0.74, "male": 0.89}
#: The share of the disabled whose disability is high, from its Table S2-1.
HIGH_AMONG_DISABLED = 5.18 / 13.37
_FIRST_AGE = 60
_FIRST_GUESS = (-3.0, -4.0)


def misses(log_odds_at_60: Sequence[float], sex: str) -> list[float]:
    """How far the prevalence with these log odds is from each of the two figures."""
    population, q = (by_sex[SEXES.index(sex)] for by_sex in france.first_year())
    autonomous, low, medium, high = france.logistic_shares(sex, log_odds_at_60)[: len(q)].T
    healthy_share_of_life = expected_years(q, autonomous + low) / expected_years(q)
    high_among_disabled = (population @ high) / (population @ (medium + high))
    return [
        healthy_share_of_life[65 - _FIRST_AGE] - HEALTHY_SHARE_OF_LIFE[sex],
        high_among_disabled - HIGH_AMONG_DISABLED,
    ]


def solve(sex: str) -> tuple[float, float]:
    """The log odds at 60 of medium or high disability, and of high."""
    solution = root(misses, _FIRST_GUESS, args=(sex,), tol=1e-13)
    if np.abs(solution.fun).max() > 1e-13:
        raise SystemExit(f"no log odds meet both figures for sex {sex}: {solution.message}")
    disabled, high = solution.x.tolist()
    return disabled, high


def main() -> None:
    print("LOG_ODDS_AT_60 = {")
    for sex in SEXES:
        print(f'    "{sex}": {solve(sex)},')
    print("}")


if __name__ == "__main__":
    main()
