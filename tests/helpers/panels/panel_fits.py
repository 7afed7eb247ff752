"""Short ways to fit a simulated panel, and to look at the fit."""

import microsim
from tests.helpers.panels.continuous_panels import TWO
from tests.helpers.studies import pick


def fit(panel, states=TWO.states, **options):
    return microsim.estimate(panel, states=states, **{"formula": "age"} | options)


def years(results, **labels):
    """Those in each state at 65, for a woman who starts in the first state."""
    table = results.expectancies.query("state != 'all'")
    return pick(table, "years", sex="female", age=65, from_=table["from"].iloc[0], **labels)


def years_at_65(panel, rates, **options):
    """The default fit's `years`, `lower` and `upper` as `[sex, from, state]`."""
    table = microsim.estimate(panel, states=rates.states, ages=(65, 65), **options).expectancies
    table = table[table["from"].isin(rates.states) & (table["state"] != "all")]
    shape = 2, len(rates.states), -1
    return {name: table[name].to_numpy().reshape(shape) for name in ("years", "lower", "upper")}


def warns(results, words):
    return any(words in warning for warning in results.warnings)
