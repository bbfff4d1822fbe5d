"""An index's formula as machine code, for the kernel to call.

The formula is run once on terms that write LLVM IR. That takes a few milliseconds, where Numba would
compile the whole kernel again for each index. The results equal NumPy's to the last bit.
"""

import threading
from collections.abc import Callable
from functools import cache, partialmethod
from typing import Any

from llvmlite import binding, ir
from numba import types

from mr_bounded.base.jit import intrinsic

_REAL = ir.DoubleType()
_SIGNATURE = ir.FunctionType(_REAL, [_REAL] * 3)
_TURN = threading.Lock()


def address_of(formula: Callable[[Any, Any, Any], Any]) -> int:
    with _TURN:  # of two engines made at once, the cache would drop one, and its code with it
        return int(_engine(formula).get_function_address("formula"))


@intrinsic
def call(_typing: Any, address: Any, overlap: Any, kx: Any, ky: Any) -> Any:
    """The value of the formula at this address."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.call(builder.inttoptr(args[0], _SIGNATURE.as_pointer()), args[1:])

    return types.float64(types.int64, types.float64, types.float64, types.float64), generate


@cache  # the code lasts as long as its engine
def _engine(formula: Callable[[Any, Any, Any], Any]) -> Any:
    function = ir.Function(ir.Module(), _SIGNATURE, "formula")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(formula(*(_Term(builder, argument) for argument in function.args)).value)
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(function.module)), machine)
    engine.finalize_object()
    return engine


class _Term:
    """Stands in for an array of floats."""

    def __init__(self, builder: Any, value: Any) -> None:
        self._builder, self.value = builder, value

    def _apply(self, instruction: str, other: Any, reflected: bool = False) -> "_Term":
        operands = [self.value, _value(other)][:: -1 if reflected else 1]
        return _Term(self._builder, getattr(self._builder, instruction)(*operands))

    __add__ = __radd__ = partialmethod(_apply, "fadd")
    __mul__ = __rmul__ = partialmethod(_apply, "fmul")
    __sub__, __rsub__ = partialmethod(_apply, "fsub"), partialmethod(_apply, "fsub", reflected=True)
    __truediv__, __rtruediv__ = partialmethod(_apply, "fdiv"), partialmethod(_apply, "fdiv", reflected=True)

    def __pow__(self, power: float) -> "_Term":
        if power != 0.5:
            return NotImplemented  # other powers round differently from one library to the next
        root = self._builder.module.declare_intrinsic("llvm.sqrt", [_REAL])
        return _Term(self._builder, self._builder.call(root, [self.value]))

    def clip(self, min: Any = None, max: Any = None) -> "_Term":
        builder, value = self._builder, self.value
        for beyond, limit in ("<", min), (">", max):
            if limit is not None:
                value = builder.select(
                    builder.fcmp_ordered(beyond, value, _value(limit)), _value(limit), value
                )
        return _Term(builder, value)


def _value(operand: Any) -> Any:
    return operand.value if isinstance(operand, _Term) else _REAL(float(operand))
