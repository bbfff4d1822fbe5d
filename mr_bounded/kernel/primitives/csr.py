"""Lists of nodes in compressed sparse row (CSR) form, and the operations that build and search them.

All lists lie end to end in one array, and a second says where each starts. Building is by counting sort:
count each key, turn the counts into cursors, and write each value at its key's cursor.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, view
from mr_bounded.base.threads import each
from mr_bounded.kernel.primitives.simd import COPY, copy_run, prefetch

NODE = np.uint32  # unsigned, so that indexing by a node needs no check for negative numbers
AHEAD = 16  # entries between a prefetch and its use: enough to cover one trip to memory
SORT_THREADS = 8  # each needs a cursor for every node, and memory is saturated by then
_SORTED_AT_ONCE = 1 << 16  # entries: they fit the second-level cache
_CHUNKS_PER_THREAD = 16  # so that the last chunk keeps the other threads waiting for little
_CHUNK_ENTRIES = (1 << 13, 1 << 17)  # enough to be worth a call from Python, yet over in a moment
_EMPTY = NODE(0xFFFFFFFF)  # no node has this number
_SLOTS_PER_VALUE, _SPARSE_LIST = 16, 1 << 12  # few collisions to mispredict, while the table is small
_LEAST_TAG_BITS = 9  # with fewer lists to a call, the calls cost more than wider keys


class Csr(NamedTuple):
    """List i is values[offsets[i] : offsets[i + 1]]. `values` is padded for vector loads."""

    offsets: Array
    values: Array


@view
def row(csr: Csr, i: int) -> Array:
    return csr.values[csr.offsets[i] : csr.offsets[i + 1]]


@inlined
def count_below(ascending: Array, value: float) -> int:
    """Binary search, without a branch to mispredict."""
    low, size = 0, len(ascending)
    while size > 1:
        half = size >> 1
        low += half if ascending[np.uint64(low + half - 1)] < value else 0
        size -= half
    return low + (1 if size and ascending[low] < value else 0)


@view
def between(ascending: Array, low: int, high: int) -> Array:
    """The values from `low` up to `high`. An end that cuts nothing off needs no search."""
    start, stop = count_below(ascending, low) if low else 0, len(ascending)
    return ascending[start : count_below(ascending, high) if stop and ascending[stop - 1] >= high else stop]


def empty(lists: int) -> Csr:
    """So many lists without a member."""
    return Csr(np.zeros(lists + 1, np.int64), np.zeros(COPY, NODE))


def chunks_for_threads(offsets: Array, threads: int) -> list[tuple[int, int]]:
    """Ranges of lists, for threads to take one after another."""
    entries, (smallest, largest) = int(offsets[-1] - offsets[0]), _CHUNK_ENTRIES
    parts = max(threads, entries // largest, min(_CHUNKS_PER_THREAD * threads, entries // smallest))
    return even_ranges(offsets, parts)


def even_ranges(offsets: Array, parts: int) -> list[tuple[int, int]]:
    """Cut the lists into at most `parts` ranges with about as many entries each."""
    marks = np.linspace(offsets[0], offsets[-1], parts + 1)[1:-1].astype(np.int64)
    cuts = np.searchsorted(offsets, marks).tolist()
    return list(pairwise(sorted({0, *cuts, len(offsets) - 1})))


class Filling:
    """Groups pairs where the lists' lengths are known beforehand, so that the pairs need not be kept."""

    def __init__(self, lengths: Array) -> None:
        self._cursors = np.array([lengths], np.int64)
        self.csr, self._fits = allocate(self._cursors), True

    def add(self, keys: Array, values: Array) -> None:
        self._fits = self._fits and _scatter_within(keys, values, self._cursors[0], self.csr.values)

    @property
    def is_exact(self) -> bool:
        return self._fits and np.array_equal(self._cursors[0], self.csr.offsets[1:])


def entries(values: Array, starts: Array, lengths: Array, size: int) -> Iterator[tuple[Array, Array]]:
    """Some lists as columns of list number and value, `size` entries at a time."""
    offsets = np.append(0, np.cumsum(lengths))
    for first in range(0, offsets[-1], size):
        owners, members = np.empty((2, min(size, offsets[-1] - first)), NODE)
        _spread(values, starts, offsets, first, owners, members)
        yield owners, members


def take(csr: Csr, chosen: Array) -> Csr:
    """A copy of these lists."""
    starts = csr.offsets.take(chosen)
    offsets = np.append(0, np.cumsum(csr.offsets[1:].take(chosen) - starts))
    taken = Csr(offsets, np.empty(offsets[-1] + COPY, NODE))
    _copy_lists(csr.values, starts, taken)
    return taken


