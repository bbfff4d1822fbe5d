"""Integers as decimal text. Arrow takes longer over that than it took to find the pairs."""

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_numpy
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.simd import trailing_zeros

_U = np.uint64
_POWERS = 10 ** np.arange(1, 19)
_EIGHT_ZEROS = _U(int.from_bytes(b"0" * 8))
_FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 << [0, 8, 16, 24]).sum(
    axis=1, dtype=np.uint32
)
_MINUS, _NEWLINE = b"-\n"


def spelled(numbers: pa.Array) -> pa.Array:
    """What `numbers.cast(pa.string())` gives, for int64 without nulls."""
    values = to_numpy(numbers)
    powers = _POWERS[: _POWERS.searchsorted(values.max(initial=0), "right")]
    room = len(values) * (len(powers) + 1)
    if values.min(initial=0) < 0 or room >= 1 << 31:
        return numbers.cast(pa.string())
    offsets, digits = np.zeros(len(values) + 1, np.int32), np.empty(room, np.uint8)
    _spell(values, powers, offsets, digits)
    return pa.Array.from_buffers(pa.string(), len(values), [None, *map(pa.py_buffer, (offsets, digits))])


def integer_lines(rows: pa.Table, delimiter: str) -> pa.Buffer:
    """A table of signed integers without nulls as lines of text."""
    columns = np.array([to_numpy(column) for column in rows.columns], np.int64)
    widths = [len(max(str(column.min()), str(column.max()), key=len)) + 1 for column in columns]
    text = np.empty(len(rows) * sum(widths) + 8, np.uint8)
    words = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))  # the eight bytes from each place on
    return pa.py_buffer(text)[: _write_lines(columns, ord(delimiter), _FOUR_DIGITS, text, words)]


@compiled
def _write_lines(columns: Array, delimiter: int, four_digits: Array, text: Array, words: Array) -> int:
    """Eight digits are written at once, as one word. What runs past a number is overwritten by the next."""
    at = _U(0)
    for row in range(columns.shape[1]):
        for column in range(len(columns)):
            value = _U(columns[column, row])
            if value < _U(10**8):
                at = _write_leading(value, four_digits, words, at)
            else:
                if columns[column, row] < 0:
                    text[at] = _MINUS
                    at, value = at + _U(1), _U(0) - value
                unit = _U(10**16 if value >= _U(10**16) else 10**8 if value >= _U(10**8) else 1)
                at = _write_leading(value // unit, four_digits, words, at)
                while unit > _U(1):
                    value, unit = value % unit, unit // _U(10**8)
                    words[at] = _eight_digits(value // unit, four_digits) + _EIGHT_ZEROS
                    at += _U(8)
            text[at] = delimiter
            at += _U(1)
        text[at - _U(1)] = _NEWLINE
    return np.int64(at)  # type: ignore[return-value]


@inlined
def _write_leading(value: np.uint64, four_digits: Array, words: Array, at: np.uint64) -> np.uint64:
    """A number under 10⁸, without leading zeros. Returns where it ends."""
    digits = _eight_digits(value, four_digits)
    zeros = _U(trailing_zeros(digits | _U(1 << 56))) >> _U(3)  # the last digit stays, even if it is 0
    words[at] = (digits + _EIGHT_ZEROS) >> (zeros << _U(3))
    return at + _U(8) - zeros


@inlined
def _eight_digits(value: np.uint64, four_digits: Array) -> np.uint64:
    """A byte for each, from 0 to 9. The first digit is the lowest byte."""
    high = value // _U(10_000)
    return _U(four_digits[high]) | _U(four_digits[value - high * _U(10_000)]) << _U(32)


@compiled
def _spell(values: Array, powers: Array, offsets: Array, digits: Array) -> None:
    """All to one width, which takes no branch. Each number overwrites the leading zeros of the next."""
    for power in powers:
        for i in range(len(values)):
            offsets[i + 1] += values[i] >= power
    for i in range(len(values)):
        offsets[i + 1] += offsets[i] + 1
    for i in range(len(values) - 1, -1, -1):
        rest, end = _U(values[i]), offsets[i + 1]
        for place in range(min(len(powers) + 1, end)):
            digits[_U(end - 1 - place)] = _U(ord("0")) + rest % _U(10)
            rest //= _U(10)
