"""From a block's record to each person's stages, and from those to what a life costs."""

from typing import NamedTuple

from microsim_kernels.arrays import Bytes, Floats, Words
from microsim_kernels.compiling import kernel
from microsim_kernels.persons.philox import DRAWS_PER_CALL
from microsim_kernels.persons.words import BITS_IN_BYTE, DEAD, STAGE_BITS


@kernel
def read_record(record: Words, stages: int, histories: Bytes) -> None:
    """Fill `histories[scenario, person, step]` from `record[scenario, call, person]`.

    Death is written as the stage after the last.
    """
    scenarios, persons, steps = histories.shape
    for scenario in range(scenarios):
        for step in range(steps):
            call, byte = divmod(step, DRAWS_PER_CALL)
            packed_codes = record[scenario, call]
            for person in range(persons):
                code = packed_codes[person] >> (byte * BITS_IN_BYTE)
                histories[scenario, person, step] = stages if code & DEAD else code & STAGE_BITS


class PresentValues(NamedTuple):
    """`[person]`: what a life is worth at entry."""

    cost: Floats
    #: The costs that come after the cap has been reached.
    cost_past_cap: Floats
    #: A premium of 1 a year.
    annuity: Floats


@kernel
def value_lives(
    histories: Bytes,
    costs: Floats,
    factors: Floats,
    annuity: Floats,
    cap: float,
    values: PresentValues,
) -> None:
    """Fill `values` for the lives in `histories[person, step]`.

    `costs` and `annuity` are `[step, stage or death]`. Costs count towards the cap as they are,
    and towards present values times `factors[step]`.
    """
    dead = costs.shape[1] - 1
    persons, steps = histories.shape
    for person in range(persons):
        spent = worth = worth_past_cap = premiums = 0.0
        for step in range(steps):
            stage = histories[person, step]
            if stage == dead:
                break
            cost = costs[step, stage]
            spent += cost
            past_cap = min(cost, max(spent - cap, 0.0))
            worth += cost * factors[step]
            worth_past_cap += past_cap * factors[step]
            premiums += annuity[step, stage]
        values.cost[person] = worth
        values.cost_past_cap[person] = worth_past_cap
        values.annuity[person] = premiums