def ranges_of(values: Array, cuts: Array) -> Array:
    """For each value, the i for which cuts[i] <= value < cuts[i + 1]."""
    places = np.empty(len(values), NODE)
    _search(values, cuts[1:], places)
    return places


def transpose(csr: Csr, keys: int, threads: int) -> Csr:
    """For each value, the lists that hold it, ascending."""
    ranges = even_ranges(csr.offsets, min(threads, SORT_THREADS))
    cursors = np.zeros((len(ranges), keys), np.int64)
    pieces = [csr.values[csr.offsets[first] : csr.offsets[last]] for first, last in ranges]
    each(lambda i: count_keys(pieces[i], cursors[i]), range(len(ranges)), threads)
    result = allocate(cursors)
    each(lambda i: scatter_lists(csr, *ranges[i], 0, cursors[i], result.values), range(len(ranges)), threads)
    return result


def drop_repeats(csr: Csr, threads: int) -> Array:
    """Move each list's distinct values to its front. Returns how many they are."""
    lengths = np.diff(csr.offsets)

    def drop(span: tuple[int, int]) -> None:
        slots = _SLOTS_PER_VALUE * min(int(lengths[slice(*span)].max()), _SPARSE_LIST)
        _drop_repeats(csr, *span, np.empty(max(slots, 2 * lengths[slice(*span)].max()), NODE), lengths)

    each(drop, even_ranges(csr.offsets, 4 * threads), threads)
    return lengths


def occurrences(csr: Csr, lengths: Array, threads: int) -> Array:
    """For each list's number, how often it is among the first lengths[i] values of a list i."""
    ranges = even_ranges(csr.offsets, min(threads, SORT_THREADS))
    counts = np.zeros((len(ranges), len(lengths)), NODE)
    each(lambda i: _count_fronts(csr, *ranges[i], lengths, counts[i]), range(len(ranges)), threads)
    total: Array = counts.sum(axis=0, dtype=np.int64)
    return total


def union(first: Csr, second: Csr, partner: Array) -> Csr:
    """List i has the values of first's list i and of second's list partner[i]. All are ascending."""
    result = Csr(np.zeros_like(first.offsets), np.zeros(len(first.values) + len(second.values), NODE))
    _merge(first, second, partner, result)
    return result


