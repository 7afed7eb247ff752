"""Python functions that write machine code.

LLVM vectorises plain arithmetic by itself, but not a lookup in a register or the removal of some
lanes. So the loops over persons are `staged`: such a function runs once, while a kernel that calls
it is compiled, and each operation on a `Value` writes an instruction. Python's own loops and tests
leave no trace in the result. What must be repeated at run time goes in a `loop`.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BYTE, WORD, LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)

# Numba compiles under one lock, so only one function is written at a time.
_builders: list[Any] = []


def code() -> Any:
    """LLVM's builder of the function that is being written."""
    return _builders[-1]


def _operator(instruction: str, *leading: str) -> Callable[["Value", "Value | int"], "Value"]:
    def operate(left: "Value", right: "Value | int") -> "Value":
        return each(lambda *both: getattr(code(), instruction)(*leading, *both), left, right)

    return operate


class Value:
    """An unsigned integer, or a few vectors of them.

    Vectors take turns at each operation, so that the processor works on one while another waits.
    """

    def __init__(self, *parts: Any) -> None:
        self.parts, self.kind = parts, parts[0].type

    __add__, __sub__, __mul__ = _operator("add"), _operator("sub"), _operator("mul")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")
    __lt__, __gt__ = _operator("icmp_unsigned", "<"), _operator("icmp_unsigned", ">")
    equals, over_if_signed = _operator("icmp_unsigned", "=="), _operator("icmp_signed", ">")

    def __iter__(self) -> Iterator["Value"]:
        return map(Value, self.parts)

    def like(self, number: int) -> "Value":
        """The number in every lane."""
        vector = isinstance(self.kind, ir.VectorType)
        return Value(self.kind([number] * self.kind.count if vector else number))

    def read_as(self, lane: Any) -> "Value":
        """The same bits, as lanes of another width."""
        kind = ir.VectorType(lane, self.kind.count * self.kind.element.width // lane.width)
        return each(lambda part: code().bitcast(part, kind), self)

    def to(self, lane: Any) -> "Value":
        """The same numbers, widened or cut to another width."""
        vector = isinstance(self.kind, ir.VectorType)
        kind = ir.VectorType(lane, self.kind.count) if vector else lane
        wider = lane.width > (self.kind.element if vector else self.kind).width
        return each(lambda part: (code().zext if wider else code().trunc)(part, kind), self)


def each(write: Callable[..., Any], first: Value, *others: Value | int) -> Value:
    """Write an operation for each vector. A single vector, or a number, goes with every one."""
    values = [first, *(first.like(one) if isinstance(one, int) else one for one in others)]
    turns = range(max(len(value.parts) for value in values))
    return Value(*(write(*(one.parts[turn % len(one.parts)] for one in values)) for turn in turns))


def where(test: Value, then: Value, otherwise: Value) -> Value:
    return each(code().select, test, then, otherwise)


def call(name: str, result: Any, *values: Value) -> Value:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(result, [value.kind for value in values])
    function = cgutils.get_or_insert_function(code().module, kind, f"llvm.{name}")
    return each(lambda *parts: code().call(function, parts), *values)


def number(value: Value | int) -> Value:
    return Value(LONG(value)) if isinstance(value, int) else value


class Array:
    """An array's items in one row, whatever its shape."""

    def __init__(self, pointer: Any) -> None:
        self.pointer = pointer

    def __add__(self, skipped: Value | int) -> "Array":
        """The items from one on."""
        return Array(code().gep(self.pointer, number(skipped).parts))

    def __getitem__(self, at: Value | int) -> Value:
        return Value(code().load((self + at).pointer))

    def __setitem__(self, at: Value | int, value: Value) -> None:
        code().store(value.parts[0], (self + at).pointer)


class Variable:
    """A value that a `loop` changes."""

    def __init__(self, first: Value) -> None:
        self._slots = [cgutils.alloca_once(code(), first.kind) for _ in first.parts]
        self.value = first

    @property
    def value(self) -> Value:
        return Value(*map(code().load, self._slots))

    @value.setter
    def value(self, value: Value) -> None:
        for part, slot in zip(value.parts, self._slots, strict=True):
            code().store(part, slot)


@contextmanager
def loop(stop: Value | int, step: int = 1) -> Iterator[Value]:
    """`for at in range(0, stop, step)`, at run time."""
    with cgutils.for_range_slice(code(), LONG(0), *number(stop).parts, LONG(step)) as (at, _):
        yield Value(at)


def either(test: Value, then: Array, otherwise: Array) -> Array:
    return Array(code().select(*test.parts, then.pointer, otherwise.pointer))


def staged(write: Callable[..., Value | None]) -> Callable[..., Any]:
    """Let kernels call a function of `Array`s, `Value`s, and `int`s that are constants there."""
    signature = inspect.signature(write)
    wanted = [parameter.annotation for parameter in signature.parameters.values()]

    def generate(context: Any, builder: Any, typed: Any, values: Any) -> Any:
        def argument(want: type, kind: Any, value: Any) -> Any:
            if want is Array:
                return Array(context.make_array(kind)(context, builder, value).data)
            return kind.literal_value if want is int else Value(value)

        _builders.append(builder)
        try:
            return number(write(*map(argument, wanted, typed.args, values)) or 0).parts[0]
        finally:
            _builders.pop()

    def typer(_: Any, *kinds: Any) -> Any:
        given = zip(wanted, kinds, strict=True)
        return types.int64(*(types.int64 if w is Value else kind for w, kind in given)), generate

    # Numba reads the arguments from the Python signature, which starts with its own context.
    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    typer.__signature__ = inspect.Signature([context, *signature.parameters.values()])  # type: ignore[attr-defined]
    typer.__name__ = write.__name__
    return intrinsic(prefer_literal=True)(typer)  # type: ignore[no-any-return]
