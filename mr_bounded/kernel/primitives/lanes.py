"""Vector instructions on a table that has a row of floats for each node, with one lane for each source.

`paths/rounds.py` follows the paths from several sources at once, so that one read of an edge serves them
all. Numba cannot prove that two rows do not overlap and would add them lane by lane, so the instructions
are written here as portable LLVM IR. None checks bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import intrinsic

# Lanes in a row. Sixteen fill four 256-bit registers, which hides the latency of an addition. With more,
# the table outgrows the cache faster than the shared reads save work.
SOURCES = 16

_CACHE_LINE = 64
_INT, _WORD = ir.IntType(32), ir.IntType(64)
_ROW = ir.VectorType(ir.DoubleType(), SOURCES)


def new_table(nodes: int) -> Array:
    """Zeros, with every row on cache lines of its own."""
    values = np.zeros(nodes * SOURCES + _CACHE_LINE)
    start = -values.ctypes.data % _CACHE_LINE // values.itemsize
    return values[start : start + nodes * SOURCES].reshape(nodes, SOURCES)


def _row(context: Any, builder: Any, kind: Any, table: Any, node: Any) -> Any:
    first = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(first, _ROW.as_pointer()), [node])


def _times(builder: Any, vector: Any, factor: Any) -> Any:
    first = builder.insert_element(_ROW(None), factor, _INT(0))
    return builder.fmul(vector, builder.shuffle_vector(first, first, ir.VectorType(_INT, SOURCES)(None)))


@intrinsic
def scale_row(_typing: Any, table: Any, node: Any, factor: Any) -> Any:
    """table[node] *= factor"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = _row(context, builder, table, args[0], args[1])
        builder.store(_times(builder, builder.load(place, align=8), args[2]), place, align=8)

    return types.void(table, types.uint64, types.float64), generate


@intrinsic
def add_row(_typing: Any, table: Any, node: Any, other_table: Any, other_node: Any) -> Any:
    """table[node] += other_table[other_node]"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = _row(context, builder, table, args[0], args[1])
        gain = builder.load(_row(context, builder, other_table, args[2], args[3]), align=8)
        builder.store(builder.fadd(builder.load(place, align=8), gain), place, align=8)

    return types.void(table, types.uint64, other_table, types.uint64), generate


@intrinsic
def sum_rows(_typing: Any, table: Any, node: Any, kept: Any, other: Any, members: Any, factor: Any) -> Any:
    """table[node] = (kept * table[node] + other[members[0]] + other[members[1]] + ...) * factor"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = _row(context, builder, table, args[0], args[1])
        total = cgutils.alloca_once(builder, _ROW)
        builder.store(_times(builder, builder.load(place, align=8), args[2]), total)
        listed = context.make_array(members)(context, builder, args[4])
        with cgutils.for_range(builder, listed.nitems) as loop:
            member = builder.zext(builder.load(builder.gep(listed.data, [loop.index])), _WORD)
            gain = builder.load(_row(context, builder, other, args[3], member), align=8)
            builder.store(builder.fadd(builder.load(total), gain), total)
        builder.store(_times(builder, builder.load(total), args[5]), place, align=8)

    return types.void(table, types.uint64, types.float64, other, members, types.float64), generate


@intrinsic
def lanes_over(_typing: Any, table: Any, node: Any, thresholds: Any) -> Any:
    """A word whose bit i says whether table[node, i] > thresholds[i]."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = builder.load(_row(context, builder, table, args[0], args[1]), align=8)
        limits = builder.load(_row(context, builder, thresholds, args[2], _WORD(0)), align=8)
        bits = builder.bitcast(builder.fcmp_ordered(">", values, limits), ir.IntType(SOURCES))
        return builder.zext(bits, _WORD)

    return types.uint64(table, types.uint64, thresholds), generate
