"""A back-test and a fitted trend worked out plainly, with nothing from the package."""

from itertools import product

import numpy as np
from scipy import stats
from scipy.special import logit

from tests.helpers.references.study import SEXES, Reference, in_year, lookup

WALKS, NOISES = 0.01 * 2.0 ** np.arange(5), 0.005 * 2.0 ** np.arange(6)
DRIFT_SD = 0.02
#: So wide a prior leaves the level free.
LEVEL_VARIANCE = 1e4


def _posterior(log_odds, with_past, variance):
    """The mean and deviation of something that is jointly normal with the cross-sections.

    Its covariances `with_past` and its own `variance` are functions of the walk's deviation.
    """
    times, seen = np.array([*log_odds], float) - min(log_odds), np.array([*log_odds.values()])
    moments, weights = [], []
    for walk, noise in product(WALKS, NOISES):
        past = LEVEL_VARIANCE + DRIFT_SD**2 * np.outer(times, times)
        past += walk**2 * np.minimum.outer(times, times) + noise**2 * np.eye(len(times))
        gain = np.linalg.solve(past, with_past(times, walk))
        mean = gain @ seen
        moments.append([mean, variance(walk) - gain @ with_past(times, walk) + mean**2])
        weights.append(stats.multivariate_normal(cov=past).pdf(seen))
    mean, squares = np.average(moments, axis=0, weights=weights)
    return mean, np.sqrt(squares - mean**2)


def drift(log_odds):
    """Its mean and standard deviation, from the log odds by year."""
    return _posterior(log_odds, lambda times, _: DRIFT_SD**2 * times, lambda _: DRIFT_SD**2)


def forecast(log_odds, year):
    """The mean and standard deviation of the change from the last cross-section to a year."""
    then = year - min(log_odds)
    mean, deviation = _posterior(
        log_odds,
        lambda times, walk: LEVEL_VARIANCE + DRIFT_SD**2 * times * then + walk**2 * times,
        lambda walk: LEVEL_VARIANCE + DRIFT_SD**2 * then**2 + walk**2 * then,
    )
    return mean - log_odds[max(log_odds)], deviation


def _on_population(study, year, shares_in):
    """`[state]`: the shares of each group, sex and age, applied to a year's population."""
    outline, size = study["study"], lookup(study["inputs"]["population"], "population")
    ages = range(outline["first_age"], outline["last_age"] + 1)
    return sum(
        size(group=group, year=year, sex=sex, age=age) * shares_in(group, sex, age)
        for group, sex, age in product(outline.get("groups", ["all"]), SEXES, ages)
    )


def observed(study, year, population_of=None):
    """`[state]`: a cross-section on the population of its own year, or of another."""
    share, states = lookup(study["inputs"]["prevalence"], "share"), study["study"]["states"]

    def shares_in(group, sex, age):
        return np.array([share(group=group, year=year, sex=sex, age=age, state=s) for s in states])

    return _on_population(study, population_of or year, shares_in)


def _fitted_changes(study, origin, last):
    """The mean path's change in log odds, by year, from the cross-sections up to an origin."""
    outline, log_odds = study["study"], {}
    for year in sorted({*study["inputs"]["prevalence"]["year"]}):
        if year <= origin:
            persons = observed(study, year, population_of=origin)
            disabled = persons[np.isin(outline["states"], outline["disabled"])].sum()
            log_odds[year] = logit(disabled / persons.sum())
    noise, _ = forecast(log_odds, origin)
    return {
        year: forecast(log_odds, year)[0] - noise * max(1 - (year - origin) / 4, 0)
        for year in range(origin, last + 2)
    }


def back_test(study, name, origin):
    """By later cross-section, `[state]`: what a scenario would have forecast at an origin."""
    inputs, keys = study["inputs"], dict(study["scenarios"][name])
    later = [year for year in sorted({*inputs["prevalence"]["year"]}) if year > origin]
    if keys.get("prevalence_trend") == "fitted":
        keys["prevalence_trend"] = _fitted_changes(study, origin, later[-1])
    if shift := keys.get("life_expectancy_shift"):
        keys["life_expectancy_shift"] = {"year": study["study"]["last_year"]} | shift
    alignment = dict(study.get("alignment", {}))
    if "beneficiaries" in inputs:
        alignment["prevalence"] = True
    then = {
        "study": study["study"] | {"first_year": origin, "last_year": later[-1]},
        "inputs": inputs
        | {key: in_year(inputs[key], origin) for key in ("prevalence", "transitions")},
        "alignment": alignment,
        "scenarios": {name: keys},
    }
    plain = Reference(then, name)

    def projected(year):
        def shares_in(group, sex, age):
            persons = plain.by_state(plain.stocks[group, year, sex, age])
            return persons / persons.sum()

        return _on_population(study, year, shares_in)

    return {year: projected(year) for year in later}
