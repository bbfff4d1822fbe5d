"""The best K pairs so far, in a binary heap whose root is the worst of them.

Pairs rank by score, and then by the ids of their two ends. An entry holds only what ranks it and a *slot*:
the place, in an array of the caller's, where the pair itself is kept.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives import ties

Entry = tuple[float, int, int, int]  # a comparable score, the two ids' order, and the slot of its pair

_FEW = 128  # entries, which are sorted sooner by comparing each with each, since that takes no branch

comparable = inlined(ties.comparable)


class Heap(NamedTuple):
    """The worst is at 0."""

    scores: Array
    rest: Array  # the entries' other three parts, each a row
    size: Array  # one number


def new_heap(k: int) -> Heap:
    return Heap(np.empty(k), np.empty((3, k), np.int64), np.zeros(16, np.int64)[:1])  # a cache line to itself


@compiled
def best_of_runs(xs: Array, scores: Array, id_order: Array, heap: Heap, slots: Array, chosen: Array) -> int:
    """Choose the positions of the best in each run of equal x. Returns how many were chosen."""
    found = 0
    for i in range(len(xs)):
        slot = free_slot(heap)
        if offer(heap, (comparable(scores[i]), 0, id_order[i], slot)):
            slots[slot] = i
        if i + 1 == len(xs) or xs[i + 1] != xs[i]:
            found += drain(heap, slots, chosen[found:])
    return found


@inlined
def threshold_of(heap: Heap) -> float:
    """A score under this cannot even tie with the worst of a full heap."""
    return float(heap.scores[0] * (1 - ties.TOLERANCE)) if heap.size[0] == len(heap.scores) else 0.0


@inlined
def takes(heap: Heap, entry: Entry) -> bool:
    return heap.size[0] < len(heap.scores) or _beats(entry, _get(heap, 0))


@inlined
def free_slot(heap: Heap) -> int:
    """For the next entry: a new one, or that of the entry which it would push out."""
    return int(heap.size[0] if heap.size[0] < len(heap.scores) else heap.rest[2, 0])


@inlined
def offer(heap: Heap, entry: Entry) -> bool:
    """Returns whether it is taken."""
    if heap.size[0] < len(heap.scores):
        at = heap.size[0]
        heap.size[0] += 1
        while at and _beats(_get(heap, (at - 1) >> 1), entry):
            _put(heap, at, _get(heap, (at - 1) >> 1))
            at = (at - 1) >> 1
        _put(heap, at, entry)
    elif _beats(entry, _get(heap, 0)):
        _replace_worst(heap, entry)
    else:
        return False
    return True


@compiled
def drain(heap: Heap, slots: Array, out: Array) -> int:
    """Empty the heap, and write what its entries stand for to `out`, best first."""
    found = int(heap.size[0])
    while heap.size[0] > _FEW:
        last = heap.size[0] - 1
        out[last] = slots[_get(heap, 0)[3]]
        heap.size[0] = last
        _replace_worst(heap, _get(heap, last))
    few, heap.size[0] = heap.size[0], 0
    for i in range(few):
        entry, place = _get(heap, i), 0
        for j in range(few):
            place += _beats(_get(heap, j), entry)
        out[place] = slots[entry[3]]
    return found


@inlined
def replace_least(heap: Array, value: float) -> float:
    """In a heap of plain numbers. Returns the least that is left."""
    at, last = 0, len(heap) - 1
    while 2 * at < last:
        left, right = np.uint64(2 * at + 1), np.uint64(min(2 * at + 2, last))
        lower = min(heap[left], heap[right])
        if lower >= value:
            break
        heap[np.uint64(at)] = lower
        at = 2 * at + 1 + (heap[right] < heap[left])
    heap[np.uint64(at)] = value
    return float(heap[0])


@inlined
def _replace_worst(heap: Heap, entry: Entry) -> None:
    at, size = 0, heap.size[0]
    while 2 * at + 1 < size:
        left, right = 2 * at + 1, min(2 * at + 2, size - 1)
        child = left + _beats(_get(heap, left), _get(heap, right))
        if not _beats(entry, _get(heap, child)):
            break
        _put(heap, at, _get(heap, child))
        at = child
    _put(heap, at, entry)


@inlined
def _beats(one: Entry, other: Entry) -> bool:
    by_id = (one[1] < other[1]) | ((one[1] == other[1]) & (one[2] < other[2]))
    return bool((one[0] > other[0]) | ((one[0] == other[0]) & by_id))


@inlined
def _get(heap: Heap, at: int) -> Entry:
    i = np.uint64(at)
    return heap.scores[i], heap.rest[0, i], heap.rest[1, i], heap.rest[2, i]


@inlined
def _put(heap: Heap, at: int, entry: Entry) -> None:
    i = np.uint64(at)
    heap.scores[i], heap.rest[0, i], heap.rest[1, i], heap.rest[2, i] = entry
