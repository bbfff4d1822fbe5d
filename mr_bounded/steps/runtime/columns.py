"""A column as ASCII, and back, at about the speed of a copy. docs/steps.md specifies the form.

Hadoop streaming moves lines of text, so a column may hold no tab and no line end. Integers take as few digits
of six bits as their range needs, and runs of one value are stored once. All else is compressed Base64.
"""

import binascii
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs, to_arrow, to_numpy

Column: TypeAlias = Array | pa.Array
Bytes: TypeAlias = bytes | memoryview | pa.Buffer
Field = tuple[list[int], Bytes]  # its description, which starts with its size, and its bytes

_ZERO = ord("0")
_ZSTD = pa.Codec("zstd", 1)


def encode(column: Column) -> tuple[str, list[Field]]:
    """Its type, and its fields."""
    if isinstance(column, np.ndarray):
        fields = _integers(column) if column.dtype.kind in "iu" else [_packed(column.tobytes())]
        return column.dtype.name, fields
    if pa.types.is_list(column.type):
        kind, fields = encode(column.flatten())
        return f"list of {kind}", [_digits(np.diff(to_numpy(column.offsets))), *fields]
    if column.type == pa.int64():
        return "ids", _integers(to_numpy(column))
    offsets, data = ids.text_offsets(column), column.buffers()[2] or b""
    return "text", [_digits(np.diff(offsets)), _packed(data[offsets[0] : offsets[-1]])]


def decode(kind: str, fields: Sequence[Field]) -> Column:
    if kind.startswith("list of "):
        members = decode(kind.removeprefix("list of "), fields[1:])
        return pa.ListArray.from_arrays(to_arrow(_offsets(fields[0])), members)
    if kind == "text":
        offsets = _offsets(fields[0])
        return pa.Array.from_buffers(
            pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), _unpacked(fields[1])]
        )
    dtype = np.dtype(np.int64 if kind == "ids" else kind)
    if dtype.kind not in "iu":
        return np.frombuffer(_unpacked(fields[0]), dtype).copy()
    values = _from_digits(fields[0], dtype)
    if len(fields) == 2:
        values = np.repeat(values, _from_digits(fields[1], np.int64))
    return to_arrow(values) if kind == "ids" else values


def _offsets(lengths: Field) -> Array:
    return np.append(0, np.cumsum(_from_digits(lengths, np.int32))).astype(np.int32)


def _integers(values: Array) -> list[Field]:
    if 2 * np.count_nonzero(values[1:] != values[:-1]) + 16 < len(values):
        return [_digits(column) for column in runs(values)]
    return [_digits(values)]


def _digits(values: Array) -> Field:
    """In base 64, above the least: all the first digits, then all the second ones. NumPy is quick at that."""
    least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    width = -(-(most - least).bit_length() // 6)
    word: Any = np.uint32 if width <= 5 else np.uint64
    rest, planes = values.astype(word), np.empty((width, len(values)), np.uint8)
    rest -= word(least & np.iinfo(word).max)
    for plane in planes[::-1]:
        plane[:] = rest
        rest >>= 6
    planes &= 63
    planes += _ZERO
    return [planes.size, len(values), least], planes.ravel().data


def _from_digits(field: Field, dtype: DTypeLike) -> Array:
    (size, count, least), data = field
    planes = np.frombuffer(data, np.uint8).reshape(size // max(count, 1), count)
    values: Array = np.zeros(count, np.uint32 if len(planes) <= 5 else np.uint64)
    for plane in planes:
        values <<= 6
        values += plane
    values -= values.dtype.type(_ZERO * (64 ** len(planes) - 1) // 63 & np.iinfo(values.dtype).max)
    values = values.astype(dtype, copy=False)
    values += values.dtype.type(least)
    return values


def _packed(data: Bytes) -> Field:
    text = binascii.b2a_base64(_ZSTD.compress(data), newline=False)
    return [len(text), len(data)], text


def _unpacked(field: Field) -> pa.Buffer:
    (_, size), text = field
    return _ZSTD.decompress(binascii.a2b_base64(text), size)
