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
    as_value,
    builder,
    for_each_part,
    llvm_function,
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
AVX512 = "+avx512f" in _FEATURES and "+avx512bw" in _FEATURES
AVX2 = "+avx2" in _FEATURES and not AVX512
_X86 = platform.machine().lower() in ("x86_64", "amd64")

FORM = "AVX-512" if AVX512 else "AVX2" if AVX2 else "portable"
#: The words in a vector.
LANES = {"AVX-512": 16, "AVX2": 8, "portable": 4}[FORM]
#: The entries that one instruction chooses among. A `lookup` may read this far past its table.
LOOKUP_ENTRIES = {"AVX-512": 32, "AVX2": 8, "portable": 1}[FORM]
#: With more such instructions than this for a table's outcomes, one person at a time is quicker.
MOST_LOOKUPS = {"AVX-512": 32, "AVX2": 8, "portable": 8 if _X86 else 16}[FORM]

_HIGHEST_BIT = 31
#: AVX2 compares only signed numbers. So there, draws and thresholds both have this bit flipped,
#: which gives signed numbers in the same order.
SIGN_FLIP = (1 << _HIGHEST_BIT) if AVX2 else 0

_VECTOR = ir.VectorType(WORD, LANES)
#: The lanes with the middle two of every four swapped.
_CROSSED = [first + lane for first in range(0, LANES, 4) for lane in (0, 2, 1, 3)]

#: From the low bits of each lane's index to an entry of a table.
Lookup: TypeAlias = Callable[[Value], Value]


def load(array: Array, vectors: int = 1, lanes: int = LANES) -> Value:
    """The array's first vectors."""
    pointer_type = ir.VectorType(WORD, lanes).as_pointer()
    parts = []
    for vector in range(vectors):
        start = builder().bitcast((array + vector * lanes).pointer, pointer_type)
        parts.append(builder().load(start, align=4))
    return Value(*parts)


def store(array: Array, words: Value) -> None:
    for vector, part in enumerate(words.parts):
        start = builder().bitcast((array + vector * LANES).pointer, part.type.as_pointer())
        builder().store(part, start, align=4)


def constants(words: list[int]) -> Array:
    """A table that is part of the machine code. Zeros fill it up to the most that is loaded."""
    length = max(len(words), 2 * LANES)
    table = ir.ArrayType(WORD, length)(words + [0] * (length - len(words)))
    name = builder().module.get_unique_name("constants")
    address = cgutils.global_constant(builder(), name, table)
    return Array(builder().bitcast(address, WORD.as_pointer()))


def _shuffle(first: Value, second: Value, order: list[int]) -> Value:
    """Lanes of two vectors, numbered as if they were one."""
    indices = ir.VectorType(WORD, len(order))(order)
    return for_each_part(lambda *both: builder().shuffle_vector(*both, indices), first, second)


def spread(number: Value | int) -> Value:
    """A number's low word in every lane."""
    [word] = as_value(number).to(WORD).parts
    in_first_lane = Value(builder().insert_element(_VECTOR(None), word, WORD(0)))
    return _shuffle(in_first_lane, in_first_lane, [0] * LANES)


def total(words: Value) -> Value:
    """The sum of a vector's lanes, which must fit in a word."""
    return llvm_function(f"vector.reduce.add.v{LANES}i32", WORD, words).to(LONG)


def has_highest_bit(words: Value) -> Value:
    return words.like(0).over_if_signed(words)


def is_over(draw: Value, threshold: Value) -> Value:
    """`draw > threshold`, where both have had their `SIGN_FLIP`."""
    return draw.over_if_signed(threshold) if SIGN_FLIP else draw > threshold


def child_node(node: Value, draw: Value, threshold: Value) -> Value:
    """For one person: twice the node, and 1 more if the draw is over the threshold."""
    turns_right = is_over(draw, threshold)
    if not _X86 or SIGN_FLIP:
        return node + node + turns_right.to(LONG)
    # LLVM does not see that adding the carry of the comparison saves three instructions in five.
    carry_and_sum = llvm_function(
        "x86.addcarry.64", ir.LiteralStructType([BYTE, LONG]), turns_right.to(BYTE), node, node
    )
    return Value(builder().extract_value(*carry_and_sum.parts, 1))


