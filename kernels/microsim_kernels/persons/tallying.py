"""What simulated lives add up to, from their `record[call, person]` of words.

A 1 January counts as a year in that day's state, and the one of entry as half a year.
"""

from microsim_kernels.persons.lanes import LANES, load, spread, store, total
from microsim_kernels.persons.staging import (
    BYTE,
    WORD,
    Array,
    Value,
    Variable,
    call,
    loop,
    staged,
    where,
)
from microsim_kernels.persons.thresholds import DEAD

_ONES = 0x01010101


def _sum_of_bytes(counts: Value) -> Value:
    """Of each word, whose bytes must add up to less than 256."""
    words = counts.read_as(WORD)
    words += words >> 16
    return words + (words >> 8) & 255


def _least(left: Value, right: Value) -> Value:
    return where(left < right, left, right)


@staged
def tally_lives(
    record: Array,
    row: Value,
    calls: Value,
    size: Value,
    bounds: Array,
    half_years: Array,
    sums: Array,
) -> None:
    """Fill each person's `half_years` with a code from `bounds[0]` up to `bounds[1]`.

    Add to `sums` their spells there and, for those who get there, the step when they first do.
    """
    lowest, width = (
        spread(bound * _ONES).read_as(BYTE) for bound in (bounds[0], bounds[1] - bounds[0])
    )
    # With AVX-512, LLVM has a slower way of adding what it knows to be 1.
    one = _least(width, width.like(1))
    all_spells, all_onsets = Variable(spread(0)), Variable(spread(0))
    with loop(size, LANES) as at:
        years, spells = Variable(lowest.like(0)), Variable(lowest.like(0))
        onsets, steps = Variable(lowest.like(255)), Variable(spread(0x03020100).read_as(BYTE))
        earlier = Variable(spread(DEAD * _ONES))
        with loop(calls) as row_number:
            codes = (load(record + row_number * row + at).read_as(BYTE) - lowest).read_as(WORD)
            before = call(f"fshl.v{LANES}i32", codes.kind, codes, earlier.value, codes.like(8))
            inside = codes.read_as(BYTE) < width
            arriving = inside & (before.read_as(BYTE) > width - 1)
            years.value = where(inside, years.value + one, years.value)
            spells.value = where(arriving, spells.value + one, spells.value)
            onsets.value = where(inside, _least(onsets.value, steps.value), onsets.value)
            earlier.value, steps.value = codes, steps.value + 4
        onset = onsets.value
        for bits in (16, 8):
            onset = _least(onset, (onset.read_as(WORD) >> bits).read_as(BYTE))
        onset = onset.read_as(WORD) & 255
        store(half_years + at, (_sum_of_bytes(years.value) << 1) - onset.equals(0).to(WORD))
        all_spells.value += _sum_of_bytes(spells.value)
        all_onsets.value += where(onset.equals(255), onset.like(0), onset)
    sums[0] += total(all_spells.value)
    sums[1] += total(all_onsets.value)
