"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (2011).

Four random words are a pure function of a counter and a key. The key is the seed, and the counter
is (person, cohort, step // 4, replication), so a life depends on nothing but who lives it.
"""

from microsim_kernels.arrays import Words
from microsim_kernels.compiling import kernel
from microsim_kernels.persons.lanes import LANES, SIGN_FLIP, crossed, load, multiply, spread, store
from microsim_kernels.persons.staging import Array, Value, loop, staged

DRAWS_PER_CALL = 4
#: Persons whose draws are made at a time. They then stay in the processor's first cache.
CHUNK = 512
#: Vectors that take turns. With fewer, the processor waits for its multiplications.
VECTORS_AT_ONCE = 4

# The authors' constants.
_ROUNDS = 10
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_INCREMENTS = 0x9E3779B9, 0xBB67AE85


def _philox(
    persons: Value, cohort: Value, call: Value, replication: Value, seed: Value
) -> list[Value]:
    """The four words of each person. The seed's low word is the first of the key."""
    # `multiply` crosses the lanes, and each pair of words is made from a product of the other pair.
    # So if the first pair starts crossed, it stays so, and the second pair stays in order.
    c0, c1, c2, c3 = crossed(persons), spread(cohort), spread(call), spread(replication)
    for round_number in range(_ROUNDS):
        key0 = spread(seed + round_number * _KEY_INCREMENTS[0])
        key1 = spread((seed >> 32) + round_number * _KEY_INCREMENTS[1])
        high0, low0 = multiply(c0, _MULTIPLIERS[0])
        high1, low1 = multiply(c2, _MULTIPLIERS[1])
        c0, c1, c2, c3 = high1 ^ (c1 ^ key0), low1, high0 ^ (c3 ^ key1), low0
    return [crossed(c0), crossed(c1), c2, c3]


def fill_draws(
    persons: Array,
    size: Value,
    cohort: Value,
    call: Value,
    replication: Value,
    seed: Value,
    draws: Array,
) -> None:
    """Fill `draws[step, person]` for the first `size` persons. Draws have had their `SIGN_FLIP`."""
    with loop(size, by=VECTORS_AT_ONCE * LANES) as person:
        numbers = load(persons + person, VECTORS_AT_ONCE)
        for step, words in enumerate(_philox(numbers, cohort, call, replication, seed)):
            store(draws.row(step) + person, words ^ SIGN_FLIP)


_fill_draws = staged(fill_draws)


@kernel
def draw_repeatedly(
    persons: Words, cohort: int, calls: tuple[int, int], replication: int, seed: int, draws: Words
) -> None:
    """Run the generator alone for a range of calls: its rate is the ceiling of the simulation's."""
    first_call, stop = calls
    for call in range(first_call, stop):
        _fill_draws(persons, len(persons), cohort, call, replication, seed, draws)
