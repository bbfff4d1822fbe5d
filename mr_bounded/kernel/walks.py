"""Sums over the walks x, u, v, y. They need the whole graph.

The first two steps leave a sum at each v, so the third is taken once for each v, not once for each walk. It
is taken for four x at once, which share most of their v if they share their largest neighbours. The v come in
ascending order, so a pair's sum is the same to the last bit whether it is pushed to all y or pulled by one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import NODE, Csr, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import LANES, clear_lanes, lanes_above, prefetch, trailing_zeros
from mr_bounded.kernel.primitives.ties import TOLERANCE
from mr_bounded.kernel.quads import QUAD, above_floors, add_quad

_BATCH_PAIRS = 1 << 16
_FLAG_GAIN = 4  # nodes that a scan gets through while one step flags its vector
_NODES = LANES // QUAD  # to a vector


class Walks(NamedTuple):
    """x and v are on one side, u and y on the other. In an undirected graph the sides are the same."""

    rows: Csr  # x or v: its neighbours, ascending
    lists: Csr  # u or y: the same
    u_weights: Array
    v_weights: Array
    common: float  # what a common neighbour adds, before its own weight
    one_side: bool


class Slots(NamedTuple):
    """Where the y keep their sums: beside those with the same largest neighbour, to share cache lines."""

    rows: Csr  # v: its neighbours' slots
    of_node: Array
    node: Array

    @classmethod
    def of(cls, walks: Walks) -> "Slots":
        node = np.argsort(walks.lists.values[walks.lists.offsets[:-1]], kind="stable").astype(NODE)
        of_node = np.zeros(max(len(node), 1), NODE)
        of_node[node] = np.arange(len(node), dtype=NODE)
        return cls(Csr(walks.rows.offsets, of_node.take(walks.rows.values, mode="clip")), of_node, node)


class Sums(NamedTuple):
    """Four for each node, all zero between rows. Flags let a row cost only what it reaches."""

    values: Array
    flags: Array  # for each vector of values, whether it may hold any

    @classmethod
    def of(cls, nodes: int) -> "Sums":
        vectors = -(-nodes // _NODES)
        values = np.zeros((vectors + 1) * LANES)
        aligned = values[-values.ctypes.data % LANES // values.itemsize :][: vectors * LANES]
        return cls(aligned, np.zeros(vectors + LANES, np.uint8))


class Wanted(NamedTuple):
    once: bool  # only the y before x
    least: float
    floors: Array  # for each of the four rows
    best: Array  # for each of them, a heap of its largest sums so far, unless it has no room


class Found(NamedTuple):
    xs: Array
    ys: Array
    sums: Array


def alike_together(rows: Csr, xs: Array) -> Array:
    """The x, in the order of their two largest neighbours."""
    starts = rows.offsets[xs]
    return xs[np.lexsort((rows.values[starts + 1], rows.values[starts]))].astype(NODE)


class Walker:
    """One thread's scratch space."""

    def __init__(self, walks: Walks) -> None:
        sources, targets = len(walks.v_weights), len(walks.u_weights)
        self._walks, self._middle, self._ends = walks, Sums.of(sources), Sums.of(targets)
        self._reached, room = np.empty(sources, NODE), QUAD * targets + _BATCH_PAIRS
        self._found = Found(np.empty(room, NODE), np.empty(room, NODE), np.empty(room))

    def unlinked(self, slots: Slots, xs: Array, once: bool, least: float, k: int) -> Iterator[Found]:
        """The pairs that may reach `least` and be in x's best k, in batches of whole rows. 0 is any k."""
        wanted = Wanted(once, least * (1 - TOLERANCE), np.empty(QUAD), np.empty((QUAD, k)))
        while len(xs):
            scratch = self._middle, self._reached, self._ends
            done, count = _push_rows(self._walks, slots, xs, wanted, *scratch, self._found)
            xs = xs[done:]
            yield Found(*(column[:count].copy() for column in self._found))

    def sums(self, xs: Array, ys: Array) -> Array:
        """For any pairs. Quickest in runs of equal x."""
        sums = np.empty(len(xs))
        _pull_pairs(self._walks, xs, ys, self._middle, self._reached, sums)
        return sums


@compiled
def _push_rows(
    walks: Walks,
    slots: Slots,
    xs: Array,
    wanted: Wanted,
    middle: Sums,
    reached: Array,
    ends: Sums,
    out: Found,
) -> tuple[int, int]:
    """Stops when more rows might not fit. Returns how many x are done, and how many pairs they gave."""
    done = filled = 0
    while done < len(xs) and filled <= _BATCH_PAIRS:
        four = xs[done : done + QUAD]
        for lane, x in enumerate(four):
            _two_steps(walks, x, lane, middle)
        _third_step(walks, slots.rows, middle, reached[: _list_reached(middle, reached)], ends)
        for lane, x in enumerate(four):
            for slot in row(slots.rows, x):
                ends.values[QUAD * slot + lane] = 0.0
            if walks.one_side:
                ends.values[QUAD * slots.of_node[x] + lane] = 0.0
        done, filled = done + len(four), _take(ends, four, slots.node, wanted, out, filled)
    return done, filled


