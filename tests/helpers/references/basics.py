"""The model written slowly and plainly, with nothing from the package, to hold it against."""

import numpy as np

WORD = 2**32 - 1


def philox(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        first, second = 0xD2511F53 * c0, 0xCD9E8D57 * c2
        c0, c1, c2, c3 = second >> 32 ^ c1 ^ k0, second & WORD, first >> 32 ^ c3 ^ k1, first & WORD
        k0, k1 = k0 + 0x9E3779B9 & WORD, k1 + 0xBB67AE85 & WORD
    return c0, c1, c2, c3


def choose(probabilities, draw):
    """The first outcome whose cumulated probability is over the draw; death if there is none."""
    cumulated = 0.0
    for outcome, probability in enumerate(probabilities):
        cumulated += probability
        if draw < int(cumulated * 2**32 + 0.5):
            return outcome
    return len(probabilities)


def life(person, cohort, replication, seed, prevalence, matrices):
    """One person's living states, from entry until death or the last of the matrices."""
    states, chances = [], prevalence
    for step in range(len(matrices) + 1):
        words = philox((person, cohort, step // 4, replication), (seed & WORD, seed >> 32))
        state = choose(chances, words[step % 4])
        if state == len(prevalence):
            break
        states.append(state)
        if step < len(matrices):
            chances = matrices[step][state][:-1]
    return states


def deaths(persons, reference, q, disabled, share):
    """Each state's probability of death. `share` is None for the homogeneous allocation."""
    target = persons.sum() * q
    gain = persons @ reference - target
    d = reference.copy()
    groups = [(True, 1.0)] if share is None else [(~disabled, share), (disabled, 1 - share)]
    for members, part in groups:
        if (persons * reference * members).sum():
            d -= members * reference * part * gain / (persons * reference * members).sum()
    for _ in range(20):
        d = d.clip(0, 1)
        rest = target - persons @ d
        free = d < 1 if rest > 0 else d > 0
        if abs(rest) > 1e-14 * persons.sum():
            d += free * reference * rest / (persons * reference * free).sum()
    return d


def project(entering, q, prevalence, matrices, disabled, share, alpha, theta, from_input):
    """One sex's stocks `[year, age, state]` and matrices `[year, age, from, to]`."""
    years, ages = q.shape
    stocks = np.zeros((years, *prevalence.shape))
    calibrated = np.zeros((years, *matrices.shape))
    stocks[0] = entering[0, :, None] * prevalence
    for year, age in np.ndindex(years, ages):
        if year and not age:
            limited = prevalence[0, 1:] * (1 - theta) ** year
            stocks[year, 0] = entering[year, 0] * np.append(1 - limited.sum(), limited)
        start = matrices[age] if from_input or not year else calibrated[0, age]
        rule = share if from_input or year else None
        d = deaths(stocks[year, age], start[:, -1], q[year, age], disabled, rule)
        living = matrices[age, :, :-1].copy()
        living[0, 0] *= alpha**year
        living *= ((1 - d) / living.sum(axis=1))[:, None]
        calibrated[year, age] = np.column_stack([living, d])
        if year + 1 < years and age + 1 < ages:
            stocks[year + 1, age + 1] = stocks[year, age] @ living
    return stocks, calibrated


def sullivan(q, share, at):
    lived = np.append(1.0, np.cumprod(1 - q[:-1]))
    before = lived[at - 1] if at else 1 / (1 - q[0])
    return (lived * share)[at:].sum() / ((before + lived[at]) / 2)
