"""From ids to 32-bit numbers, a batch at a time, and to parts.

In come ids, as integers or text. Out come numbers that can index an array, by a hash table that grows with
the distinct ids and not with the rows. Databases call this dictionary encoding.
"""

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.base.errors import OUT_OF_MEMORY_ADVICE, RunError
from mr_bounded.kernel.primitives import hashing
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.kernel.primitives.hashing import Text

_AT_ONCE = 1 << 16  # ids; the table keeps room for so many new ones
_NO_TEXT = Text(np.frombuffer(b"", np.int32), np.frombuffer(b"", np.uint8))


def parts_of(names: pa.Array, parts: int) -> Array:
    """Spread ids evenly, in the same way in every task, whether they come as integers or as text."""
    return ((_fingerprints(names, like_integers=True) >> 32) * np.uint64(parts) >> 32).astype(NODE)


class Numbering:
    """Numbers ids from 0, as they first appear."""

    def __init__(self) -> None:
        self.count, self._is_text = 0, False
        self._table = np.zeros((0, 2), np.uint64)
        self._integers = np.empty(0, np.int64)
        self._text = Text(np.zeros(1, np.int32), np.empty(0, np.uint8))

    @property
    def ids(self) -> pa.Array:
        if not self._is_text:
            return to_arrow(self._integers[: self.count])
        return pa.Array.from_buffers(pa.string(), self.count, [None, *map(pa.py_buffer, self._text)])

    def add(self, names: pa.Array) -> Array:
        """Each id's number."""
        if names.type == pa.string() and len(names) and not self._is_text:
            earlier = self.ids
            self.count, self._is_text, self._table = 0, True, self._table[:0]
            self.add(earlier)
        numbers = np.empty(len(names), NODE)
        for start in range(0, len(names), _AT_ONCE):
            batch = names[start : start + _AT_ONCE]
            self._add(ids.as_text(batch) if self._is_text else batch, numbers[start : start + _AT_ONCE])
        return numbers

    def _add(self, names: pa.Array, numbers: Array) -> None:
        before, most, text = self.count, self.count + len(names), _text(names) if self._is_text else _NO_TEXT
        if 1.6 * most > len(self._table):  # a fuller one has long runs to probe
            old, self._table = self._table, np.zeros((3 * most, 2), np.uint64)
            hashing.rehash(old, self._table)
        if self._is_text:
            if (size := int(self._text.offsets[before]) + ids.text_bytes(names)) >= 1 << 31:
                raise RunError(f"one process holds at most 2 GB of ids; {OUT_OF_MEMORY_ADVICE}")
            self._text = Text(_grown(self._text.offsets, most + 1), _grown(self._text.data, size))
        self.count = hashing.number_ids(self._table, before, _fingerprints(names), text, self._text, numbers)
        if not self._is_text and self.count > before:
            self._integers, new = _grown(self._integers, self.count), np.flatnonzero(numbers >= before)
            self._integers[numbers[new]] = to_numpy(names)[new]


class Codes:
    """Like a Numbering, but small integers stand for themselves while they can, which needs no table."""

    def __init__(self) -> None:
        self.largest, self._numbering, self._unnumbered = -1, Numbering(), list[Array]()

    def add(self, names: pa.Array) -> Array:
        """Each id's code, which `finish` may still change."""
        if names.type == pa.int64() and not self._numbering.count:
            values = to_numpy(names).view(np.uint64)  # so that negative is huge
            if (largest := int(values.max(initial=0))) < 1 << 31:
                self.largest = max(self.largest, largest)
                self._unnumbered.append(values.astype(NODE))
                return self._unnumbered[-1]
        return self._numbering.add(names)

    def finish(self, dense: bool) -> pa.Array | None:
        """The id of each code, or None if the codes are the ids. `dense` codes can index an array."""
        fits = not dense or ids.fits_table(self.largest, sum(map(len, self._unnumbered)) // 2)
        as_they_are = fits and not self._numbering.count
        for codes in [] if as_they_are else self._unnumbered:
            codes[:] = self._numbering.add(to_arrow(codes.astype(np.int64)))
        names, self._numbering, self._unnumbered = self._numbering.ids, Numbering(), []
        return None if as_they_are else names


def _text(names: pa.Array) -> Text:
    text = Text(ids.text_offsets(names), np.frombuffer(names.buffers()[2] or b"", np.uint8))
    text.offsets.flags.writeable = text.data.flags.writeable = False  # or Numba would compile for each case
    return text


def _fingerprints(names: pa.Array, like_integers: bool = False) -> Array:
    prints = np.empty(len(names), np.uint64)
    if names.type == pa.string():
        hashing.print_texts(_text(names), like_integers, prints)
    else:
        values = to_numpy(names)
        values.flags.writeable = False
        hashing.print_integers(values, prints)
    return prints


def _grown(array: Array, length: int) -> Array:
    if length <= len(array):
        return array
    longer = np.empty(2 * length, array.dtype)  # what is never written takes no memory
    longer[: len(array)] = array
    return longer
