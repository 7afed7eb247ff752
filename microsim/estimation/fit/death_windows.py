"""The time within which a dated death happened, and how much of it lies in each step.

A link's `blur` is the number of its ends that are known only to the year. With none, the window is
about a day long. With one it is a year long and flat, and with both it is a triangle of two years.
Times are years from the start of the link.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.estimation.panel.deaths import FOUND
from microsim_kernels.arrays import Flags, Floats, Integers

#: In continuous time, a death with an exact date is one within this part of a year, about a day.
_INSTANT = 0.002
#: However early a death is said to be, a blurred window reaches this far past the last row alive.
_LEAST_REACH = 0.02
#: A window keeps this much of its weight after the last wave. Without it, a death that came after
#: an unusually long gap would be impossible, and the panel would be refused.
_AFTER_THE_WAVES = 1e-3
#: A time that passes a whole number by this little does so by rounding, and starts no new step.
_ROUNDING = 1e-6


def whole_steps(years: Floats) -> Integers:
    """The number of steps of at most a year that cover each time."""
    steps: Integers = np.ceil(years - _ROUNDING).astype(np.int64)
    return steps


@dataclass(frozen=True, eq=False)
class DeathWindows:
    """All are `[link]`. The times mean something only where `is_dated`."""

    #: Whether the link ends with a death that has a date, as against one that a wave found.
    is_dated: Flags
    blurs: Integers
    opens: Floats
    middles: Floats
    closes: Floats

    def shares(
        self, links: Integers, starts: Floats, ends: Floats, waves: tuple[float, ...]
    ) -> Floats:
        """`[step]`: the share of its link's window that lies in each step.

        `waves` are equally likely times of the next interview. If there are any, a blurred death
        is known to have come before it.
        """
        middles, blurs = self.middles[links], self.blurs[links]
        ends = np.minimum(ends, self.closes[links])

        def share_until(wave: float) -> Floats:
            by_start = _share_before(np.minimum(starts, wave), middles, blurs)
            by_end = _share_before(np.minimum(ends, wave), middles, blurs)
            return by_end - by_start

        whole_share = share_until(np.inf)
        if not waves:
            return whole_share
        before_wave = sum(share_until(wave) for wave in waves) / len(waves)
        return np.where(blurs > 0, before_wave + _AFTER_THE_WAVES * whole_share, whole_share)


def _share_before(times: Floats, middles: Floats, blurs: Integers) -> Floats:
    """The share of each window that lies before a time."""
    past_middle = times - middles
    flat_length = np.where(blurs > 0, 1, _INSTANT)
    of_flat = np.clip(past_middle / flat_length + 0.5, 0, 1)
    within = np.clip(past_middle, -1, 1)
    of_triangle = 0.5 + within - within * np.abs(within) / 2
    return np.where(blurs == 2, of_triangle, of_flat)


def death_windows(links: pd.DataFrame, continuous: bool) -> DeathWindows:
    blurs = links["blur"].to_numpy()
    is_dated = (links["possible"].to_numpy() == 0) & (blurs != FOUND)
    is_blurred = blurs > 0
    half_lengths = np.where(is_blurred, blurs / 2, _INSTANT / 2)
    earliest_middles = np.where(is_blurred, _LEAST_REACH - half_lengths, half_lengths)
    middles = np.maximum(links["gap"].to_numpy(), earliest_middles)
    if not continuous:
        # All that yearly steps can use of an exact date is the step that it falls in.
        middles = np.where(is_blurred, middles, whole_steps(middles) - 0.5)
        half_lengths = np.where(is_blurred, half_lengths, 0.5)
    opens = np.maximum(middles - half_lengths, 0)
    return DeathWindows(is_dated, blurs, opens, middles, closes=middles + half_lengths)
