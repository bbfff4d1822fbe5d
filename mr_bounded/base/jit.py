"""How the kernel is compiled, and loaded again."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba.extending
from numba.core import caching
from numba.core.runtime import rtsys

from mr_bounded.base import jit_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts (_nrt) compiled code cannot allocate, and threads share arrays for free.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result for later runs."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if jit_cache.folder():
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function))


def view(function: Function) -> Function:
    """Paste a function into its callers, the only way to return part of an array without reference counts."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that writes its own LLVM IR."""
    return cast(Callable[..., Any], numba.extending.intrinsic(function))


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Find compiled code by the kernel's text.

    Numba goes by a file's path and date, which are new in every cluster job, and it overlooks
    changes to the functions that a function calls.
    """

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(jit_cache.folder())

    def get_source_stamp(self) -> str:
        return jit_cache.source_digest()

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Store(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Store

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which doubles a small run's time.
        rtsys.initialize(context)
        try:
            loaded = self._load_overload(signature, context)
        except (OSError, EOFError):
            loaded = None
        if loaded is None:
            jit_cache.announce_compiling()
        return loaded

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only means compiling again next time
            super().save_overload(signature, result)
