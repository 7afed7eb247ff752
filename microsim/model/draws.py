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

#: The parameters that share the first stream with the transitions' errors, in its order.
_FIRST = ("survival_gains", "stay_autonomous", "entrant_improvement", "life_expectancy_shift")
_LATER = ("prevalence_trend", "relative_mortality", "recovery")


class Stream(IntEnum):
    PARAMETERS = 1
    TREND = 2
    HISTORIES = 3


def generator(seed: int, replication: int, stream: Stream | None = None) -> np.random.Generator:
    key = (int(stream),) if stream else ()
    return np.random.default_rng(np.random.SeedSequence([seed, replication], spawn_key=key))


@dataclass(frozen=True, eq=False)
class Draw:
    """Values for what is uncertain. Scenarios share them."""

    transitions: Transitions
    #: A level of probability for each parameter. One that is not here is at its median.
    levels: Mapping[str, float] = field(default_factory=dict)
    #: The fitted trend's future, or None for its mean.
    outlook: Outlook | None = None


def draw_parameters(model: Model, seed: int, replication: int, *, later: bool = True) -> Draw:
    """Without `later`, the parameters of the second stream stay at their medians, to save time."""
    random = generator(seed, replication)
    uniforms = random.random(len(_FIRST)).tolist()
    if later:
        uniforms += generator(seed, replication, Stream.PARAMETERS).random(len(_LATER)).tolist()
    named = zip(_FIRST + _LATER, uniforms, strict=False)
    levels = {name: min(max(level, 1e-12), 1 - 1e-12) for name, level in named}
    transitions, outlook = model.transitions, None
    if transitions.errors is not None:
        transitions = transitions.drawn(random.standard_normal(len(transitions.errors)))
    elif model.template and model.template.uncertain:
        transitions = replace(transitions, given=model.template.matrices(levels))
    if model.trend:
        random = generator(seed, replication, Stream.TREND)
        outlook = model.trend.outlook(len(model.axes.years), random)
    return Draw(transitions, levels, outlook)
