"""What a replication draws before it simulates persons.

Released streams never change, so each kind of draw has a stream of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from microsim.model.model import Model
from microsim.model.transitions import Transitions
from microsim.model.trend import Outlook
from microsim_kernels.arrays import Floats

#: The parameters whose levels open a replication's main stream, in its order. The errors of the
#: transitions follow them there.
_IN_MAIN_STREAM = (
    "survival_gains",
    "stay_autonomous",
    "entrant_improvement",
    "life_expectancy_shift",
)
_IN_PARAMETERS_STREAM = ("prevalence_trend", "relative_mortality", "recovery")
#: A level stays this far from 0 and 1, where a normal law has no quantile.
_MARGIN = 1e-12
#: In the log of death rates, a year. docs/uncertainty.md says which past errors they cover.
_PACE_SD, _STEP_SD = 0.008, 0.025


class Stream(IntEnum):
    """A replication's streams of random numbers, besides its main one."""

    PARAMETERS = 1
    TREND = 2
    HISTORIES = 3
    MORTALITY = 4


def generator(seed: int, replication: int, stream: Stream | None = None) -> np.random.Generator:
    """One of a replication's streams; by default, the main one."""
    key = () if stream is None else (int(stream),)
    return np.random.default_rng(np.random.SeedSequence([seed, replication], spawn_key=key))


@dataclass(frozen=True, eq=False)
class Draw:
    """Values for what is uncertain. Scenarios share them."""

    transitions: Transitions
    #: A level of probability for each parameter. One that is not here is at its median.
    levels: Mapping[str, float] = field(default_factory=dict)
    #: The future of each of `Model.trends`. One that is not here follows its mean.
    outlooks: Mapping[str, Outlook] = field(default_factory=dict)
    #: `[year]`: the log of the factor on all death rates, to a year past the last, if it is drawn.
    mortality: Floats | None = None


def draw_parameters(
    model: Model, seed: int, replication: int, *, later: bool = True, mortality: bool = False
) -> Draw:
    """A replication's draw, with that of future `mortality` if it is asked for.

    A study that gives no distribution can do without `later`, the parameters that have a stream
    to themselves. Starting a stream is a fair part of a quick draw's time.
    """
    main_stream = generator(seed, replication)
    levels = _levels(_IN_MAIN_STREAM, main_stream)
    if later:
        levels |= _levels(_IN_PARAMETERS_STREAM, generator(seed, replication, Stream.PARAMETERS))

    transitions = model.transitions
    if transitions.errors is not None:
        transitions = transitions.drawn(main_stream.standard_normal(len(transitions.errors)))
    elif model.template and model.template.uncertain:
        transitions = replace(transitions, given=model.template.matrices(levels))

    # Each trend starts the stream afresh. A state's future then does not depend on which others are
    # fitted, and the states rise and fall together, as a change in health would have them.
    path_years = len(model.axes.years) + 1
    outlooks = {
        whose: trend.outlook(path_years, generator(seed, replication, Stream.TREND))
        for whose, trend in model.trends.items()
    }
    log_factors = None
    if mortality:
        log_factors = _log_factors(path_years, generator(seed, replication, Stream.MORTALITY))
    return Draw(transitions, levels, outlooks, log_factors)


def _log_factors(years: int, random: np.random.Generator) -> Floats:
    """An error in the pace at which mortality falls, and a random walk, both from 0."""
    error_in_pace = _PACE_SD * random.standard_normal()
    steps = _STEP_SD * random.standard_normal(years - 1)
    return np.append(0.0, (error_in_pace + steps).cumsum())


def _levels(names: tuple[str, ...], random: np.random.Generator) -> dict[str, float]:
    """A level of probability for each parameter."""
    uniforms = random.random(len(names)).tolist()
    return {
        name: min(max(uniform, _MARGIN), 1 - _MARGIN)
        for name, uniform in zip(names, uniforms, strict=True)
    }
