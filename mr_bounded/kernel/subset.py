"""Some of the numbers under n, numbered afresh in their order, at two bits for each of the n.

A word has a bit for each of 32 numbers, and above those, how many members come before them.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.csr import AHEAD, NODE, Csr, count_below, row
from mr_bounded.kernel.simd import COPY, prefetch

_U = np.uint64


def empty(numbers: int) -> Array:
    return np.zeros(numbers // 32 + 1, _U)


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


@compiled
def restrict(words: Array, lists: Csr) -> None:
    """In place, keep only the members in each list, under their new numbers."""
    at, kept, last = _U(0), _U(0), _U(len(lists.values) - 1)
    for i in range(1, len(lists.offsets)):
        while at < _U(lists.offsets[i]):
            prefetch(words, lists.values[min(at + _U(2 * AHEAD), last)] >> NODE(5))
            word, bit = words[lists.values[at] >> NODE(5)], _U(lists.values[at] & NODE(31))
            lists.values[kept] = (word >> _U(32)) + _ones(word & (_U(1) << bit) - _U(1))
            at, kept = at + _U(1), kept + (word >> bit & _U(1))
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


@inlined
def _ones(word: np.uint64) -> np.uint64:
    """LLVM knows this idiom, and makes it one instruction."""
    word = word - (word >> _U(1) & _U(0x5555555555555555))
    word = (word & _U(0x3333333333333333)) + (word >> _U(2) & _U(0x3333333333333333))
    return (word + (word >> _U(4)) & _U(0x0F0F0F0F0F0F0F0F)) * _U(0x0101010101010101) >> _U(56)
