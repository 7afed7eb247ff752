"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (2011).

Four random words are a pure function of a counter and a key. The key is the seed, and the counter
is (person, cohort, step // 4, replication), so a life depends on nothing but who lives it.
"""

from microsim_kernels.arrays import Words
from microsim_kernels.compiling import kernel
from microsim_kernels.persons.lanes import LANES, SIGN, crossed, load, multiply, spread, store
from microsim_kernels.persons.staging import Array, Value, loop, staged

DRAWS_PER_CALL = 4
#: Persons whose draws are made at a time. They then stay in the processor's first cache.
CHUNK = 512
#: Vectors that take turns. With fewer, the processor waits for its multiplications.
_VECTORS = 4


def _philox(persons: Value, others: list[Value], seed: Value) -> list[Value]:
    """The four words of each person. The seed's low word is the first of the key."""
    # Each pair of words is made from a product of the other pair, so the first two stay crossed.
    c0, (c1, c2, c3) = crossed(persons), map(spread, others)
    for turn in range(10):
        key0, key1 = spread(seed + turn * 0x9E3779B9), spread((seed >> 32) + turn * 0xBB67AE85)
        (high0, low0), (high1, low1) = multiply(c0, 0xD2511F53), multiply(c2, 0xCD9E8D57)
        c0, c1, c2, c3 = high1 ^ (c1 ^ key0), low1, high0 ^ (c3 ^ key1), low0
    return [crossed(c0), crossed(c1), c2, c3]


@staged
def fill_draws(
    persons: Array,
    size: Value,
    cohort: Value,
    call: Value,
    replication: Value,
    seed: Value,
    draws: Array,
) -> None:
    """Fill `draws[4, CHUNK]` for the first `size` persons, with their `SIGN` flipped."""
    with loop(size, _VECTORS * LANES) as at:
        words = _philox(load(persons + at, _VECTORS), [cohort, call, replication], seed)
        for step, word in enumerate(words):
            store(draws + step * CHUNK + at, word ^ SIGN)


@kernel
def draw_repeatedly(
    persons: Words, cohort: int, calls: tuple[int, int], replication: int, seed: int, draws: Words
) -> None:
    """Run the generator alone: its rate is the ceiling of the simulation's."""
    for call in range(calls[0], calls[1]):
        fill_draws(persons, len(persons), cohort, call, replication, seed, draws)
