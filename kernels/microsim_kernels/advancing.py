"""Four years of some persons' lives, in vector registers.

A person's *word* has their codes in the four steps of the last call for draws, the earliest in the
lowest byte. The next code is found by bisection among the outcomes of the last one's stage.
"""

from microsim_kernels.lanes import (
    AVX2,
    AVX512,
    ENTRIES,
    LANES,
    gather,
    load,
    over,
    pick,
    spread,
    store,
    store_kept,
    total,
)
from microsim_kernels.philox import CHUNK, DRAWS_PER_CALL
from microsim_kernels.staging import (
    BYTE,
    LONG,
    WORD,
    Array,
    Value,
    Variable,
    branch,
    call,
    loop,
    number,
    staged,
    where,
)
from microsim_kernels.thresholds import DEAD, DISABLED

#: Vectors that take turns.
VECTORS = 4 if AVX512 else 2
#: With more lookups in registers than this, one in memory is quicker.
_PICKS = 12 if AVX512 else 8


def _entered(table: Array, stages: int, draw: Value) -> Value:
    codes = table + (stages + 1)
    found = Variable(Value(*spread(codes[0]).parts * len(draw.parts)))
    with loop(stages) as stage:
        passed = over(draw, spread(table[stage]))
        found.value = where(passed, spread(codes[stage + 1]), found.value)
    return found.value


def _moved(table: Array, stages: int, depth: int, last: Value, draw: Value) -> Value:
    """The code that follows `last`, in the lowest byte."""
    columns = stages + 1
    # Where the living just fill the registers, the dead are not looked up: they keep their bit.
    filled = stages & stages - 1 == 0 and stages >= (4 if AVX2 else ENTRIES)
    entries = stages if filled else columns
    # Each choice so far: where it went on, and by how many rows.
    choices: list[tuple[Value, int]] = []

    def look_up(row: int, choices: list[tuple[Value, int]]) -> Value:
        if 2 ** len(choices) * -(-entries // ENTRIES) > _PICKS:
            index = last & DISABLED - 1
            for passed, rows in choices:
                index = where(passed, index + rows * columns, index)
            return gather(table + row * columns, index)
        if not choices:
            return pick(table + row * columns, entries, last)
        *earlier, (passed, rows) = choices
        return where(passed, look_up(row + rows, earlier), look_up(row, earlier))

    for level in reversed(range(depth)):
        choices.append((over(draw, look_up(2**level - 1, choices)), 2**level))
    found = look_up(2**depth - 1, [(passed, rows // 4) for passed, rows in choices[:-2]])
    for passed, rank in choices[-2:]:
        found = where(passed, found >> 8 * rank, found)
    return found | last & DEAD if filled else found


@staged
def advance(
    stages: int,
    depth: int,
    tables: Array,
    codes: Array,
    entering: Value,
    size: Value,
    draws: Array,
    words: Array,
    tallies: Array,
) -> None:
    """Take `words` through four tables, and count them in the bytes of `tallies[stage, lane]`."""
    length = (2**depth - 1 + 2**depth // 4) * (stages + 1)
    wanted = [spread(codes[stage] * 0x01010101).read_as(BYTE) for stage in range(stages)]
    counts = [Variable(load(tallies + stage * LANES).read_as(BYTE)) for stage in range(stages)]
    vectors = VECTORS if depth < 4 else 1
    with loop(size, vectors * LANES) as at:
        word = load(words + at, vectors)
        first, draw = Variable(word >> 24), load(draws + at, vectors)
        with branch(entering > 0) as (then, otherwise):
            with then:
                entered = _entered(tables, stages, draw)
                first.value = where(first.value < DEAD, entered, first.value)
            with otherwise:
                first.value = _moved(tables, stages, depth, first.value, draw)
        last = first.value
        word = last << 24
        for step in range(1, DRAWS_PER_CALL):
            draw = load(draws + step * CHUNK + at, vectors)
            last = _moved(tables + step * length, stages, depth, last, draw)
            word = call(f"fshr.v{LANES}i32", word.kind, last, word, word.like(8))
        store(words + at, word)
        for count, code in zip(counts, wanted, strict=True):
            for vector in word.read_as(BYTE):
                count.value += vector.equals(code).to(BYTE)
    for stage, count in enumerate(counts):
        store(tallies + stage * LANES, count.value.read_as(WORD))


@staged
def take_tally(tally: Array) -> Value:
    """Empty a stage's tally, and return its four steps' counts in 16 bits each."""
    counts = load(tally)
    store(tally, spread(0))
    even, odd = total(counts & 0x00FF00FF), total(counts >> 8 & 0x00FF00FF)
    return even & 0xFFFF | (odd & 0xFFFF) << 16 | even >> 16 << 32 | odd >> 16 << 48


@staged
def drop_dead(size: Value, scenarios: Value, row: Value, persons: Array, words: Array) -> Value:
    """Close the ranks over those who are dead in every row of `words`; return how many are left."""
    kept = Variable(number(0))
    with loop(size, LANES) as at:
        first = load(words + at)
        common = Variable(first)
        with loop(scenarios - 1) as other:
            common.value &= load(words + (other + 1) * row + at)
        keep, end = common.value < DEAD << 24, kept.value
        kept.value = end + store_kept(persons + end, load(persons + at), keep)
        store_kept(words + end, first, keep)
        with loop(scenarios - 1) as other:
            own = words + (other + 1) * row
            store_kept(own + end, load(own + at), keep)
    return kept.value.to(LONG)
