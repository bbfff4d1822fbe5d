"""Vector instructions on sums that are kept for four rows side by side, as portable LLVM IR."""

from typing import Any

from llvmlite import ir
from numba import types

from mr_bounded.base.jit import intrinsic
from mr_bounded.kernel.primitives.simd import LANES

QUAD = 4  # sums to a 256-bit register. With more, their array outgrows the cache faster than they save work

_INT, _WORD = ir.IntType(32), ir.IntType(64)


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, start: Any, length: int = QUAD) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), length).as_pointer())


@intrinsic
def add_quad(_typing: Any, sums: Any, node: Any, quad: Any) -> Any:
    """sums[QUAD * node : QUAD * (node + 1)] += quad"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = _vector_at(context, builder, sums, args[0], builder.mul(args[1], _WORD(QUAD)))
        gain = ir.VectorType(ir.DoubleType(), QUAD)(None)
        for lane in range(QUAD):
            gain = builder.insert_element(gain, builder.extract_value(args[2], lane), _INT(lane))
        builder.store(builder.fadd(builder.load(place, align=8), gain), place, align=8)

    return types.void(sums, types.uint64, types.UniTuple(types.float64, QUAD)), generate


@intrinsic
def above_floors(_typing: Any, sums: Any, start: Any, floors: Any) -> Any:
    """A word whose bit i says whether sums[start + i] > floors[i % QUAD]."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = builder.load(_vector_at(context, builder, sums, args[0], args[1], LANES), align=8)
        four = builder.load(_vector_at(context, builder, floors, args[2], _WORD(0)), align=8)
        repeated = builder.shuffle_vector(
            four, four, ir.VectorType(_INT, LANES)([*range(QUAD)] * (LANES // QUAD))
        )
        return builder.bitcast(builder.fcmp_ordered(">", values, repeated), _WORD)

    return types.uint64(sums, types.int64, floors), generate
