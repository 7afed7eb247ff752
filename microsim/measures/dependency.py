"""Karakaya's (2009) projection of prevalence from an assumption on years in dependency (EVD).

Arrays are `[..., year, sex, age]`, with ages on 1 January.
"""

import numpy as np
from numpy.typing import NDArray

from microsim.model.axes import Floats
from microsim.model.sullivan import expected_years


def target_years(rule: str, q: Floats, prevalence: Floats) -> Floats:
    """The EVD that a rule sets at each exact age, from the first year's `prevalence`."""
    total = expected_years(q)
    start = expected_years(q[..., :1, :, :], prevalence)
    growth = np.divide(
        total, total[..., :1, :, :], out=np.ones_like(total), where=total[..., :1, :, :] > 0
    )
    if rule == "proportional":
        return start * growth
    if rule == "constant":
        return start * np.ones_like(growth)
    progress = np.linspace(0, 1, q.shape[-3])[:, None, None]
    shrunk: Floats = start * np.maximum(1 - (growth[..., -1:, :, :] - 1) / 2, 0) ** progress
    return shrunk


def solve_prevalence(q: Floats, target: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The prevalence that gives the target EVD, and where it had to stop at 0 or 1.

    It is solved back from the oldest age. Each age takes the years ahead as they turned out, so a
    bound at one age leaves the target met at younger ones.
    """
    q = np.broadcast_to(q, target.shape)
    prevalence, bounded = np.empty(target.shape), np.empty(target.shape, bool)
    ahead = np.zeros(target.shape[:-1])
    for age in reversed(range(q.shape[-1])):
        survival = np.maximum(1 - q[..., max(age - 1, 0)], 1e-12)
        later = (1 - q[..., age]) * ahead
        wanted = target[..., age] * (1 + survival) / (2 * survival) - later
        prevalence[..., age] = np.clip(wanted, 0, 1)
        bounded[..., age] = np.abs(wanted - prevalence[..., age]) > 1e-9
        ahead = prevalence[..., age] + later
    return prevalence, bounded
