"""How the kernel is compiled, and loaded again.

Numba turns the kernel's Python into machine code. A function that Python calls is `@compiled`, and is kept on
disk. One that only compiled code calls is `@inlined`, and is compiled as a part of each such caller.
"""

import contextlib
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba.extending
from numba.core.compiler import Compiler

from mr_bounded.base import jit_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_JOBS = {
    "write ids as text": ("decimals",),
    "read this kind of input": ("io", "hashing"),
    "build the graph": ("csr", "grouping", "subset"),
    "count common neighbours": ("count", "bitmaps"),
    "rank pairs": ("topk", "heap"),
}


def _options(**wanted: object) -> dict[str, Any]:
    """Those of Numba's undocumented options that it still has. They only add speed."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {"nogil": True, "error_model": "numpy"} | {k: v for k, v in wanted.items() if hasattr(known, k)}


# Without reference counts (_nrt) compiled code cannot allocate, and threads share arrays for free.
_OPTIONS = _options(_nrt=False, no_cfunc_wrapper=True)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result for later runs."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not hasattr(dispatcher, "_cache"):
        return cast(Function, numba.njit(**_OPTIONS, cache=True)(function))
    dispatcher._cache = _Cache(function, dispatcher._cache)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    options = _OPTIONS | _options(no_cpython_wrapper=True, forceinline=True)
    return cast(Function, numba.njit(**options, pipeline_class=_ForLinking)(function))


def view(function: Function) -> Function:
    """Paste a function into its callers, the only way to return part of an array without reference counts."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that writes its own LLVM IR."""
    return cast(Callable[..., Any], numba.extending.intrinsic(function))


def _purpose(module: str) -> str:
    """The module's name, and what a user would call its job."""
    names = module.split(".")
    jobs = [job for job, parts in _JOBS.items() if not set(parts).isdisjoint(names)]
    return f"{module} to {jobs[0] if jobs else 'score pairs'}"


class _ForLinking(Compiler):  # type: ignore[misc]
    """Numba optimises and assembles a function alone, and again in each caller, at every level of calls.

    This leaves both to the outermost caller. If Numba's internals change, it compiles as it would without.
    """

    def compile_extra(self, function: Any) -> Any:
        with contextlib.suppress(Exception):
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            if library._final_module and library._shared_module is None:
                library._optimize_final_module = lambda: _set_code_aside(library)
                self.state.library = library
        return super().compile_extra(function)


def _set_code_aside(library: Any) -> None:
    """Callers link a copy of its code, and the library itself is left with none to assemble."""
    library._shared_module = library._final_module.clone()
    _relink(library._shared_module, "linkonce_odr")
    _relink(library._final_module, "available_externally")


def _relink(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage


class _Cache:
    """Numba's own cache goes by a file's path and date, which are new in every cluster job. It overlooks
    changes to the functions that a function calls, and processes that write to it at once corrupt it.

    This one needs Numba's internals. Whatever goes wrong with them, Numba compiles as it would without.
    """

    def __init__(self, function: Any, no_cache: Any) -> None:
        self._function, self._no_cache = function, no_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            if stored := jit_cache.load(self._name(signature, context)):
                if b"NRT_" in stored:  # Numba's reference counting, which it compiles afresh in every run
                    rtsys.initialize(context)  # context.refresh() would double a small run's time
                return CompileResult._rebuild(context, *pickle.loads(stored))
        jit_cache.announce_compiling(_purpose(self._function.__module__.removeprefix("mr_bounded.")))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, too, only means compiling again next time
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:
                jit_cache.save(self._name(signature, result.target_context), dumps(result._reduce()))

    def _name(self, signature: Any, context: Any) -> str:
        machine = context.codegen().magic_tuple(), numba.__version__, sys.version, numba.config.BOUNDSCHECK
        return jit_cache.name_of(self._function, f"{signature} {machine}")
