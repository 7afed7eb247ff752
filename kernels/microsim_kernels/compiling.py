"""How kernels are compiled and cached.

Left to itself, Numba optimises each function three times and makes machine code of it, and does all
that again within each caller. Here it is done once, for a kernel and all that it calls.
The hooks that are overridden only save time: results do not depend on them.
"""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import caching, codegen, compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))

_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]


class _KernelCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # An inner function is then dropped once it has been copied into its callers.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        # Loops are over a hundred cells or so, which is too few to gain from longer code.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _InnerCode(_KernelCode):
    """It only ever runs as a copy within a kernel's code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # Numba would write into the machine code where the function's Python objects are.
        return SimpleNamespace(set_env=lambda *_: None)


@cache
def _say_so() -> None:
    logging.getLogger("microsim").info(
        "compiling the model for this computer, which takes a few seconds. It is done once for "
        "each kind of study, and kept for later runs"
    )


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        _say_so()
        state, collecting = self.state, gc.isenabled()
        if not state.flags.nrt:
            kind = _InnerCode if state.flags.no_cpython_wrapper else _KernelCode
            state.library = kind(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
        # The compiler makes millions of objects, and the collector would go through them often.
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler and some of SciPy, for code that allocates.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compiled(function: Function, **options: bool) -> Function:
    common = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
    return cast(Function, numba.njit(**common, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with a disk cache where one can be written.

    One that does not use `np` may not allocate. It counts no references, and compiles faster.
    """
    # Numba watches only the function's own file; this name makes a change in any of them count.
    function.__qualname__ += f"_{_DIGEST}"
    allocates = "np" in function.__code__.co_names
    compiled: Any = _compiled(function, nogil=True, _nrt=allocates)
    with suppress(RuntimeError):
        compiled._cache = (caching.FunctionCache if allocates else _Cache)(function)
    return cast(Function, compiled)


def part(function: Function) -> Function:
    """Compile a function for kernels alone: Python must not call it, and it may not allocate."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def step(function: Function) -> Function:
    """A `part` with long loops of its own, so that copying it into each caller gains nothing."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)