def multiply(words: Value, factor: int) -> tuple[Value, Value]:
    """The high and the low word of each product, with their lanes `crossed`."""
    if _X86:
        # x86 multiplies every other lane. One instruction then takes two lanes from each of the
        # two vectors of products, and that is what crosses them.
        pairs = words.read_as(LONG)
        first = ((pairs & 0xFFFF_FFFF) * factor).read_as(WORD)
        second = ((pairs >> 32) * factor).read_as(WORD)
        low_words = [lane if lane % 2 == 0 else LANES + lane - 1 for lane in _CROSSED]
    else:
        # Were the products shifted and cut, LLVM would widen the operations that follow them too.
        first = second = (words.to(LONG) * factor).read_as(WORD)
        low_words = [2 * lane for lane in range(LANES)]
    high_words = [place + 1 for place in low_words]
    return _shuffle(first, second, high_words), _shuffle(first, second, low_words)


def crossed(words: Value) -> Value:
    """The lanes in the order that `multiply` leaves them in. Doing this twice undoes it."""
    return _shuffle(words, words, _CROSSED) if _X86 else words


def lookup(table: Array, entries: int) -> Lookup:
    """Load a table into registers. Bits of an index that no entry needs are ignored."""
    if entries > LOOKUP_ENTRIES:
        return _lookup_in_two_parts(table, entries)
    if entries == 1:
        only = spread(table[0])
        return lambda _: only
    if entries > LANES:
        first, second = load(table), load(table + LANES)
        name = "x86.avx512.vpermi2var.d.512"
        return lambda index: llvm_function(name, _VECTOR, first, index, second)
    if AVX2 and entries <= 4:
        return _lookup_within_halves(table)
    whole = load(table)
    name = "x86.avx512.permvar.si.512" if AVX512 else "x86.avx2.permd"
    return lambda index: llvm_function(name, _VECTOR, whole, index)


def _lookup_in_two_parts(table: Array, entries: int) -> Lookup:
    """Look in both parts of a table, and let the index's leading bit choose between them."""
    leading_bit = (entries - 1).bit_length() - 1
    lower_entries = 2**leading_bit
    lower = lookup(table, lower_entries)
    upper = lookup(table + lower_entries, entries - lower_entries)

    def look_up(index: Value) -> Value:
        is_upper = has_highest_bit(index << (_HIGHEST_BIT - leading_bit))
        return where(is_upper, upper(index), lower(index))

    return look_up


def _lookup_within_halves(table: Array) -> Lookup:
    """Four entries, in both halves of an AVX2 vector. Some processors are much faster at that."""
    half = load(table, lanes=4)
    # The instruction exists only for floats, but does no more than move their bits.
    floats = ir.VectorType(ir.FloatType(), LANES)
    twice = _shuffle(half, half, [0, 1, 2, 3, 0, 1, 2, 3]).bitcast(floats)
    name = "x86.avx.vpermilvar.ps.256"
    return lambda index: llvm_function(name, floats, twice, index).bitcast(_VECTOR)


def store_kept(array: Array, words: Value, keep: Value) -> Value:
    """Store the lanes to `keep` side by side, and return their number. Anything may follow them."""
    if not (AVX512 or AVX2):
        return _store_kept_one_by_one(array, words, keep)
    mask = keep.bitcast(ir.IntType(LANES)).to(LONG)
    if AVX512:
        kept = llvm_function("x86.avx512.mask.compress.v16i32", _VECTOR, words, words, keep)
    else:
        order = load(constants(_orders_with_kept_first()) + mask * LANES)
        kept = llvm_function("x86.avx2.permd", _VECTOR, words, order)
    store(array, kept)
    return for_each_part(builder().ctpop, mask)


def _orders_with_kept_first() -> list[int]:
    """For every mask in turn: the lanes whose bit it has, and then the others."""
    orders = []
    for mask in range(2**LANES):
        kept = [lane for lane in range(LANES) if (mask >> lane) & 1]
        orders += kept + [lane for lane in range(LANES) if lane not in kept]
    return orders


def _store_kept_one_by_one(array: Array, words: Value, keep: Value) -> Value:
    """Every lane is stored, so as not to branch, and the next overwrites one that is not kept."""
    kept, increments = as_value(0), keep.to(WORD)
    for lane in range(LANES):
        array[kept] = _lane(words, lane)
        kept += _lane(increments, lane).to(LONG)
    return kept


def _lane(vector: Value, lane: int) -> Value:
    return Value(builder().extract_element(*vector.parts, WORD(lane)))
