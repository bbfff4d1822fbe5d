"""The fastest parsers, in compiled code, for the commonest bytes: two plain ids a line, and nothing else."""

from typing import Any

import numpy as np
import pyarrow as pa
from llvmlite import ir
from numba import types

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, intrinsic
from mr_bounded.io.read.edges import Edges, from_arrays, from_numbers
from mr_bounded.io.read.limits import MAX_ID_BYTES
from mr_bounded.io.read.table.fields import BLANKS, COLONS
from mr_bounded.io.read.table.layout import Layout

_MAX_DIGITS = 19  # these always fit in 64 bits
_LEAST_TEXT_BYTES = 1 << 16  # less is not worth compiling for
_STRIDE = 32  # bytes to a vector
_ZERO, _NINE, _CR, _LF, _HASH, _PERCENT = b"09\r\n#%"
# The lowest and highest byte in an id. Blanks and quotes lie below both, and separators outside the first.
_IN_NUMBERS, _IN_TEXT = b"-9", b"#\xff"
_U = np.uint64


def parse_pairs(block: bytes, lines: int, layout: Layout) -> Edges | None:
    """The edges, if that provably gives what the line parser would."""
    is_plain = not (layout.adjacency or layout.values or layout.filters or layout.attributes)
    if not (is_plain and layout.floats is None and layout.allows(2) and layout.delimiter != COLONS):
        return None
    if block[-1:] != b"\n":
        return None
    signs = ord(layout.delimiter), ord("\t" if layout.delimiter == BLANKS else layout.delimiter)
    if layout.integers:
        numbers = np.empty(lines, np.int64), np.empty(lines, np.int64)
        if _integer_pairs(np.frombuffer(block, np.uint8), *signs, *numbers):
            return from_numbers(numbers[layout.source], numbers[layout.target], numbers[0][:0])
    if len(block) < _LEAST_TEXT_BYTES or not _is_utf8(block):
        return None
    (text,), letters = _pooled(1, len(block) + _STRIDE), _pooled(2, len(block) + _STRIDE)
    offsets = np.empty((2, lines + 1), np.int32)
    text[:-_STRIDE], text[-_STRIDE:] = np.frombuffer(block, np.uint8), 0
    low, high = _IN_NUMBERS if layout.integers else _IN_TEXT
    if not _text_pairs(text, *signs, low, high, offsets, letters):
        return None
    return from_arrays(*(_strings(offsets[at], letters[at]) for at in (layout.source, layout.target)))


def _pooled(rows: int, size: int) -> Array:
    """Arrow's pool reuses its memory, where NumPy would fault fresh pages in for every block."""
    return np.frombuffer(pa.allocate_buffer(rows * size), np.uint8).reshape(rows, size)


def _strings(offsets: Array, letters: Array) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(letters[: offsets[-1]])]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _is_utf8(block: bytes) -> bool:
    """And without a byte-order mark, which is no part of an id."""
    try:
        return bool(np.frombuffer(block, np.uint8).max() < 0x80) or "\ufeff" not in block.decode()
    except UnicodeError:
        return False


@compiled
def _integer_pairs(text: Array, delimiter: int, other_delimiter: int, firsts: Array, seconds: Array) -> bool:
    """Fill the two columns, if the text is just that many such lines. It must end in a line feed."""
    at = 0
    for line in range(len(firsts)):
        if at == len(text):
            return False
        firsts[line], at = _integer(text, at)
        if firsts[line] < 0 or (text[at] != delimiter and text[at] != other_delimiter):
            return False
        seconds[line], at = _integer(text, at + 1)
        at += text[at] == _CR
        if seconds[line] < 0 or text[at] != _LF:
            return False
        at += 1
    return at == len(text)


@inlined
def _integer(text: Array, start: int) -> tuple[np.int64, int]:
    """The number that starts here, and its end. Below 0 if int64 would not write it just so: 07 is not 7."""
    value, at = _U(0), start
    while _ZERO <= text[_U(at)] <= _NINE:
        value = _U(10) * value + _U(text[_U(at)] - _ZERO)
        at += 1
    digits = at - start
    is_plain = digits == 1 or (1 < digits <= _MAX_DIGITS and text[start] != _ZERO)
    return np.int64(value) if is_plain else np.int64(-1), at


@compiled
def _text_pairs(
    text: Array, delimiter: int, other_delimiter: int, low: int, high: int, offsets: Array, letters: Array
) -> bool:
    """The same for two columns of strings. The text is followed by a vector of zeros."""
    at = offsets[0, 0] = offsets[1, 0] = 0
    size = len(text) - _STRIDE
    for line in range(offsets.shape[1] - 1):
        if text[at] == _HASH or text[at] == _PERCENT:
            return False
        for side in range(2):
            to, length, run = side * len(text) + offsets[side, line], 0, _STRIDE
            while run == _STRIDE:
                run = _copy_run(letters, to + length, text, at + length, low, high, delimiter)
                length += run
            offsets[side, line + 1] = offsets[side, line] + length
            at += length
            at += side == 1 and text[at] == _CR
            is_closed = text[at] == _LF if side else text[at] == delimiter or text[at] == other_delimiter
            if not (is_closed and 0 < length <= MAX_ID_BYTES):
                return False
            at += 1
    return at == size


@intrinsic
def _copy_run(_typing: Any, target: Any, to: Any, text: Any, at: Any, low: Any, high: Any, sign: Any) -> Any:
    """Copy the vector at text[at] to target.flat[to].

    Returns how many of its first bytes lie from `low` to `high`, and are not `sign`.
    """

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        byte, lane = ir.IntType(8), ir.IntType(32)
        vector = ir.VectorType(byte, _STRIDE)

        def address(kind: Any, array: Any, index: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def compare(relation: str, value: Any) -> Any:
            first = builder.insert_element(vector(None), builder.trunc(value, byte), lane(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(lane, _STRIDE)(None))
            return builder.icmp_unsigned(relation, run, spread)

        run = builder.load(address(text, *args[2:4]), align=1)
        builder.store(run, address(target, *args[:2]), align=1)
        below, above, equal = map(compare, ("<", ">", "=="), args[4:])
        stops = builder.bitcast(builder.or_(builder.or_(below, above), equal), ir.IntType(_STRIDE))
        return builder.zext(builder.cttz(stops, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(target, types.int64, text, *[types.int64] * 4), generate
