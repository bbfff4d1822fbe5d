"""The few vector instructions that Numba cannot be coaxed into, as portable LLVM IR.

None of them checks bounds: callers pad their arrays to a whole number of vectors.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mr_bounded.base.jit import intrinsic

LANES = 64  # counters to a vector, and bytes to a cache line
LINE = 8 * LANES  # nodes that one cache line of a bitmap covers
COPY = 16  # list members to a cache line

_BIT, _BYTE, _INT, _WORD = (ir.IntType(bits) for bits in (1, 8, 32, 64))
_BITS = ir.VectorType(_WORD, LINE // 64)
_LEVELS = 3  # of carry-save adders


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int = 0) -> Any:
    """A pointer to array[index], or to the vector that starts there."""
    pointer = builder.gep(context.make_array(array_type)(context, builder, array).data, [index])
    if not lanes:
        return pointer
    return builder.bitcast(
        pointer, ir.VectorType(context.get_data_type(array_type.dtype), lanes).as_pointer()
    )


def _prefetch(builder: Any, pointer: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, keep_close, data = _INT(0), _INT(3), _INT(1)
    builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), to_read, keep_close, data])


@intrinsic
def trailing_zeros(_typing: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], _BIT(1))

    return types.int64(types.uint64), generate


@intrinsic
def count_ones(_typing: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), generate


@intrinsic
def bit_length(_typing: Any, number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.sub(_WORD(64), builder.ctlz(args[0], _BIT(0)))

    return types.int64(types.int64), generate


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        _prefetch(builder, _address(context, builder, array, *args))

    return types.void(array, types.int64), generate


@intrinsic
def copy_run(_typing: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """target[to : to + COPY] = source[start : start + COPY]"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        run = builder.load(_address(context, builder, source, args[2], args[3], COPY), align=1)
        builder.store(run, _address(context, builder, target, args[0], args[1], COPY), align=1)

    return types.void(target, types.int64, source, types.int64), generate


@intrinsic
def lanes_above(_typing: Any, counts: Any, start: Any, floor: Any) -> Any:
    """A word whose bit i says whether counts[start + i] > floor."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        vector = builder.load(_address(context, builder, counts, args[0], args[1], LANES), align=1)
        first = builder.insert_element(vector.type(None), args[2], _INT(0))
        floors = builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))
        compare = builder.fcmp_ordered if counts.dtype in types.real_domain else builder.icmp_unsigned
        return builder.bitcast(compare(">", vector, floors), _WORD)

    return types.uint64(counts, types.int64, counts.dtype), generate


@intrinsic
def clear_lanes(_typing: Any, counts: Any, start: Any) -> Any:
    """counts[start : start + LANES] = 0"""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        zeros = ir.VectorType(context.get_data_type(counts.dtype), LANES)(None)
        builder.store(zeros, _address(context, builder, counts, args[0], args[1], LANES), align=1)

    return types.void(counts, types.int64), generate


class _LineAdder:
    """Emits the code that adds lines of bits into bytes that stay in registers.

    Spreading a line's bits over bytes is the dear part. So lines first go through a tree of carry-save
    adders (Harley and Seal), out of which comes one line of carries for every `2**_LEVELS` that go in.
    """

    def __init__(self, builder: Any) -> None:
        self._builder = builder
        self.digits = [cgutils.alloca_once_value(builder, _BITS(None)) for _ in range(_LEVELS)]
        self.sums = [cgutils.alloca_once_value(builder, _BITS(None)) for _ in range(LINE // LANES)]

    def carries(self, lines: list[Any]) -> Any:
        """Add a power of two of lines to the binary digits. Returns what overflows."""
        if len(lines) == 1:
            return lines[0]
        builder, half = self._builder, len(lines) // 2
        a, b = self.carries(lines[:half]), self.carries(lines[half:])
        digit = self.digits[half.bit_length() - 1]
        old, odd = builder.load(digit), builder.xor(a, b)
        builder.store(builder.xor(old, odd), digit)
        return builder.or_(builder.and_(a, b), builder.and_(old, odd))

    def spread(self, line: Any, level: int) -> None:
        """Add 2**level to sums[bit][byte] for each bit that is set."""
        builder = self._builder
        for bit, total in enumerate(self.sums):
            ones = builder.and_(builder.lshr(line, _BITS(bit)), _BITS(0x0101010101010101))
            builder.store(builder.add(builder.load(total), builder.shl(ones, _BITS(level))), total)


@intrinsic
def add_lines(_typing: Any, counts: Any, start: Any, bitmaps: Any, hubs: Any, stride: Any) -> Any:
    """Add bit i of bitmaps[hub, j] to counts[start + i * LANES + j], for each of 255 hubs at most.

    The lines `stride` bytes further on are prefetched.
    """

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        def line(i: Any) -> Any:
            hub = builder.zext(builder.load(_address(context, builder, hubs, args[3], i)), _WORD)
            first = _address(context, builder, bitmaps, args[2], builder.mul(hub, _WORD(LANES)))
            _prefetch(builder, builder.gep(first, [args[4]]))
            return builder.load(builder.bitcast(first, _BITS.as_pointer()), align=LANES)

        adder, batch = _LineAdder(builder), 2**_LEVELS
        count = context.make_array(hubs)(context, builder, args[3]).nitems
        whole = builder.and_(count, _WORD(-batch))
        with builder.if_then(cgutils.is_true(builder, whole)):
            with cgutils.for_range_slice(builder, _WORD(0), whole, _WORD(batch)) as (first, _):
                lines = [line(builder.add(first, _WORD(i))) for i in range(batch)]
                adder.spread(adder.carries(lines), _LEVELS)
            for level, digit in enumerate(adder.digits):
                adder.spread(builder.load(digit), level)
        with cgutils.for_range_slice(builder, whole, count, _WORD(1)) as (i, _):
            adder.spread(line(i), 0)

        for bit, total in enumerate(adder.sums):
            place = builder.add(args[1], _WORD(bit * LANES))
            pointer = _address(context, builder, counts, args[0], place, LANES)
            old = builder.load(pointer, align=1)
            gain = builder.bitcast(builder.load(total), ir.VectorType(_BYTE, LANES))
            gain = gain if gain.type == old.type else builder.zext(gain, old.type)
            builder.store(builder.add(old, gain), pointer, align=1)

    return types.void(counts, types.int64, bitmaps, hubs, types.int64), generate