def renumbered(csr: Csr, order: Array, lengths: Array, numbers: Array | None, threads: int) -> Csr:
    """List i is the first lengths[i] values v of list order[i], as numbers[v] if given, ascending.

    Many lists are sorted in one call, each value tagged with its list. NumPy's vectorised sort, within
    the cache, is several times faster than a counting sort that writes all over memory.
    """
    offsets, starts = np.append(0, np.cumsum(lengths)), csr.offsets[order]
    values = np.zeros(offsets[-1] + COPY, NODE)
    table = np.empty(0, NODE) if numbers is None else numbers
    bits = 32 if numbers is None else max(int(numbers.max(initial=0)), len(numbers) - 1).bit_length()
    key = np.dtype(np.uint32 if bits <= 32 - _LEAST_TAG_BITS else np.uint64)
    cuts = {stop for _, stop in even_ranges(offsets, offsets[-1] // _SORTED_AT_ONCE)}
    cuts.update(range(0, len(order), 1 << min(8 * key.itemsize - bits, 31)))

    def sort(span: tuple[int, int]) -> None:
        out = values[offsets[span[0]] : offsets[span[1]]]
        keys = out if key == NODE else np.empty(len(out), key)
        _tag(csr.values, starts[slice(*span)], lengths[slice(*span)], table, bits, keys)
        keys.sort()
        np.bitwise_and(keys, (1 << bits) - 1, out=out, casting="unsafe")

    each(sort, pairwise(sorted(cuts)), threads)
    return Csr(offsets, values)


def allocate(counts: Array) -> Csr:
    """Room for counts[part, key] values. The counts become each part's place to write."""
    offsets = np.empty(counts.shape[1] + 1, np.int64)
    _running_total(counts, offsets)
    return Csr(offsets, np.zeros(offsets[-1] + COPY, NODE))


@compiled
def _running_total(counts: Array, offsets: Array) -> None:
    total = offsets[0] = 0
    for key in range(counts.shape[1]):
        for part in range(counts.shape[0]):
            counts[part, key], total = total, total + counts[part, key]
        offsets[key + 1] = total


@compiled
def count_keys(keys: Array, counts: Array) -> None:
    for at in range(len(keys)):
        prefetch(counts, keys[np.uint64(min(at + 4 * AHEAD, len(keys) - 1))])
        counts[keys[at]] += 1


@compiled
def scatter_lists(csr: Csr, first: int, last: int, base: int, cursors: Array, out: Array) -> None:
    """For each value v of list i, write base + i at v's cursor."""
    stop = csr.offsets[last]
    for i in range(first, last):
        for at in range(csr.offsets[i], csr.offsets[i + 1]):
            _place(csr.values[:stop], at, base + i, cursors, out)


@compiled
def _scatter_within(keys: Array, values: Array, cursors: Array, out: Array) -> bool:
    for i in range(len(keys)):
        if cursors[keys[i]] >= len(out):
            return False
        _place(keys, i, values[i], cursors, out)
    return True


@compiled
def _spread(values: Array, starts: Array, offsets: Array, first: int, owners: Array, members: Array) -> None:
    i, at = count_below(offsets, first + 1) - 1, 0
    while at < len(owners):
        run = values[starts[i] + first + at - offsets[i] :][: min(offsets[i + 1] - first, len(owners)) - at]
        for j in range(len(run)):
            owners[np.uint64(at + j)], members[np.uint64(at + j)] = i, run[j]
        i, at = i + 1, at + len(run)


@compiled
def _copy_lists(values: Array, starts: Array, out: Csr) -> None:
    for i in range(len(starts)):
        for line in range(3):
            prefetch(values, starts[min(i + AHEAD // 2, len(starts) - 1)] + line * COPY)
        for at in range(0, out.offsets[i + 1] - out.offsets[i], COPY):
            copy_run(out.values, out.offsets[i] + at, values, starts[i] + at)


@compiled
def _search(values: Array, ascending: Array, places: Array) -> None:
    for i in range(len(values)):
        places[i] = count_below(ascending, values[i] + 1)


@inlined
def _place(keys: Array, at: int, value: int, cursors: Array, out: Array) -> None:
    if at + 4 * AHEAD < len(keys):  # a write needs its cursor, then its place: two trips to memory
        prefetch(cursors, keys[np.uint64(at + 4 * AHEAD)])
        prefetch(out, cursors[keys[np.uint64(at + 2 * AHEAD)]])
    key = keys[np.uint64(at)]
    out[np.uint64(cursors[key])] = value
    cursors[key] += 1


@compiled
def _drop_repeats(csr: Csr, first: int, last: int, slots: Array, lengths: Array) -> None:
    """A hash table for each list stays in the cache, where a mark for each node would not."""
    for i in range(first, last):
        values, kept = row(csr, i), np.uint64(0)
        size = np.uint64(min(_SLOTS_PER_VALUE * len(values), len(slots)))
        for slot in range(size):
            slots[slot] = _EMPTY
        for value in values:
            at = np.uint64(NODE(value * NODE(0x9E3779B1))) * size >> np.uint64(32)
            while (slots[at] != _EMPTY) & (slots[at] != value):
                at = at + np.uint64(1) if at + np.uint64(1) < size else np.uint64(0)
            values[kept] = value
            kept += np.uint64(slots[at] == _EMPTY)
            slots[at] = value
        lengths[i] = kept


@compiled
def _count_fronts(csr: Csr, first: int, last: int, lengths: Array, counts: Array) -> None:
    for i in range(first, last):
        for value in row(csr, i)[: lengths[i]]:
            counts[value] += 1


@compiled
def _merge(first: Csr, second: Csr, partner: Array, out: Csr) -> None:
    filled, one = np.uint64(0), np.uint64(1)
    for i in range(len(partner)):
        prefetch(second.values, second.offsets[partner[min(i + AHEAD, len(partner) - 1)]])
        a, a_end = np.uint64(first.offsets[i]), np.uint64(first.offsets[i + 1])
        b, b_end = np.uint64(second.offsets[partner[i]]), np.uint64(second.offsets[partner[i] + one])
        while (a < a_end) | (b < b_end):
            left, right = first.values[a], second.values[b]
            left, right = left if a < a_end else _EMPTY, right if b < b_end else _EMPTY
            out.values[filled] = min(left, right)
            a, b, filled = a + np.uint64(left <= right), b + np.uint64(right <= left), filled + one
        out.offsets[i + 1] = filled


@compiled
def _tag(values: Array, starts: Array, lengths: Array, numbers: Array, bits: int, keys: Array) -> None:
    """The look-ups have a loop of their own, in which many can wait on memory together."""
    filled, mask = 0, np.uint64((1 << bits) - 1)
    for i in range(len(starts)):
        for line in range(3):
            prefetch(values, starts[min(i + AHEAD // 2, len(starts) - 1)] + line * COPY)
        members, out = values[starts[i] : starts[i] + lengths[i]], keys[filled:]
        for j in range(len(members)):
            out[j] = i << bits | members[j]
        filled += lengths[i]
    for at in range(len(keys) if len(numbers) else 0):
        prefetch(numbers, keys[np.uint64(min(at + 4 * AHEAD, len(keys) - 1))] & mask)
        keys[at] = keys[at] & ~mask | numbers[keys[at] & mask]
