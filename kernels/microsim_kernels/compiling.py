"""The three decorators that compile a function, and what the user is told while they do."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

#: Dividing by zero gives an infinity, as in NumPy. A test for it would keep loops out of vectors.
_ERROR_MODEL = "numpy"

#: Each kernel, and whether its machine code is kept on disk.
_is_kept: dict[Any, bool] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its machine code is kept on disk, where it can be."""
    # Numba recompiles only when the function's own file changes, and would go on using old code
    # from the others. It files its cache by name, so a name that depends on all of them mends that.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(function, nogil=True, error_model=_ERROR_MODEL, cache=True)
        _is_kept[compiled] = True
    except RuntimeError:
        # Numba found no folder that it may write to.
        compiled = numba.njit(function, nogil=True, error_model=_ERROR_MODEL)
        _is_kept[compiled] = False
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Let kernels call a function that has long loops of its own."""
    return cast(Function, register_jitable(error_model=_ERROR_MODEL)(function))


def part(function: Function) -> Function:
    """Let kernels call a function that is short or takes many arrays: its code is copied in."""
    return cast(Function, register_jitable(error_model=_ERROR_MODEL, forceinline=True)(function))


def _without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = cgutils.create_struct_proxy(kind)(context, builder, value=value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        for position, inner_kind in enumerate(kind):
            inner = builder.extract_value(value, position)
            changed = _without_owners(context, builder, inner_kind, inner)
            value = builder.insert_value(value, changed, position)
    return value


@intrinsic  # type: ignore[untyped-decorator]
def uncounted(_: Any, arrays: Any) -> Any:
    """In a kernel: the same arrays, within any depth of tuples, with no count of references.

    Numba counts one whenever an array is passed on or sliced, which takes as long as a short loop.
    These do not keep their memory alive, so the originals must be arguments, or be used later.
    """

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _without_owners(context, builder, arrays, values[0])

    return arrays(arrays), write


@cache
def _announce_once(is_kept: bool) -> None:
    logger = logging.getLogger("microsim")
    if is_kept:
        logger.info(
            "compiling the model for this computer, which can take half a minute. It is done once "
            "for each kind of study, and kept for later runs"
        )
    else:
        logger.warning(
            "compiling the model for this computer, which can take half a minute. It is done at "
            "every run, because neither the installation nor your home folder can be written to. "
            "To do it once, set NUMBA_CACHE_DIR to a folder that you can write to"
        )


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba tells it of every function that it compiles, other packages' too."""

    def on_start(self, compilation: Any) -> None:
        compiled = compilation.data["dispatcher"]
        if compiled in _is_kept:
            _announce_once(_is_kept[compiled])

    def on_end(self, compilation: Any) -> None:
        """There is nothing to add."""


event.register("numba:compile", _Announcer())
