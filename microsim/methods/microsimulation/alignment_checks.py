"""Whether the moves between states give the prevalence that they should.

Moves are aligned by scaling the odds of becoming disabled until they give a target of prevalence.
Some targets are out of reach of any odds. Moves that are not aligned may lead somewhere else
altogether.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import DISABLED, Axes
from microsim.model.model import Model
from microsim.projection.scenario_model import ScenarioModel
from microsim.projection.steady_state import steady_shares
from microsim_kernels.arrays import Floats

#: The gaps that pass without a warning, as shares of the number disabled: that of aligned moves
#: from their target, and that of other moves from the first year's prevalence.
_ALIGNED_TOLERANCE = 0.01
_UNALIGNED_TOLERANCE = 0.1
#: The place of the disabled in the arrays of `_persons`.
_DISABLED = -1


class AlignmentFindings(NamedTuple):
    #: For each aligned scenario, the number of cells whose target was out of reach.
    unaligned_cells: dict[str, int]
    warnings: list[str]


def _persons(axes: Axes, sizes: Floats, shares: Floats) -> Floats:
    """`[year, state]`, and then the disabled, from `shares[group, year, sex, age, state]`."""
    without_total = axes.membership[:-1]
    persons: Floats = np.einsum("gtsa,gtsai->ti", sizes, shares) @ without_total.T
    return persons


def _worst_miss(axes: Axes, reached: Floats, target: Floats) -> str | None:
    """Words for the largest gap between two arrays of `_persons`, unless it is small."""
    misses = np.abs(reached - target)
    # Where nobody is to be disabled, any miss that rounds to a person is large.
    gaps = ratio(misses, target[:, _DISABLED, None], if_empty=np.where(misses >= 0.5, np.inf, 0.0))
    year, state = np.unravel_index(gaps.argmax(), gaps.shape)
    # With two states, each misses by as much as the disabled do, and it is those who are named.
    if np.isclose(gaps[year, _DISABLED], gaps[year, state], rtol=1e-6, atol=0):
        state = np.intp(axes.reported_states.index(DISABLED))
    if gaps[year, state] <= _ALIGNED_TOLERANCE:
        return None
    when = f" in {axes.years[year]}" if len(gaps) > 1 else ""
    gap = gaps[year, state]
    size = f", a gap of {gap:.1%} of the disabled" if np.isfinite(gap) else ""
    return (
        f"{reached[year, state]:,.0f} {axes.reported_states[state]}{when} for a target of "
        f"{target[year, state]:,.0f}{size}. At some ages no rate of onset gives that prevalence: "
        "it falls faster than deaths and recoveries allow, or rises faster than the moves do. "
        "Allow more of those, or smooth the prevalence"
    )


def _first_year_warnings(model: Model) -> Iterator[str]:
    """Hold the first year's prevalence against that which its moves would give in the end."""
    axes, population = model.axes, model.population[:, :1]
    steady = _persons(axes, population, steady_shares(model)[:, None])
    given = _persons(axes, population, model.prevalence[:, None])
    if model.aligns_prevalence:
        if miss := _worst_miss(axes, steady, given):
            yield f"the aligned moves cannot hold the first year's prevalence: they lead to {miss}"
        return
    steady_disabled, given_disabled = steady[0, _DISABLED], given[0, _DISABLED]
    if abs(steady_disabled - given_disabled) > _UNALIGNED_TOLERANCE * given_disabled:
        yield (
            f"the transitions and the prevalence disagree: the prevalence has "
            f"{given_disabled:,.0f} disabled people in {axes.years[0]}, and the transitions would "
            f"in time give the same population {steady_disabled:,.0f}. The projection drifts "
            "towards the second. To hold it to the first, set alignment.prevalence = true"
        )


def check_alignment(
    model: Model, scenario_models: Mapping[str, ScenarioModel]
) -> AlignmentFindings:
    unaligned_cells = {}
    warnings = []
    for name, scenario_model in scenario_models.items():
        aligned = scenario_model.aligned()
        if aligned is None:
            continue
        is_bounded = aligned.among.bounded_moves
        assert is_bounded is not None
        # Nobody is carried past the last age, so its target does not count.
        unaligned_cells[name] = int(is_bounded[..., :-1].sum())
        path = scenario_model.path() if unaligned_cells[name] else None
        if path is None:
            continue
        reached = _persons(model.axes, aligned.sizes, aligned.shares)
        target = _persons(model.axes, aligned.sizes, path)
        if miss := _worst_miss(model.axes, reached, target):
            warnings.append(f"scenario {name} misses its path of prevalence: it has {miss}")
    # A scenario with a path follows it, wherever the first year's moves would lead.
    if not all(scenario_model.scenario.has_path for scenario_model in scenario_models.values()):
        warnings += _first_year_warnings(model)
    return AlignmentFindings(unaligned_cells, warnings)
