"""From a projection's sizes and shares to numbers of people, in one pass over them."""

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import kernel


@kernel
def count_expected(
    sizes: Floats, shares: Floats, disabled: Flags, by_age: Floats, stocks: Floats, healthy: Floats
) -> None:
    """From `sizes[table, sex, age]` and `shares[table, state, sex, age]`, fill the other three.

    They are `by_age[table, sex, age, state]`, its sum over ages, and the share not disabled.
    """
    tables, states, sexes, ages = shares.shape
    for table in range(tables):
        for sex in range(sexes):
            for age in range(ages):
                healthy[table, sex, age] = 0.0
            for state in range(states):
                total, able = 0.0, 0.0 if disabled[state] else 1.0
                for age in range(ages):
                    share = shares[table, state, sex, age]
                    persons = by_age[table, sex, age, state] = sizes[table, sex, age] * share
                    healthy[table, sex, age] += able * share
                    total += persons
                stocks[table, sex, state] = total
