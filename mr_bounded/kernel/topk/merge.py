"""Merge two ranked lists for each source, and keep the best K.

In come the rows that a source has kept so far and those that one more block of targets has given it, both
best first. Out go the numbers of the rows to keep. Rows rank by score, and ties by the target's id, which is
compared as it is written: ids from different blocks have no common numbering. It is the merge step of a merge
sort.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, to_numpy
from mr_bounded.base.jit import compiled, inlined, view
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.ties import comparable

_MINUS, _ZERO, _NINE = b"-09"
_NOT_AN_INTEGER = 1 << 40  # wider than any


class _SortKeys(NamedTuple):
    scores: Array
    integers: Array  # the targets' ids, or else empty
    offsets: Array  # or their text
    text: Array


def merge_best(kept: Array, new: Csr, scores: Array, targets: pa.Array, k: int) -> Csr:
    """For each source, the numbers of its best k rows, best first.

    The kept rows are the first ones, and `kept` has where each source's start. `new` lists each source's
    others, counted from the first of those.
    """
    is_text = targets.type == pa.string()
    keys = _SortKeys(
        comparable(scores.astype(np.float64, copy=False)),
        np.empty(0, np.int64) if is_text else to_numpy(targets),
        ids.text_offsets(targets) if is_text else np.empty(0, np.int32),
        np.frombuffer((targets.buffers()[2] or b"") if is_text else b"", np.uint8),
    )
    for array in keys:
        array.flags.writeable = False  # or Numba would compile for each case
    offsets = np.append(0, np.cumsum(np.minimum(np.diff(kept) + np.diff(new.offsets), k)))
    best = Csr(offsets, np.empty(offsets[-1], NODE))
    _merge(kept, new, keys, best)
    return best


@compiled
def _merge(kept: Array, new: Csr, keys: _SortKeys, best: Csr) -> None:
    for source in range(len(kept) - 1):
        old, at = kept[source], new.offsets[source]
        for place in range(best.offsets[source], best.offsets[source + 1]):
            if at < new.offsets[source + 1] and (
                old == kept[source + 1] or _ranks_before(keys, kept[-1] + new.values[at], old)
            ):
                best.values[place] = kept[-1] + new.values[at]
                at += 1
            else:
                best.values[place] = old
                old += 1


@inlined
def _ranks_before(keys: _SortKeys, one: int, other: int) -> bool:
    if keys.scores[one] != keys.scores[other]:
        return bool(keys.scores[one] > keys.scores[other])
    if len(keys.integers):
        return bool(keys.integers[one] < keys.integers[other])
    return _id_comes_before(_text_of(keys, one), _text_of(keys, other))


@view
def _text_of(keys: _SortKeys, row: int) -> Array:
    return keys.text[keys.offsets[row] : keys.offsets[row + 1]]


@inlined
def _id_comes_before(one: Array, other: Array) -> bool:
    """The order of `ids.order`: plain integers by value, then other text by code point."""
    width, others_width = _signed_width(one), _signed_width(other)
    if width != others_width:
        return width < others_width
    for at in range(min(len(one), len(other))):
        if one[at] != other[at]:
            return bool(one[at] < other[at]) != (width < 0)
    return len(one) < len(other)


@inlined
def _signed_width(name: Array) -> int:
    """A plain integer's length, with its sign."""
    start = 1 if len(name) and name[0] == _MINUS else 0
    if len(name) == start or (name[start] == _ZERO and len(name) > 1):
        return _NOT_AN_INTEGER
    for at in range(start, len(name)):
        if not _ZERO <= name[at] <= _NINE:
            return _NOT_AN_INTEGER
    return -len(name) if start else len(name)
