"""Sums over the walks x, u, v, y, a row at a time. They need the whole graph.

The first two steps leave a sum at each v, so the third is taken once for each v, not once for each walk.
It is taken in ascending order of v, so that a pair's sum is the same to the last bit whether it is pushed
to all y or pulled by one. Sums are flagged and cleared by the vector, so a row costs what it reaches.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.csr import NODE, Csr, count_below, row
from mr_bounded.kernel.simd import LANES, clear_lanes, lanes_above, prefetch, trailing_zeros
from mr_bounded.kernel.ties import TOLERANCE

_BATCH_PAIRS = 1 << 16
_FLAG_GAIN = 16  # sums that a scan gets through while one step flags its vector


class Walks(NamedTuple):
    """x and v are on one side, u and y on the other. In an undirected graph the sides are the same."""

    rows: Csr  # x or v: its neighbours, ascending
    lists: Csr  # u or y: the same
    u_weights: Array
    v_weights: Array
    common: float  # what a common neighbour adds, before its own weight
    one_side: bool


class Sums(NamedTuple):
    """All zero between rows."""

    values: Array
    flags: Array  # for each vector of values, whether it may hold any


class Found(NamedTuple):
    nodes: Array
    sums: Array


class Walker:
    """One thread's scratch space."""

    def __init__(self, walks: Walks) -> None:
        self._walks, sizes = walks, (len(walks.v_weights), len(walks.u_weights))
        vectors = [-(-size // LANES) for size in sizes]
        self._sums = tuple(Sums(np.zeros(n * LANES), np.zeros(n + LANES, np.uint8)) for n in vectors)
        self._found = tuple(
            Found(np.empty(size, NODE), np.empty(size)) for size in (sizes[0], sizes[1] + _BATCH_PAIRS)
        )

    def unlinked(self, xs: Array, once: bool, floor: float, k: int) -> Iterator[tuple[Array, Array, Array]]:
        """Batches of x, y and sum, in whole rows: those that may reach `floor` and be in x's best k.

        A k of 0 stands for all. With `once`, only the y before x count.
        """
        best, ends = np.empty(k), self._found[1]
        while len(xs):
            counts = np.zeros(len(xs), np.int64)
            done = _push_rows(
                self._walks, xs, once, floor * (1 - TOLERANCE), best, self._sums, self._found, counts
            )
            sources, xs = np.repeat(xs, counts), xs[done:]
            yield sources, ends.nodes[: len(sources)].copy(), ends.sums[: len(sources)].copy()

    def sums(self, xs: Array, ys: Array) -> Array:
        """For any pairs. Quickest in runs of equal x."""
        sums = np.empty(len(xs))
        _pull_pairs(self._walks, xs, ys, self._sums[0], sums)
        return sums


@compiled
def _push_rows(
    walks: Walks,
    xs: Array,
    once: bool,
    floor: float,
    best: Array,
    sums: tuple[Sums, ...],
    found: tuple[Found, ...],
    counts: Array,
) -> int:
    """Stops when another row might not fit. Returns how many rows are done."""
    filled = 0
    for i, x in enumerate(xs):
        if filled > _BATCH_PAIRS:
            return i
        _two_steps(walks, x, sums[0])
        reached = _take(sums[0], 0.0, best[:0], found[0], 0)
        _third_step(walks, found[0], reached, x if once else len(walks.u_weights), sums[1])
        for y in row(walks.rows, x):
            sums[1].values[y] = 0.0
        if walks.one_side:
            sums[1].values[x] = 0.0
        counts[i] = _take(sums[1], floor, best, found[1], filled)
        filled += counts[i]
    return len(xs)


@compiled
def _pull_pairs(walks: Walks, xs: Array, ys: Array, middle: Sums, sums: Array) -> None:
    for i, x in enumerate(xs):
        if i == 0 or xs[i - 1] != x:
            _two_steps(walks, x, middle)
        total = 0.0
        for v in row(walks.lists, ys[i]):
            total += middle.values[v] * walks.v_weights[v]
        sums[i] = total
        if i + 1 == len(xs) or xs[i + 1] != x:
            _clear(middle)


@inlined
def _two_steps(walks: Walks, x: int, middle: Sums) -> None:
    for u in row(walks.rows, x):
        weight = walks.u_weights[u]
        for v in row(walks.lists, u):
            middle.values[v] += weight
            middle.flags[v // NODE(LANES)] = 1
        if walks.common:
            middle.values[u] += walks.common
            middle.flags[u // NODE(LANES)] = 1


@inlined
def _third_step(walks: Walks, middle: Found, reached: int, limit: int, ends: Sums) -> None:
    offsets, values, steps = walks.rows.offsets, walks.rows.values, 0
    for v in middle.nodes[:reached]:
        steps += offsets[v + NODE(1)] - offsets[v]
    dense, cut = steps * _FLAG_GAIN > limit, limit < len(walks.u_weights)
    for vector in range(-(-limit // LANES) if dense else 0):
        ends.flags[vector] = 1
    for i in range(reached):
        prefetch(values, offsets[middle.nodes[min(i + 4, reached - 1)]])
        ys, weight = row(walks.rows, middle.nodes[i]), middle.sums[i] * walks.v_weights[middle.nodes[i]]
        count = count_below(ys, limit) if cut else len(ys)
        for j in range(count):
            ends.values[ys[j]] += weight
        for j in range(0 if dense else count):
            ends.flags[ys[j] // NODE(LANES)] = 1


@compiled
def _take(sums: Sums, floor: float, best: Array, out: Found, start: int) -> int:
    """Move the sums above the floor to `out`, ascending by node. Returns how many they are.

    `best` is a heap of the largest so far. If it has room for any, the floor follows the least of them.
    """
    stop = start
    for i in range(len(best)):
        best[i] = 0.0
    for first in range(0, len(sums.values) // LANES, LANES):
        flagged = lanes_above(sums.flags, first, np.uint8(0))
        clear_lanes(sums.flags, first)
        while flagged:
            lane = (first + trailing_zeros(flagged)) * LANES
            above = lanes_above(sums.values, lane, floor)
            while above:
                node = np.uint64(lane + trailing_zeros(above))
                out.nodes[stop], out.sums[stop], stop = node, sums.values[node], stop + 1
                if len(best) and sums.values[node] > best[0]:
                    _replace_least(best, sums.values[node])
                    floor = max(floor, best[0] * (1 - TOLERANCE))
                above &= above - np.uint64(1)
            clear_lanes(sums.values, lane)
            flagged &= flagged - np.uint64(1)
    if not len(best):
        return stop - start
    kept = start
    for i in range(start, stop):
        out.nodes[kept], out.sums[kept] = out.nodes[i], out.sums[i]
        kept += out.sums[i] > floor
    return kept - start


@inlined
def _clear(sums: Sums) -> None:
    for first in range(0, len(sums.values) // LANES, LANES):
        flagged = lanes_above(sums.flags, first, np.uint8(0))
        clear_lanes(sums.flags, first)
        while flagged:
            clear_lanes(sums.values, (first + trailing_zeros(flagged)) * LANES)
            flagged &= flagged - np.uint64(1)


@inlined
def _replace_least(heap: Array, value: float) -> None:
    at = 0
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        child += heap[min(child + 1, len(heap) - 1)] < heap[child]
        if heap[child] >= value:
            break
        heap[at], at = heap[child], child
    heap[at] = value
