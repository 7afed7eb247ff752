"""What a replication draws before it simulates persons.

Released streams never change, so each kind of draw has a stream of its own.
"""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from microsim.model.laws import Levels
from microsim.model.model import Model
from microsim.model.template import Template
from microsim.model.trend import Outlook
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.arguments import GivenChances

#: The names of what is drawn as a whole, and not as one number.
TREND, MORTALITY, TRANSITIONS = "trend", "mortality", "inputs.transition_errors"
WHOLES = (TREND, MORTALITY, TRANSITIONS)

#: The parameters whose levels open a replication's main stream, in its order. The errors of the
#: transitions follow them there.
_IN_MAIN_STREAM = (
    "survival_gains",
    "stay_autonomous",
    "entrant_improvement",
    "life_expectancy_shift",
)
_IN_PARAMETERS_STREAM = ("prevalence_trend", "alignment.relative_mortality", "alignment.recovery")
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
    #: Any other name has a stream of its own, with one number for each replication.
    NAMED = 5


def generator(seed: int, replication: int, stream: Stream | None = None) -> np.random.Generator:
    """One of a replication's streams; by default, the main one."""
    key = () if stream is None else (int(stream),)
    sequence = np.random.SeedSequence([seed, replication], spawn_key=key)
    return np.random.Generator(np.random.PCG64(sequence))


@dataclass(frozen=True, eq=False)
class Draws:
    """Values for what is uncertain, by `[draw]`. Scenarios share them.

    Whatever is not here has its central value, so `Draws()` is the expected projection's.
    """

    levels: Levels = field(default_factory=dict)
    transitions: GivenChances | None = None
    #: `[draw, …]`: `Model.durations`, if they follow from those transitions.
    durations: Floats | None = None
    #: The futures of each of `Model.trends`.
    outlooks: Mapping[str, Outlook] = field(default_factory=dict)
    #: `[draw, year]`: the log of the factor on all death rates, to a year past the last.
    mortality: Floats | None = None


def at_levels(model: Model, levels: Levels) -> Draws:
    """Draws of single numbers alone, with any transitions that follow from them."""
    template = model.template
    if template is None or all(assumed.draw not in levels for assumed in template.assumed()):
        return Draws(levels)
    return Draws(levels, model.transitions.chances_from(template.matrices(levels)))


def with_template(model: Model, template: Template) -> Draws:
    """The central values, but for transitions that are made from another template."""
    return Draws(transitions=model.transitions.chances_from(template.matrices({})))


def draw_levels(seed: int, replications: range, names: Collection[str]) -> Levels:
    """Those of some single numbers. No name's levels depend on which others are asked for."""
    levels: dict[str, Floats] = {}
    for stream, in_it in ((None, _IN_MAIN_STREAM), (Stream.PARAMETERS, _IN_PARAMETERS_STREAM)):
        if any(name in names for name in in_it):
            rows = [generator(seed, number, stream).random(len(in_it)) for number in replications]
            levels.update(zip(in_it, np.transpose(rows), strict=True))
    for name in names:
        if name not in levels:
            levels[name] = _named_levels(seed, replications, name)
    return {name: levels[name].clip(_MARGIN, 1 - _MARGIN) for name in names}


def _named_levels(seed: int, replications: range, name: str) -> Floats:
    name_as_number = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
    sequence = np.random.SeedSequence(seed, spawn_key=(int(Stream.NAMED), name_as_number))
    from_the_first = np.random.PCG64(sequence).advance(replications.start)
    return np.random.Generator(from_the_first).random(len(replications))


def draw_parameters(model: Model, seed: int, replications: range, names: Collection[str]) -> Draws:
    """The draws of some consecutive replications. Only what has these `names` is drawn."""
    levels = draw_levels(seed, replications, [name for name in names if name not in WHOLES])
    transitions = at_levels(model, levels).transitions
    if TRANSITIONS in names:
        drawn = model.transitions.drawn(_errors(model, seed, replications))
        transitions = model.transitions.chances_from(drawn)

    def generators(stream: Stream) -> list[np.random.Generator]:
        return [generator(seed, number, stream) for number in replications]

    path_years = len(model.years) + 1
    outlooks = {}
    if TREND in names:
        # Each trend starts the stream afresh. A state's future then does not depend on which others
        # are fitted, and the states rise and fall together, as a change in health would have them.
        for whose, trend in model.trends.items():
            outlooks[whose] = trend.outlook(path_years, generators(Stream.TREND))
    log_factors = None
    if MORTALITY in names:
        log_factors = _log_factors(path_years, generators(Stream.MORTALITY))
    return Draws(levels, transitions, outlooks=outlooks, mortality=log_factors)


def _errors(model: Model, seed: int, replications: range) -> Floats:
    """`[draw, component]`: standard normals, for the errors of the transitions."""
    assert model.transitions.errors is not None
    normals = []
    for number in replications:
        main_stream = generator(seed, number)
        main_stream.random(len(_IN_MAIN_STREAM))
        normals.append(main_stream.standard_normal(len(model.transitions.errors)))
    return np.array(normals)


def _log_factors(years: int, randoms: list[np.random.Generator]) -> Floats:
    """An error in the pace at which mortality falls, and a random walk, both from 0."""
    normals = np.array([random.standard_normal(years) for random in randoms])
    log_factors = np.zeros(normals.shape)
    log_factors[:, 1:] = (_PACE_SD * normals[:, :1] + _STEP_SD * normals[:, 1:]).cumsum(axis=1)
    return log_factors
