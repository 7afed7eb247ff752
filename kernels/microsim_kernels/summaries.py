"""From persons by age to stocks and Sullivan's expectancies."""

import numpy as np

from microsim_kernels.compiling import Disabled, Floats, Integers, at, kernel, part, scratch


@part
def _sullivan(q: Floats, share: Floats, years: Floats) -> None:
    # Working back from the last age keeps this finite after an age that nobody survives.
    ahead = 0.0
    for age in range(len(q) - 1, -1, -1):
        ahead = share[age] + (1 - q[age]) * ahead
        survival = 1 - q[max(age - 1, 0)]
        years[age] = ahead * 2 * survival / (1 + survival)


@kernel
def expect_years(q: Floats, share: Floats, years: Floats) -> None:
    """Fill `years[table, age]`: the years lived past each exact age, each counting its `share`.

    `q` is by age on 1 January, so the survivors at an exact age are the mean of those at the two
    ages around it.
    """
    for table in range(len(q)):
        _sullivan(q[table], share[table], years[table])


@kernel
def summarise(
    persons: Floats,
    weights: Floats,
    sizes: Floats,
    shares: Floats,
    mortality: Floats,
    disabled: Disabled,
    ages: Integers,
    stocks: Floats,
    expectancies: Floats,
) -> None:
    """Fill `stocks[level, year, sex, state]` and `expectancies[level, year, sex, age, 2]`.

    The population is `persons[group, year, sex, age, state]` times `weights[group, year, sex,
    age]`. Level 0 is all of it; where there are more levels, they are the groups. The expectancies
    are total and disability-free. `sizes`, `shares` and `mortality` are the expected projection's:
    they give the life table, and the shares at an age where there is nobody.
    """
    groups, years, sexes, span = sizes.shape
    states, tables = len(disabled), years * sexes
    number, weight, size = persons.ravel(), weights.ravel(), sizes.ravel()
    share, risk = shares.ravel(), mortality.ravel()
    q, healthy, lived, total = (
        np.empty(span),
        np.empty(span),
        np.empty((2, span)),
        scratch(disabled),
    )
    everyone = np.ones(span)
    for level in range(len(stocks)):
        first, stop = (0, groups) if level == 0 else (level - 1, level)
        for table in range(tables):
            for i in range(states):
                total[i] = 0.0
            for age in range(span):
                alive = able = cohort = dying = 0.0
                for group in range(first, stop):
                    cell = (group * tables + table) * span + age
                    # A trace of every group gives an empty cohort the mean of their mortality.
                    mix = size[at(cell)] + 1e-200 if stop - first > 1 else 1.0
                    cohort += mix
                    dying += mix * risk[at(cell)]
                    for i in range(states):
                        real = number[at(cell * states + i)] * weight[at(cell)]
                        total[i] += real
                        alive += real
                        able += 0.0 if disabled[i] else real
                if alive == 0:
                    for group in range(first, stop):
                        cell = (group * tables + table) * span + age
                        for i in range(states):
                            real = share[at(cell * states + i)] * (size[at(cell)] + 1e-200)
                            alive += real
                            able += 0.0 if disabled[i] else real
                q[age], healthy[age] = dying / cohort, able / alive
            year, sex = divmod(table, sexes)
            for i in range(states):
                stocks[level, year, sex, i] = total[i]
            _sullivan(q, everyone, lived[0])
            _sullivan(q, healthy, lived[1])
            for asked in range(len(ages)):
                for measure in range(2):
                    expectancies[level, year, sex, asked, measure] = lived[measure, ages[asked]]


@kernel
def add_to_moments(values: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Welford's update of a mean and a sum of squared deviations by their `count`-th values."""
    scale = 1 / count
    for one in range(len(values)):
        deviation = values[one] - mean[one]
        mean[one] += deviation * scale
        squares[one] += deviation * (values[one] - mean[one])
