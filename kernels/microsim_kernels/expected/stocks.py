"""From a projection's sizes and shares to numbers of people, in one pass over them."""

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel


@kernel
def count_expected(sizes: Floats, shares: Floats, by_age: Floats, stocks: Floats) -> None:
    """Count the people of `sizes[row, sex, age]` and `shares[row, state, sex, age]`.

    A row is a group in a year. This fills `by_age[row, sex, age, state]`, and its sum over ages,
    `stocks[row, sex, state]`.
    """
    rows, states, sexes, ages = shares.shape
    for row in range(rows):
        for sex in range(sexes):
            for state in range(states):
                total = 0.0
                for age in range(ages):
                    persons = sizes[row, sex, age] * shares[row, state, sex, age]
                    by_age[row, sex, age, state] = persons
                    total += persons
                stocks[row, sex, state] = total
