"""A vector of unsigned 32-bit integers for Numba, with the few operations the simulation needs.

LLVM vectorises plain arithmetic by itself, but not a table lookup in a register or the removal of
some lanes. With AVX-512 or AVX2 those are single instructions; on other processors the same
operations are spelled in portable LLVM, and give the same results.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

_FEATURES = (
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
).split(",")
AVX512 = "+avx512f" in _FEATURES
AVX2 = "+avx2" in _FEATURES
LANES = 16 if AVX512 else 8

#: A vector, or a value of the LLVM code that makes one. Neither exists as a Python object.
Lanes: TypeAlias = Any

_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_PAIRS = ir.VectorType(ir.IntType(64), LANES // 2)
_ZERO = ir.Constant(_VECTOR, None)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType(name=f"uint32x{LANES}")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_words = types.uint32[::1]


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(builder, *values)` into a function that kernels call with those values."""

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            unpacked = [
                context.make_array(kind)(context, builder, value).data if kind == _words else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            result = emit(builder, *unpacked)
            return context.get_dummy_value() if signature.return_type == types.void else result

        # Numba reads the number of arguments from the Python signature.
        typers: list[Callable[..., Any]] = [
            lambda _, a: (signature, generate),
            lambda _, a, b: (signature, generate),
            lambda _, a, b, c: (signature, generate),
            lambda _, a, b, c, d: (signature, generate),
        ]
        operation: Callable[..., Any] = intrinsic(typers[len(signature.args) - 1])
        return operation

    return register


def _call(builder: Any, name: str, result: Any, *values: Lanes) -> Lanes:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _compare(builder: Any, sign: str, left: Lanes, right: Lanes) -> Lanes:
    """Without AVX-512, only a signed comparison is a single instruction."""
    return (builder.icmp_unsigned if AVX512 else builder.icmp_signed)(sign, left, right)


def _permute(builder: Any, table: Lanes, index: Lanes) -> Lanes:
    if AVX512:
        return _call(builder, "llvm.x86.avx512.permvar.si.512", _VECTOR, table, index)
    if AVX2:
        return _call(builder, "llvm.x86.avx2.permd", _VECTOR, table, index)
    index = builder.and_(index, _VECTOR([LANES - 1] * LANES))
    result = _ZERO
    for lane in map(_WORD, range(LANES)):
        entry = builder.extract_element(table, builder.extract_element(index, lane))
        result = builder.insert_element(result, entry, lane)
    return result


@_operation(_lanes(_words, types.int64))
def load(builder: Any, array: Any, start: Any) -> Lanes:
    """`array[start : start + LANES]`."""
    return builder.load(_address(builder, array, start), align=4)


@_operation(types.void(_words, types.int64, _lanes))
def store(builder: Any, array: Any, start: Any, values: Lanes) -> None:
    """`array[start : start + LANES] = values`."""
    builder.store(values, _address(builder, array, start), align=4)


@_operation(_lanes(types.uint32))
def spread(builder: Any, value: Any) -> Lanes:
    """The value in every lane."""
    return builder.shuffle_vector(builder.insert_element(_ZERO, value, _WORD(0)), _ZERO, _ZERO)


@_operation(_lanes(_lanes, _lanes))
def add(builder: Any, left: Lanes, right: Lanes) -> Lanes:
    """`left + right`."""
    return builder.add(left, right)


@_operation(_lanes(_lanes, _lanes))
def minimum(builder: Any, left: Lanes, right: Lanes) -> Lanes:
    """The smaller value of each lane."""
    return builder.select(builder.icmp_unsigned("<", left, right), left, right)


@_operation(_lanes(_lanes))
def comparable(builder: Any, values: Lanes) -> Lanes:
    """The values in a form that `where_over` and `lanes_below` put in the right order.

    Two numbers under 2**31 can be compared as they are.
    """
    return values if AVX512 else builder.xor(values, _VECTOR([2**31] * LANES))


@_operation(_lanes(_lanes, _lanes, _lanes, _lanes))
def where_over(builder: Any, left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` in the lanes where `left > right`, and `otherwise` in the others."""
    return builder.select(_compare(builder, ">", left, right), then, otherwise)


@_operation(_lanes(_lanes, _lanes, types.int64))
def pick(builder: Any, table: Lanes, index: Lanes, highest: Any) -> Lanes:
    """`table[index]`, and 0 for an index past the table. One over `highest` gives anything."""
    # `highest` is a constant in every caller, so LLVM keeps only the form that it calls for.
    entries = _permute(builder, table, index)
    if AVX2 and not AVX512:
        # Some processors are much faster at looking within each half of a vector.
        halves = builder.shuffle_vector(table, table, _VECTOR([0, 1, 2, 3] * 2))
        halves = builder.bitcast(halves, ir.VectorType(ir.FloatType(), LANES))
        near = _call(builder, "llvm.x86.avx.vpermilvar.ps.256", halves.type, halves, index)
        short = builder.icmp_signed("<", highest, highest.type(4))
        entries = builder.select(short, builder.bitcast(near, _VECTOR), entries)
    inside = builder.icmp_unsigned("<", index, _VECTOR([LANES] * LANES))
    always_inside = builder.icmp_signed("<", highest, highest.type(LANES))
    return builder.select(always_inside, entries, builder.select(inside, entries, _ZERO))


@_operation(types.int64(_lanes, _lanes))
def lanes_below(builder: Any, left: Lanes, right: Lanes) -> Any:
    """An integer with one bit a lane, set where `left < right`."""
    bits = builder.bitcast(_compare(builder, "<", left, right), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(types.int64(types.int64))
def count_bits(builder: Any, bits: Any) -> Any:
    """The number of bits that are set."""
    return builder.ctpop(bits)


@_operation(_lanes(_lanes, types.int64))
def squeeze(builder: Any, values: Lanes, keep: Any) -> Lanes:
    """The lanes whose bit is set in `keep`, moved to the front. The others hold anything."""
    if AVX512:
        flags = ir.VectorType(ir.IntType(1), LANES)
        mask = builder.bitcast(builder.trunc(keep, ir.IntType(LANES)), flags)
        return _call(builder, "llvm.x86.avx512.mask.compress.v16i32", _VECTOR, values, values, mask)
    orders = [
        _VECTOR(sorted(range(LANES), key=lambda lane: not bits >> lane & 1))
        for bits in range(2**LANES)
    ]
    name = builder.module.get_unique_name("lane_orders")
    table = cgutils.global_constant(builder, name, ir.Constant.literal_array(orders))
    return _permute(builder, values, builder.load(builder.gep(table, [_WORD(0), keep]), align=4))


@_operation(types.int64(_lanes))
def sums_of_bytes(builder: Any, values: Lanes) -> Any:
    """The sum over lanes of each of their four bytes, in 16 bits each, the lowest first."""
    bytes_ = builder.bitcast(values, ir.VectorType(ir.IntType(8), 4 * LANES))
    spaced = builder.zext(bytes_, ir.VectorType(ir.IntType(16), 4 * LANES))
    wide = builder.bitcast(spaced, ir.VectorType(ir.IntType(64), LANES))
    return _call(builder, f"llvm.vector.reduce.add.v{LANES}i64", ir.IntType(64), wide)


@_operation(_lanes(_lanes, _lanes, _lanes))
def exclusive_or(builder: Any, first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    """`first ^ second ^ third`."""
    return builder.xor(builder.xor(first, second), third)


# The rest takes neighbouring lanes as pairs, the first being the low word of a 64-bit number.


@_operation(_lanes(_lanes, types.uint64))
def multiply_firsts(builder: Any, values: Lanes, factor: Any) -> Lanes:
    """Each pair as the 64-bit product of its first lane and a 32-bit factor."""
    firsts = builder.and_(builder.bitcast(values, _PAIRS), _PAIRS([2**32 - 1] * _PAIRS.count))
    factors = builder.insert_element(_PAIRS(None), factor, _WORD(0))
    factors = builder.shuffle_vector(factors, factors, ir.VectorType(_WORD, _PAIRS.count)(None))
    return builder.bitcast(builder.mul(firsts, factors), _VECTOR)


@_operation(_lanes(_lanes))
def seconds_first(builder: Any, values: Lanes) -> Lanes:
    """Each pair with its second lane in the place of its first."""
    shifted = builder.lshr(builder.bitcast(values, _PAIRS), _PAIRS([32] * _PAIRS.count))
    return builder.bitcast(shifted, _VECTOR)


@_operation(_lanes(_lanes, _lanes))
def pair_firsts(builder: Any, left: Lanes, right: Lanes) -> Lanes:
    """Pairs made of the first lanes of the pairs of two vectors."""
    order = [lane - 1 + LANES if lane % 2 else lane for lane in range(LANES)]
    return builder.shuffle_vector(left, right, _VECTOR(order))
