"""Python functions that write machine code.

LLVM vectorises plain arithmetic by itself, but not a lookup in a register or the removal of some
lanes. So the loops over persons are `staged`: such a function runs once, while a kernel that calls
it is compiled, and each operation on a `Value` writes an instruction. Python's own loops, tests and
calls leave no trace in the result. What must be repeated or decided at run time goes in a `loop`
or under `when`. This adds 1 to every word of a row, a vector at a time:

    @staged
    def add_one(words: Array, row: Value, size: Value) -> None:
        with loop(size, by=LANES) as person:
            start = words.row(row) + person
            store(start, load(start) + 1)

An `Array` is a bare address. Unlike a slice in Numba, it has no count of references to keep up.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BYTE, WORD, LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)

# Numba compiles under one lock, so only one function is written at a time.
_builders: list[Any] = []


def builder() -> Any:
    """LLVM's builder of the function that is being written."""
    return _builders[-1]


def _operator(instruction: str, *options: str) -> Callable[["Value", "Value | int"], "Value"]:
    """A method of `Value` that calls the builder's method of this name."""

    def write(left: Any, right: Any) -> Any:
        return getattr(builder(), instruction)(*options, left, right)

    return lambda left, right: for_each_part(write, left, right)


class Value:
    """An unsigned integer, a vector of them, or a few vectors, which are then its `parts`.

    Parts take turns at each operation, so that the processor works on one while another waits.
    """

    def __init__(self, *parts: Any) -> None:
        self.parts = parts
        self.llvm_type = parts[0].type

    __add__ = _operator("add")
    __sub__ = _operator("sub")
    __mul__ = _operator("mul")
    __and__ = _operator("and_")
    __or__ = _operator("or_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __rshift__ = _operator("lshr")
    __lt__ = _operator("icmp_unsigned", "<")
    __gt__ = _operator("icmp_unsigned", ">")
    equals = _operator("icmp_unsigned", "==")
    over_if_signed = _operator("icmp_signed", ">")

    def __invert__(self) -> "Value":
        return for_each_part(builder().not_, self)

    @property
    def _is_vector(self) -> bool:
        return isinstance(self.llvm_type, ir.VectorType)

    def like(self, number: int) -> "Value":
        """A constant of this type, with the number in every lane."""
        if self._is_vector:
            return Value(self.llvm_type([number] * self.llvm_type.count))
        return Value(self.llvm_type(number))

    def read_as(self, lane: Any) -> "Value":
        """The same bits, as lanes of another width."""
        bits = self.llvm_type.count * self.llvm_type.element.width
        return self.bitcast(ir.VectorType(lane, bits // lane.width))

    def bitcast(self, llvm_type: Any) -> "Value":
        """The same bits, as any type of their size."""
        return for_each_part(lambda part: builder().bitcast(part, llvm_type), self)

    def to(self, lane: Any) -> "Value":
        """The same numbers, widened or cut to another width."""
        if self._is_vector:
            width, wanted = self.llvm_type.element.width, ir.VectorType(lane, self.llvm_type.count)
        else:
            width, wanted = self.llvm_type.width, lane
        convert = builder().zext if lane.width > width else builder().trunc
        return for_each_part(lambda part: convert(part, wanted), self)


def as_value(number: Value | int) -> Value:
    return Value(LONG(number)) if isinstance(number, int) else number


def for_each_part(write: Callable[..., Any], first: Value, *others: Value | int) -> Value:
    """Write an operation for each part. A number, or a value of one part, goes with every one."""
    operands = [first]
    operands += [first.like(other) if isinstance(other, int) else other for other in others]
    count = max(len(operand.parts) for operand in operands)
    parts = [
        operand.parts if len(operand.parts) == count else operand.parts * count
        for operand in operands
    ]
    return Value(*map(write, *parts))


def where(test: Value, then: Value, otherwise: Value) -> Value:
    return for_each_part(builder().select, test, then, otherwise)


def minimum(left: Value, right: Value) -> Value:
    return where(left < right, left, right)


def llvm_function(name: str, result_type: Any, *arguments: Value) -> Value:
    """Call one of LLVM's own functions, most of which are a single instruction."""
    signature = ir.FunctionType(result_type, [argument.llvm_type for argument in arguments])
    function = cgutils.get_or_insert_function(builder().module, signature, f"llvm.{name}")
    return for_each_part(lambda *parts: builder().call(function, parts), *arguments)


class Array:
    """The address of some items that follow one another, and their shape if they have one.

    An index counts items, whatever the shape. No bounds are checked.
    """

    def __init__(self, pointer: Any, shape: Sequence[Value] = ()) -> None:
        self.pointer = pointer
        self.shape = shape

    def __add__(self, skipped: Value | int) -> "Array":
        """The items after the first so many."""
        return Array(builder().gep(self.pointer, as_value(skipped).parts))

    def row(self, index: Value | int) -> "Array":
        """NumPy's `array[index]`, for an array of several axes."""
        skipped = as_value(index)
        for length in self.shape[1:]:
            skipped *= length
        return Array((self + skipped).pointer, self.shape[1:])

    def __getitem__(self, index: Value | int) -> Value:
        return Value(builder().load((self + index).pointer))

    def __setitem__(self, index: Value | int, value: Value) -> None:
        builder().store(*value.parts, (self + index).pointer)


def either(test: Value, then: Array, otherwise: Array) -> Array:
    """`where`, for arrays."""
    return Array(builder().select(*test.parts, then.pointer, otherwise.pointer))


class Variable:
    """A value that a `loop` changes."""

    def __init__(self, initial: Value) -> None:
        self._slots = [cgutils.alloca_once(builder(), initial.llvm_type) for _ in initial.parts]
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(*map(builder().load, self._slots))

    @value.setter
    def value(self, value: Value) -> None:
        for part, slot in zip(value.parts, self._slots, strict=True):
            builder().store(part, slot)


@contextmanager
def loop(stop: Value | int, *, start: Value | int = 0, by: int = 1) -> Iterator[Value]:
    """`for index in range(start, stop, by)`, at run time."""
    bounds = (*as_value(start).parts, *as_value(stop).parts)
    with cgutils.for_range_slice(builder(), *bounds, LONG(by)) as (index, _):
        yield Value(index)


@contextmanager
def when(test: Value) -> Iterator[None]:
    """`if test`, at run time."""
    with builder().if_then(*test.parts):
        yield


def _argument(context: Any, annotation: Any, numba_type: Any, llvm_value: Any) -> Any:
    """What a staged function is given for one of a kernel's values."""
    if annotation is int:
        return numba_type.literal_value
    if annotation is Value:
        return Value(llvm_value)
    if annotation is Array:
        array = context.make_array(numba_type)(context, builder(), llvm_value)
        shape = cgutils.unpack_tuple(builder(), array.shape)
        return Array(array.data, [Value(length) for length in shape])
    named_tuple = get_origin(annotation)
    if isinstance(numba_type, types.Record):
        fields = Array(builder().bitcast(llvm_value, LONG.as_pointer()))
        return named_tuple(*(fields[place] for place in range(len(named_tuple._fields))))
    members = zip(numba_type, cgutils.unpack_tuple(builder(), llvm_value), strict=True)
    return named_tuple(*(_argument(context, Array, *member) for member in members))


def _returned_type(annotation: Any) -> Any:
    if annotation is None:
        return types.none
    if annotation is Value:
        return types.int64
    return types.UniTuple(types.int64, len(get_args(annotation)))


def _returned_value(context: Any, numba_type: Any, result: Any) -> Any:
    if result is None:
        return context.get_dummy_value()
    if isinstance(result, Value):
        return result.parts[0]
    return context.make_tuple(builder(), numba_type, [value.parts[0] for value in result])


def staged(write: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call a function that writes machine code. Annotations say what it is given:

    - `int`: a number that is a constant in the kernel, for Python's own loops and tests;
    - `Value`: an integer of 64 bits;
    - `Array`: a C-contiguous array;
    - a generic named tuple of `Array`s: the kernel's own, of arrays;
    - a generic named tuple of `Value`s: a record with the same fields, which are all int64.

    It may return nothing, a `Value` of 64 bits or a tuple of them.
    """
    signature = inspect.signature(write)
    annotations = [parameter.annotation for parameter in signature.parameters.values()]

    def generate(context: Any, llvm_builder: Any, typed: Any, llvm_values: Any) -> Any:
        _builders.append(llvm_builder)
        try:
            given = zip(annotations, typed.args, llvm_values, strict=True)
            result = write(*(_argument(context, *argument) for argument in given))
            return _returned_value(context, typed.return_type, result)
        finally:
            _builders.pop()

    def typer(_context: Any, *numba_types: Any) -> Any:
        wanted = [
            types.int64 if annotation is Value else numba_type
            for annotation, numba_type in zip(annotations, numba_types, strict=True)
        ]
        return _returned_type(signature.return_annotation)(*wanted), generate

    # Numba reads the arguments from the Python signature, which starts with its own context.
    leading = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    typer.__signature__ = inspect.Signature([leading, *signature.parameters.values()])  # type: ignore[attr-defined]
    typer.__name__ = write.__name__
    return intrinsic(prefer_literal=True)(typer)  # type: ignore[no-any-return]
