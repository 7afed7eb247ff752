"""A back-test and a fitted trend worked out plainly, with nothing from the package."""

from itertools import product

import numpy as np
from scipy.optimize import brentq

from tests.helpers.references.study import SEXES, Reference, in_year, lookup

SDS = 0.005 * 2.0 ** np.arange(6)
DRIFT_SD = 0.02
#: So wide a prior leaves the level free.
LEVEL_VARIANCE = 1e4


def _posterior(log_odds, persistence, year, of_drift=False):
    """The mean and deviation of a year's level or drift, by conditioning one large normal law."""
    first, seen = min(log_odds), np.array([*log_odds.values()])
    times = np.arange(max(year, *log_odds) - first + 1)
    drifts = DRIFT_SD**2 * persistence ** np.abs(np.subtract.outer(times, times))
    # `[level, year]`: a level has the drifts and the steps of all years before it.
    earlier, rows = np.greater.outer(times, times) * 1.0, [one - first for one in log_odds]
    moments, weights = [], []
    for step, noise in product(SDS, SDS):
        levels = LEVEL_VARIANCE + earlier @ (drifts + step**2 * np.eye(len(times))) @ earlier.T
        past = levels[np.ix_(rows, rows)] + noise**2 * np.eye(len(rows))
        own, with_levels = (drifts, drifts @ earlier.T) if of_drift else (levels, levels)
        with_past = with_levels[year - first, rows]
        gain = np.linalg.solve(past, with_past)
        mean = gain @ seen
        moments.append([mean, own[year - first, year - first] - gain @ with_past + mean**2])
        weights.append(-(np.linalg.slogdet(past)[1] + seen @ np.linalg.solve(past, seen)) / 2)
    mean, squares = np.average(moments, axis=0, weights=np.exp(weights - np.max(weights)))
    return mean, np.sqrt(squares - mean**2)


def drift(log_odds, persistence=0.95):
    """Its mean and standard deviation in the last year, from the log odds by year."""
    return _posterior(log_odds, persistence, max(log_odds), of_drift=True)


def forecast(log_odds, year, persistence=0.95):
    """The mean and standard deviation of the change from the last cross-section to a year."""
    mean, deviation = _posterior(log_odds, persistence, year)
    return mean - log_odds[max(log_odds)], deviation


def _on_population(study, year, shares_in):
    """`[state]`: the shares of each group, sex and age, applied to a year's population."""
    outline, size = study["study"], lookup(study["inputs"]["population"], "population")
    ages = range(outline["first_age"], outline["last_age"] + 1)
    return sum(
        size(group=group, year=year, sex=sex, age=age) * shares_in(group, sex, age)
        for group, sex, age in product(outline.get("groups", ["all"]), SEXES, ages)
    )


def observed(study, year, population_of=None, shift=0.0):
    """`[state]`: a cross-section on the population of its own year, or of another.

    `shift` is added to its log odds of being disabled.
    """
    share, states = lookup(study["inputs"]["prevalence"], "share"), study["study"]["states"]
    factors = np.exp(shift * np.isin(states, study["study"]["disabled"]))

    def shares_in(group, sex, age):
        given = [share(group=group, year=year, sex=sex, age=age, state=s) for s in states]
        return factors * given / (factors @ given)

    return _on_population(study, population_of or year, shares_in)


def _fitted_changes(study, origin, last):
    """The mean path's change in log odds, by year, from the cross-sections up to an origin."""
    is_disabled = np.isin(study["study"]["states"], study["study"]["disabled"])

    def gap(shift, year):
        shifted = observed(study, origin, shift=shift)
        return (shifted - observed(study, year, population_of=origin)) @ is_disabled

    years = [year for year in sorted({*study["inputs"]["prevalence"]["year"]}) if year <= origin]
    shifts = {year: brentq(gap, -3, 3, args=(year,), xtol=1e-13) for year in years}
    noise, _ = forecast(shifts, origin)
    return {
        year: forecast(shifts, year)[0] - noise * max(1 - (year - origin) / 4, 0)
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