@compiled
def _pull_pairs(walks: Walks, xs: Array, ys: Array, middle: Sums, reached: Array, sums: Array) -> None:
    for i, x in enumerate(xs):
        if i == 0 or xs[i - 1] != x:
            _two_steps(walks, x, 0, middle)
        total = 0.0
        for v in row(walks.lists, ys[i]):
            total += middle.values[QUAD * v] * walks.v_weights[v]
        sums[i] = total
        if i + 1 == len(xs) or xs[i + 1] != x:
            for v in reached[: _list_reached(middle, reached)]:
                middle.values[QUAD * v] = 0.0


@inlined
def _two_steps(walks: Walks, x: int, lane: int, middle: Sums) -> None:
    for u in row(walks.rows, x):
        weight, vs = walks.u_weights[u], row(walks.lists, u)
        for i in range(len(vs)):
            _add(middle, vs[i], lane, weight)
        if walks.common:
            _add(middle, u, lane, walks.common)


@inlined
def _add(sums: Sums, node: int, lane: int, weight: float) -> None:
    sums.values[np.uint64(QUAD * node + lane)] += weight
    sums.flags[node // NODE(_NODES)] = 1


@inlined
def _list_reached(sums: Sums, reached: Array) -> int:
    """The nodes that have a sum, ascending. Clears the flags."""
    count = 0
    for first in range(0, len(sums.values) // LANES, LANES):
        flagged = _take_flags(sums, first)
        while flagged:
            vector = first + trailing_zeros(flagged)
            above = lanes_above(sums.values, vector * LANES, 0.0)
            above |= above >> np.uint64(2)
            above = (above | above >> np.uint64(1)) & np.uint64(0x1111111111111111)  # a bit for each node
            while above:
                reached[np.uint64(count)] = vector * _NODES + trailing_zeros(above) // QUAD
                count, above = count + 1, above & above - np.uint64(1)
            flagged &= flagged - np.uint64(1)
    return count


@inlined
def _take_flags(sums: Sums, first: int) -> np.uint64:
    flagged: np.uint64 = lanes_above(sums.flags, first, np.uint8(0))
    clear_lanes(sums.flags, first)
    return flagged


@inlined
def _third_step(walks: Walks, rows: Csr, middle: Sums, reached: Array, ends: Sums) -> None:
    """Clears the middle."""
    steps = 0
    for v in reached:
        steps += rows.offsets[v + NODE(1)] - rows.offsets[v]
    dense = steps * _FLAG_GAIN > len(walks.u_weights)
    for vector in range(len(ends.values) // LANES if dense else 0):
        ends.flags[vector] = 1
    for i, v in enumerate(reached):
        prefetch(rows.values, rows.offsets[reached[min(i + 4, len(reached) - 1)]])
        slots, weight, own = row(rows, v), walks.v_weights[v], middle.values[QUAD * v :]
        quad = own[0] * weight, own[1] * weight, own[2] * weight, own[3] * weight
        own[0] = own[1] = own[2] = own[3] = 0.0
        for j in range(len(slots)):
            add_quad(ends.values, slots[j], quad)
        for j in range(0 if dense else len(slots)):
            ends.flags[slots[j] // NODE(_NODES)] = 1


@inlined
def _take(ends: Sums, xs: Array, nodes: Array, wanted: Wanted, out: Found, start: int) -> int:
    """Move the wanted pairs to `out`, and clear the sums. Returns where they end."""
    floors, best, stop = wanted.floors, wanted.best, start
    for lane in range(QUAD):
        floors[lane] = wanted.least
        for i in range(best.shape[1]):
            best[lane, i] = 0.0
    for first in range(0, len(ends.values) // LANES, LANES):
        flagged = _take_flags(ends, first)
        while flagged:
            place = (first + trailing_zeros(flagged)) * LANES
            above = above_floors(ends.values, place, floors)
            while above:
                at = place + trailing_zeros(above)
                lane, y, total = at % QUAD, nodes[at // QUAD], ends.values[at]
                out.xs[stop], out.ys[stop], out.sums[stop] = lane, y, total
                stop += not wanted.once or y < xs[lane]
                if best.shape[1] and total > best[lane, 0]:
                    replace_least(best[lane], total)
                    floors[lane] = max(floors[lane], best[lane, 0] * (1 - TOLERANCE))
                above &= above - np.uint64(1)
            clear_lanes(ends.values, place)
            flagged &= flagged - np.uint64(1)
    kept = start
    for i in range(start, stop):
        lane = out.xs[i]
        out.xs[kept], out.ys[kept], out.sums[kept] = xs[lane], out.ys[i], out.sums[i]
        kept += out.sums[i] > floors[lane]
    return kept
