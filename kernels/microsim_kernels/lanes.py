"""Vectors of 32-bit words: all that differs between the forms of the kernel.

With AVX-512 or AVX2, a lookup and the removal of lanes are single instructions. The portable form
spells them in operations that SSE2 and NEON both have. All forms give the same results.
"""

from llvmlite import ir
from numba.core import cgutils, codegen, config

from microsim_kernels.staging import LONG, WORD, Array, Value, call, code, each, number, where

_FEATURES = (
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
).split(",")
AVX512 = {"+avx512f", "+avx512bw"} <= {*_FEATURES}
AVX2 = "+avx2" in _FEATURES and not AVX512
FORM = "AVX-512" if AVX512 else "AVX2" if AVX2 else "portable"
LANES = 16 if AVX512 else 8 if AVX2 else 4
#: The entries that one instruction chooses among. A `pick` may read this far past its table.
ENTRIES = 32 if AVX512 else 8 if AVX2 else 1
#: Without AVX-512, only a signed comparison is one instruction. So both sides have this flipped.
SIGN = 0 if AVX512 else 2**31

_VECTOR = ir.VectorType(WORD, LANES)


def load(array: Array, vectors: int = 1, lanes: int = LANES) -> Value:
    """The array's first vectors."""
    kind = ir.VectorType(WORD, lanes).as_pointer()
    starts = (code().bitcast((array + one * lanes).pointer, kind) for one in range(vectors))
    return Value(*(code().load(start, align=4) for start in starts))


def store(array: Array, words: Value) -> None:
    for one, part in enumerate(words.parts):
        start = code().bitcast((array + one * LANES).pointer, part.type.as_pointer())
        code().store(part, start, align=4)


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


def pick(table: Array, entries: int, index: Value) -> Value:
    """`table[index]`, in registers. Bits of the index that no entry needs are ignored."""
    if entries > ENTRIES:
        bit = (entries - 1).bit_length() - 1
        low, high = pick(table, 2**bit, index), pick(table + 2**bit, entries - 2**bit, index)
        return where(index.like(0).over_if_signed(index << 31 - bit), high, low)
    if entries == 1:
        return spread(table[0])
    if entries > LANES:
        return call("x86.avx512.vpermi2var.d.512", _VECTOR, load(table), index, load(table + LANES))
    if AVX2 and entries <= 4:
        # Some processors are much faster at looking within each half of a vector.
        half, floats = load(table, lanes=4), ir.VectorType(ir.FloatType(), LANES)
        both = Value(code().bitcast(*shuffle(half, half, [0, 1, 2, 3] * 2).parts, floats))
        found = call("x86.avx.vpermilvar.ps.256", floats, both, index)
        return each(lambda part: code().bitcast(part, _VECTOR), found)
    name = "x86.avx512.permvar.si.512" if AVX512 else "x86.avx2.permd"
    return call(name, _VECTOR, load(table), index)


def _lanes_of(vector: Value) -> list[Value]:
    return [Value(code().extract_element(*vector.parts, WORD(lane))) for lane in range(LANES)]


def gather(table: Array, index: Value) -> Value:
    """`table[index]`, from memory: for a table that is too long to `pick` from."""
    found = []
    for vector in index:
        words = _VECTOR(None)
        for lane, at in enumerate(_lanes_of(vector)):
            words = code().insert_element(words, *table[at.to(LONG)].parts, WORD(lane))
        found.append(words)
    return Value(*found)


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
        orders = b"".join(
            bytes(sorted(range(LANES), key=lambda lane: not mask >> lane & 1))
            for mask in range(2**LANES)
        )
        name = code().module.get_unique_name("lane_orders")
        table = cgutils.global_constant(code(), name, cgutils.make_bytearray(orders))
        rows = code().bitcast(table, ir.VectorType(ir.IntType(8), LANES).as_pointer())
        order = Value(code().load(code().gep(rows, bits.parts), align=1)).to(WORD)
        store(array, call("x86.avx2.permd", _VECTOR, words, order))
    return each(code().ctpop, bits)


def total(words: Value) -> Value:
    """The sum of a vector's lanes, which must fit in a word."""
    return call(f"vector.reduce.add.v{LANES}i32", WORD, words).to(LONG)
