"""Some of the numbers under n, numbered afresh in their order: a bit vector with a rank index.

It takes two bits for each of the n, so it stays in the cache where a table of new numbers would not. A word
has a bit for each of 32 numbers, and above those, how many members come before them.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import COPY, count_ones, prefetch

_U = np.uint64


def empty(numbers: int) -> Array:
    return np.zeros(numbers // 32 + 1, _U)


def of(members: Array, numbers: int) -> Array:
    words = empty(numbers)
    add(words, members)
    seal(words)
    return words


@compiled
def add(words: Array, members: Array) -> None:
    for member in members:
        words[member >> NODE(5)] |= _U(1) << _U(member & NODE(31))


def seal(words: Array) -> None:
    """After the last `add`."""
    words[1:] |= np.cumsum(np.bitwise_count(words[:-1]), dtype=_U) << _U(32)


def count_before(words: Array, numbers: Array) -> Array:
    word = words[numbers >> 5]
    before: Array = (word >> _U(32)) + np.bitwise_count(word & (_U(1) << (numbers & 31).astype(_U)) - _U(1))
    return before.astype(np.int64)


@inlined
def look_up(words: Array, number: int) -> tuple[np.uint64, np.uint64]:
    """How many members come before it, and whether it is one."""
    word, bit = words[number >> NODE(5)], _U(number & NODE(31))
    return (word >> _U(32)) + _U(count_ones(word & (_U(1) << bit) - _U(1))), word >> bit & _U(1)


@compiled
def restrict(words: Array, lists: Csr) -> None:
    """In place, keep only the members in each list, under their new numbers."""
    at, kept, last = _U(0), _U(0), _U(len(lists.values) - 1)
    for i in range(1, len(lists.offsets)):
        while at < _U(lists.offsets[i]):
            prefetch(words, lists.values[min(at + _U(2 * AHEAD), last)] >> NODE(5))
            lists.values[kept], is_member = look_up(words, lists.values[at])
            at, kept = at + _U(1), kept + is_member
        lists.offsets[i] = kept


def between(lists: Csr, low: int, high: int) -> Csr:
    """The part of each ascending list from `low` up to `high`, counted from `low`."""
    result = Csr(np.zeros_like(lists.offsets), np.zeros(lists.offsets[-1] + COPY, NODE))
    _copy_between(lists, low, high, result)
    return result


@compiled
def _copy_between(lists: Csr, low: int, high: int, out: Csr) -> None:
    filled = _U(0)
    for i in range(len(lists.offsets) - 1):
        values = row(lists, i)
        for value in values[count_below(values, low) : count_below(values, high)]:
            out.values[filled] = value - low
            filled += _U(1)
        out.offsets[i + 1] = filled
