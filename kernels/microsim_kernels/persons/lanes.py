"""Vectors of 32-bit words: all that differs between the forms of the kernel.

With AVX-512 or AVX2, a lookup and the removal of lanes are single instructions. The portable form
spells them in operations that SSE2 and NEON both have. All forms give the same results.
"""

import platform
from collections.abc import Callable
from typing import TypeAlias

import numba
from llvmlite import binding, ir
from numba.core import cgutils

from microsim_kernels.persons.staging import (
    BYTE,
    LONG,
    WORD,
    Array,
    Value,
    call,
    code,
    each,
    number,
    where,
)


def _features() -> set[str]:
    """Those of the processor that Numba compiles for, as in "+avx2". Its settings come first."""
    if numba.config.CPU_FEATURES is not None:
        return set(numba.config.CPU_FEATURES.split(","))
    if not numba.config.ENABLE_AVX:
        return set()
    try:
        return set(binding.get_host_cpu_features().flatten().split(","))
    except RuntimeError:
        # LLVM cannot ask every operating system. The portable form runs anywhere.
        return set()


_FEATURES = _features()
AVX512 = {"+avx512f", "+avx512bw"} <= _FEATURES
AVX2 = "+avx2" in _FEATURES and not AVX512
_X86 = platform.machine().lower() in ("x86_64", "amd64")
FORM = "AVX-512" if AVX512 else "AVX2" if AVX2 else "portable"
LANES = 16 if AVX512 else 8 if AVX2 else 4
#: The entries that one instruction chooses among. A `lookup` may read this far past its table.
ENTRIES = 32 if AVX512 else 8 if AVX2 else 1
#: With more such instructions than this for a row of outcomes, one person at a time is quicker.
LOOKUPS = 32 if AVX512 else 8 if _X86 else 16
#: AVX2 compares only signed numbers, so draws and thresholds both have this bit flipped.
SIGN = 2**31 if AVX2 else 0

_VECTOR = ir.VectorType(WORD, LANES)
#: The middle two of every four lanes, swapped.
_CROSSED = [lane + (0, 1, -1, 0)[lane % 4] for lane in range(LANES)]

#: From the low bits of an index to an entry of a table.
Lookup: TypeAlias = Callable[[Value], Value]


def load(array: Array, vectors: int = 1, lanes: int = LANES) -> Value:
    """The array's first vectors."""
    kind = ir.VectorType(WORD, lanes).as_pointer()
    starts = (code().bitcast((array + one * lanes).pointer, kind) for one in range(vectors))
    return Value(*(code().load(start, align=4) for start in starts))


def store(array: Array, words: Value) -> None:
    for one, part in enumerate(words.parts):
        start = code().bitcast((array + one * LANES).pointer, part.type.as_pointer())
        code().store(part, start, align=4)


def constants(words: list[int], length: int = 2 * LANES) -> Array:
    """A table that is part of the code, filled up with zeros."""
    table = ir.ArrayType(WORD, length)(words + [0] * (length - len(words)))
    held = cgutils.global_constant(code(), code().module.get_unique_name("constants"), table)
    return Array(code().bitcast(held, WORD.as_pointer()))


def shuffle(first: Value, second: Value, order: list[int]) -> Value:
    """Lanes of two vectors, numbered as if they were one."""
    indices = ir.VectorType(WORD, len(order))(order)
    return each(lambda *both: code().shuffle_vector(*both, indices), first, second)


def spread(word: Value | int) -> Value:
    """A number's low word in every lane."""
    first = Value(code().insert_element(_VECTOR(None), *number(word).to(WORD).parts, WORD(0)))
    return shuffle(first, first, [0] * LANES)


def over(left: Value, right: Value) -> Value:
    """`left > right`, for words whose `SIGN` is flipped."""
    return left.over_if_signed(right) if SIGN else left > right


