"""Each node's best K partners: by score, then by id."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.base.threads import stream
from mr_bounded.kernel import ties
from mr_bounded.kernel.count import Tuning, row_chunks
from mr_bounded.kernel.csr import NODE, count_below, row
from mr_bounded.kernel.groups import Groups, itself, members, sizes_of
from mr_bounded.kernel.overlap import add_weights, overlaps
from mr_bounded.kernel.simd import LANES, clear_lanes, lanes_above, trailing_zeros

Found = tuple[Array, Array, Array, Array]  # x, y, score, CN
Report = Callable[[float], object]  # is told of each further share done
Entry = tuple[Any, Any, Any]  # score, id order, item

_comparable = inlined(ties.comparable)
_SCAN_GAIN = 6  # sums that a scan gets through in the time of one step of a second walk


class Heap(NamedTuple):
    """The best K so far, with the worst of them at 0."""

    scores: Array
    id_order: Array
    items: Array
    size: Array  # one number


def new_heap(k: int) -> Heap:
    return Heap(np.empty(k), np.empty(k, np.int64), np.empty(k, np.int64), np.zeros(1, np.int64))


def best_partners(
    groups: Groups, weights: Array, wanted: Array, id_order: Array, k: int, threads: int, report: Report
) -> Iterator[Found]:
    """For each wanted x, the k unlinked y with the largest sums of weights. No other pair is ever listed."""
    chunks, rows_at_once = row_chunks(groups, threads), max(1, Tuning.block_pairs // k)

    def choose(mine: Iterator[tuple[int, int]]) -> Iterator[Found]:
        sums, marks, heap = np.zeros(groups.partners + LANES), np.zeros(len(weights)), new_heap(k)
        for start, stop in mine:
            rows = (start + np.flatnonzero(wanted[start:stop])).astype(NODE)
            for xs in np.split(rows, range(rows_at_once, len(rows), rows_at_once)):
                ys, found = np.empty(len(xs) * k, NODE), np.empty(len(xs), np.int64)
                _best_by_weight(groups, weights, xs, id_order, sums, heap, ys, found)
                xs, ys = np.repeat(xs, found), ys[: found.sum()]
                cn, scores = overlaps(groups.rows, groups.partner_rows, weights, xs, ys, marks)
                yield xs, ys, scores, cn
            report(1 / len(chunks))

    return stream(choose, chunks, threads)


@compiled
def best_of_runs(xs: Array, scores: Array, id_order: Array, heap: Heap, chosen: Array) -> int:
    """Choose the positions of the best in each run of equal x. Returns how many were chosen."""
    found = 0
    for i in range(len(xs)):
        _offer(heap, scores[i], id_order[i], i)
        if i + 1 == len(xs) or xs[i + 1] != xs[i]:
            found += _drain(heap, chosen[found:])
    return found


@compiled
def _best_by_weight(
    groups: Groups,
    weights: Array,
    xs: Array,
    id_order: Array,
    sums: Array,
    heap: Heap,
    ys: Array,
    found: Array,
) -> None:
    """`found` gets how many of `ys` belong to each x. `sums` is zero between rows."""
    filled = 0
    for i, x in enumerate(xs):
        add_weights(groups, x, weights, sums)
        links, work = row(groups.links, x), 0
        for y in links[: count_below(links, groups.partners)]:
            sums[y] = 0.0
        sums[itself(groups, x)] = 0.0
        for size in sizes_of(groups, x):
            work += size
        if work * _SCAN_GAIN > groups.partners:
            _offer_all(groups.partners, id_order, sums, heap)
        else:
            _offer_touched(groups, x, id_order, sums, heap)
        found[i] = _drain(heap, ys[filled:])
        filled += found[i]


@inlined
def _offer_all(partners: int, id_order: Array, sums: Array, heap: Heap) -> None:
    for lane in range(0, partners, LANES):
        above = lanes_above(sums, lane, _floor(heap))
        while above:
            y = lane + trailing_zeros(above)
            _offer(heap, sums[y], id_order[y], y)
            above &= above - np.uint64(1)
        clear_lanes(sums, lane)


@inlined
def _offer_touched(groups: Groups, x: int, id_order: Array, sums: Array, heap: Heap) -> None:
    neighbours, sizes, floor = row(groups.rows, x), sizes_of(groups, x), 0.0
    for i in range(len(neighbours) - 1, -1, -1):  # short lists first: they raise the floor soonest
        group = members(groups, neighbours[i], sizes[i])
        for j in range(len(group)):
            y = group[j]
            if sums[y] > floor:
                _offer(heap, sums[y], id_order[y], y)
                floor = _floor(heap)
            sums[y] = 0.0


@inlined
def _floor(heap: Heap) -> float:
    """A sum that is not above this cannot even tie with the worst of a full heap."""
    return float(heap.scores[0] * (1 - ties.TOLERANCE)) if heap.size[0] == len(heap.scores) else 0.0


@inlined
def _offer(heap: Heap, raw_score: float, order: int, item: int) -> None:
    entry = _comparable(raw_score), np.int64(order), np.int64(item)
    if heap.size[0] < len(heap.scores):
        at = heap.size[0]
        heap.size[0] += 1
        while at and _beats(_get(heap, (at - 1) // 2), entry):
            _put(heap, at, _get(heap, (at - 1) // 2))
            at = (at - 1) // 2
        _put(heap, at, entry)
    elif _beats(entry, _get(heap, 0)):
        _replace_worst(heap, entry)


@inlined
def _replace_worst(heap: Heap, entry: Entry) -> None:
    at, size = 0, heap.size[0]
    while 2 * at + 1 < size:
        left, right = 2 * at + 1, min(2 * at + 2, size - 1)
        child = right if _beats(_get(heap, left), _get(heap, right)) else left
        if not _beats(entry, _get(heap, child)):
            break
        _put(heap, at, _get(heap, child))
        at = child
    _put(heap, at, entry)


@inlined
def _drain(heap: Heap, out: Array) -> int:
    """Empty the heap into `out`, best first."""
    found = int(heap.size[0])
    for last in range(found - 1, -1, -1):
        out[last] = heap.items[0]
        heap.size[0] = last
        _replace_worst(heap, _get(heap, last))
    return found


@inlined
def _beats(one: Entry, other: Entry) -> bool:
    return bool((one[0] > other[0]) | ((one[0] == other[0]) & (one[1] < other[1])))


@inlined
def _get(heap: Heap, at: int) -> Entry:
    return heap.scores[np.uint64(at)], heap.id_order[np.uint64(at)], heap.items[np.uint64(at)]


@inlined
def _put(heap: Heap, at: int, entry: Entry) -> None:
    heap.scores[np.uint64(at)], heap.id_order[np.uint64(at)], heap.items[np.uint64(at)] = entry
