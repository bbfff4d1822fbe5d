"""An index's formula as machine code, for the kernels to call.

In comes a Python function of the overlap and the two degrees, written as for NumPy arrays. Out comes the
address of a compiled function. The formula is *traced*: run once on stand-ins that write LLVM IR for each
operation. That takes a few milliseconds, where Numba would compile a whole kernel again for each index.

Every score comes from this one compiled function, so a pair scores the same to the last bit in every kernel.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numpy.lib.mixins import NDArrayOperatorsMixin

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, intrinsic

Formula = Callable[[Any, Any, Any], Any]

_REAL = ir.DoubleType()
_SIGNATURE = ir.FunctionType(_REAL, [_REAL] * 3)
_LOCK = threading.Lock()

# NumPy's functions that a formula may use, and LLVM's names for them.
_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"minimum": "<", "maximum": ">"}
_FUNCTIONS = {"sqrt": "llvm.sqrt", "log": "llvm.log", "power": "llvm.pow"}


def address_of(formula: Formula | None) -> int:
    """0 stands for no formula, where the score is the overlap itself."""
    if formula is None:
        return 0
    with _LOCK:  # of two engines made at once, the cache would drop one, and its code with it
        return int(_engine(formula).get_function_address("formula"))


def apply(address: int, overlaps: Array, kx: Array, ky: Array) -> Array:
    """The formula's values. Where it is undefined, as for a node without neighbours, the score is 0."""
    scores = overlaps.astype(np.float64)
    _apply(address, scores, kx.astype(np.float64, copy=False), ky.astype(np.float64, copy=False))
    return scores


@compiled
def _apply(address: int, values: Array, kx: Array, ky: Array) -> None:
    for i in range(len(values)):
        score = call(address, values[i], kx[i], ky[i])
        values[i] = score if score > 0 else 0.0


@intrinsic
def call(_typing: Any, address: Any, overlap: Any, kx: Any, ky: Any) -> Any:
    """The value of the formula at this address."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.call(builder.inttoptr(args[0], _SIGNATURE.as_pointer()), args[1:])

    return types.float64(types.int64, types.float64, types.float64, types.float64), generate


@cache  # the code lasts as long as its engine
def _engine(formula: Formula) -> Any:
    function = ir.Function(ir.Module(), _SIGNATURE, "formula")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(formula(*(_Tracer(builder, argument) for argument in function.args)).value)
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(function.module)), machine)
    engine.finalize_object()
    return engine


class _Tracer(NDArrayOperatorsMixin):
    """Stands in for an array of floats. NumPy hands it every operator and function that is applied to it."""

    def __init__(self, builder: Any, value: Any) -> None:
        self._builder, self.value = builder, value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "_Tracer":
        builder, name = self._builder, ufunc.__name__
        values = [item.value if isinstance(item, _Tracer) else _REAL(float(item)) for item in operands]
        if name in _INSTRUCTIONS:
            return _Tracer(builder, getattr(builder, _INSTRUCTIONS[name])(*values))
        if name in _COMPARISONS:
            return _Tracer(
                builder, builder.select(builder.fcmp_ordered(_COMPARISONS[name], *values), *values)
            )
        if name in _FUNCTIONS:
            return _Tracer(
                builder, builder.call(builder.module.declare_intrinsic(_FUNCTIONS[name], [_REAL]), values)
            )
        raise TypeError(
            f"a formula may use {', '.join(_INSTRUCTIONS | _COMPARISONS | _FUNCTIONS)}, not {name}"
        )