def turned(index: Value, draw: Value, threshold: Value) -> Value:
    """For one person: twice the index, and 1 more if the draw is over the threshold."""
    passed = over(draw, threshold)
    if not _X86 or SIGN:
        return index + index + passed.to(LONG)
    # LLVM does not see that adding the carry of the comparison saves three instructions in five.
    added = call(
        "x86.addcarry.64", ir.LiteralStructType([BYTE, LONG]), passed.to(BYTE), index, index
    )
    return each(lambda both: code().extract_value(both, 1), added)


def negative(words: Value) -> Value:
    """Whether the highest bit is set."""
    return words.like(0).over_if_signed(words)


def multiply(words: Value, factor: int) -> tuple[Value, Value]:
    """The high and the low word of each product, with their lanes `crossed`."""
    if not _X86:
        # Were these shifted and cut, LLVM would widen the operations that follow them too.
        product, low = (words.to(LONG) * factor).read_as(WORD), list(range(0, 2 * LANES, 2))
        return shuffle(product, product, [lane + 1 for lane in low]), shuffle(product, product, low)
    # x86 multiplies every other lane, and one instruction takes two lanes from each of two vectors.
    pairs = words.read_as(LONG)
    even, odd = ((half * factor).read_as(WORD) for half in (pairs & 2**32 - 1, pairs >> 32))
    low = [lane - lane % 2 + lane % 2 * LANES for lane in _CROSSED]
    return shuffle(even, odd, [lane + 1 for lane in low]), shuffle(even, odd, low)


def crossed(words: Value) -> Value:
    """The lanes in the order that `multiply` leaves them in. Doing this twice undoes it."""
    return shuffle(words, words, _CROSSED) if _X86 else words


def _floats(words: Value) -> Value:
    return each(lambda part: code().bitcast(part, ir.VectorType(ir.FloatType(), LANES)), words)


def lookup(table: Array, entries: int) -> Lookup:
    """Load a table into registers. Bits of an index that no entry needs are ignored."""
    if entries > ENTRIES:
        bit = (entries - 1).bit_length() - 1
        low, high = lookup(table, 2**bit), lookup(table + 2**bit, entries - 2**bit)
        return lambda index: where(negative(index << 31 - bit), high(index), low(index))
    if entries == 1:
        only = spread(table[0])
        return lambda _: only
    if entries > LANES:
        first, second = load(table, 2)
        return lambda index: call("x86.avx512.vpermi2var.d.512", _VECTOR, first, index, second)
    if AVX2 and entries <= 4:
        # Some processors are much faster at looking within each half of a vector.
        half = load(table, lanes=4)
        both = _floats(shuffle(half, half, [0, 1, 2, 3] * 2))
        return lambda index: each(
            lambda part: code().bitcast(part, _VECTOR),
            call("x86.avx.vpermilvar.ps.256", both.kind, both, index),
        )
    whole, name = load(table), "x86.avx512.permvar.si.512" if AVX512 else "x86.avx2.permd"
    return lambda index: call(name, _VECTOR, whole, index)


def _lanes_of(vector: Value) -> list[Value]:
    return [Value(code().extract_element(*vector.parts, WORD(lane))) for lane in range(LANES)]


def store_kept(array: Array, words: Value, keep: Value) -> Value:
    """Store the lanes to `keep` side by side, and return their number. Anything may follow them."""
    if not (AVX512 or AVX2):
        kept = number(0)
        for word, wanted in zip(_lanes_of(words), _lanes_of(keep.to(WORD)), strict=True):
            array[kept] = word
            kept += wanted.to(LONG)
        return kept
    bits = Value(code().bitcast(*keep.parts, ir.IntType(LANES))).to(LONG)
    if AVX512:
        store(array, call("x86.avx512.mask.compress.v16i32", _VECTOR, words, words, keep))
    else:
        orders = [
            lane
            for mask in range(2**LANES)
            for lane in sorted(range(LANES), key=lambda lane: not mask >> lane & 1)
        ]
        order = load(constants(orders, len(orders)) + bits * LANES)
        store(array, call("x86.avx2.permd", _VECTOR, words, order))
    return each(code().ctpop, bits)


def total(words: Value) -> Value:
    """The sum of a vector's lanes, which must fit in a word."""
    return call(f"vector.reduce.add.v{LANES}i32", WORD, words).to(LONG)
