"""The fastest parsers, in compiled code, for the commonest bytes: two plain ids a line, and nothing else."""

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.io.read.edges import Edges, from_arrays, from_numbers
from mr_bounded.io.read.limits import MAX_ID_BYTES
from mr_bounded.io.read.table.fields import BLANKS, COLONS
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.kernel.primitives.simd import COPY, LANES, copy_run, lanes_above, trailing_zeros

_MAX_DIGITS = 19  # these always fit in 64 bits
_LEAST_TEXT_BYTES = 1 << 16  # less is not worth compiling for
_ZERO, _NINE, _CR, _LF, _HASH, _PERCENT = b"09\r\n#%"
# The lowest and highest byte in an id. Blanks and quotes lie below both, and separators outside the first.
_IN_NUMBERS, _IN_TEXT = b"-9", b"#\xff"
_U, _BYTE = np.uint64, np.uint8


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
    (text,), letters = _pooled(1, len(block) + LANES), _pooled(2, len(block) + LANES)
    offsets = np.empty((2, lines + 1), np.int32)
    text[:-LANES], text[-LANES:] = np.frombuffer(block, np.uint8), 0
    low, high = _IN_NUMBERS if layout.integers else _IN_TEXT
    if not _text_pairs(text, *signs, low, high, offsets, letters.ravel()):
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
    """The same for two columns of strings. The text is followed by a vector of zeros.

    Each half of `letters` is as long as the text. A copy may run on past an id: the next one overwrites that.
    """
    at = offsets[0, 0] = offsets[1, 0] = 0
    size = len(text) - LANES
    for line in range(offsets.shape[1] - 1):
        if text[at] == _HASH or text[at] == _PERCENT:
            return False
        for side in range(2):
            to, length = side * len(text) + offsets[side, line], _id_length(text, at, low, high, delimiter)
            copy_run(letters, to, text, at)
            for copied in range(COPY, length, COPY):
                copy_run(letters, to + copied, text, at + copied)
            offsets[side, line + 1] = offsets[side, line] + length
            at += length
            at += side == 1 and text[at] == _CR
            is_closed = text[at] == _LF if side else text[at] == delimiter or text[at] == other_delimiter
            if not (is_closed and 0 < length <= MAX_ID_BYTES):
                return False
            at += 1
    return at == size


@inlined
def _id_length(text: Array, start: int, low: int, high: int, delimiter: int) -> int:
    """How many bytes from here on lie from `low` to `high`, and are not the delimiter."""
    at, stops = start - LANES, _U(0)
    while not stops:
        at += LANES
        inside = lanes_above(text, at, _BYTE(low - 1)) & ~lanes_above(text, at, _BYTE(high))
        delimiters = lanes_above(text, at, _BYTE(delimiter - 1)) & ~lanes_above(text, at, _BYTE(delimiter))
        stops = ~inside | delimiters
    return int(at - start + trailing_zeros(stops))
