"""Which saved amount is which, when a study is resumed with its amounts in another order.

The order of `[amounts.NAME]` tables makes no difference to a study's fingerprint, yet a checkpoint
has the amounts by position, without their names. So they are recognised by their values, in a few
saved replications that are worked out again.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim.simulation.result_kinds import AMOUNTS, LATER_AMOUNTS
from microsim_kernels.arrays import Floats

#: The arrays whose last axis is the amount.
_BY_AMOUNT = [prefix + kind.name for kind in (AMOUNTS, LATER_AMOUNTS) for prefix in ("", GIVEN)]
#: Another processor or library may round differently, by far less than this share.
_ROUNDING = 1e-9


def agree(saved: Floats, again: Floats) -> bool:
    """Whether two arrays are the same but for rounding."""
    if saved.shape != again.shape:
        return False
    largest = np.nan_to_num(np.abs(again)).max(initial=0)
    return np.allclose(saved, again, rtol=_ROUNDING, atol=_ROUNDING * largest, equal_nan=True)


def _by_amount(replications: Iterable[ResultArrays]) -> Floats:
    """`[amount, value]`: all that these replications say of each amount."""
    tables = [
        arrays[name].reshape(-1, arrays[name].shape[-1])
        for arrays in replications
        for name in _BY_AMOUNT
        if name in arrays
    ]
    return np.concatenate(tables).T


def _split(positions: list[int], amounts: Floats) -> list[list[int]]:
    """Sort some positions into sets whose `amounts[position]` agree."""
    sets: list[list[int]] = []
    for position in positions:
        for members in sets:
            if agree(amounts[position], amounts[members[0]]):
                members.append(position)
                break
        else:
            sets.append([position])
    return sets


def telling_replications(saved: Sequence[ResultArrays]) -> list[int]:
    """The numbers of a few replications that tell apart all the amounts that ever differ.

    Two amounts for a rare state may both be 0 in the first replications, and differ only later.
    """
    if AMOUNTS.name not in saved[0]:
        return []
    every_amount = list(range(saved[0][AMOUNTS.name].shape[-1]))
    alike_so_far = [every_amount]
    numbers = []
    for number, arrays in enumerate(saved):
        if len(alike_so_far) == len(every_amount):
            break
        amounts = _by_amount([arrays])
        finer = [part for positions in alike_so_far for part in _split(positions, amounts)]
        if len(finer) > len(alike_so_far):
            numbers.append(number)
            alike_so_far = finer
    return numbers


def saved_positions(
    saved: Sequence[ResultArrays], again: Sequence[ResultArrays]
) -> list[int] | None:
    """Where each amount of `again` is in `saved`, or None if one is not there.

    Both are the same replications. Each amount is compared on its own scale, or a large one would
    hide the difference between two small ones.
    """
    saved_amounts = _by_amount(saved)
    unclaimed = list(range(len(saved_amounts)))
    positions = []
    for amount in _by_amount(again):
        matches = [position for position in unclaimed if agree(saved_amounts[position], amount)]
        if not matches:
            return None
        # If several match, they are alike in every saved replication, and any will do.
        positions.append(matches[0])
        unclaimed.remove(matches[0])
    return positions


def with_amounts_at(positions: list[int], arrays: ResultArrays) -> ResultArrays:
    """A replication's arrays, with their amounts taken from these positions."""
    return {
        name: array.take(positions, axis=-1) if name in _BY_AMOUNT else array
        for name, array in arrays.items()
    }
