"""The longest lists once more, as bitmaps.

One cache line of a bitmap adds to 512 counters for the price of a handful of list members, and one bit says
whether a node is in the list. Dense graphs and graphs with large hubs gain most.

The layout is bitmaps[line, list, byte]. The lists' lines for the same 512 nodes lie together, because they
are read together. Within a line, 64 successive nodes have the same bit of each byte, so that one shift
spreads them over a vector of counters.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.base.threads import each
from mr_bounded.kernel.primitives.csr import Csr, count_below, even_ranges, row
from mr_bounded.kernel.primitives.simd import LANES, LINE, add_lines

_MOST_AT_ONCE = 255  # bitmaps for one call of `add_lines`, which sums them in bytes
_LISTS_TO_AVERAGE = 16  # lists get shorter on the whole, but not one by one


def first_lists(lists: Csr, nodes: int, most_bytes: int, sparsest: float, threads: int) -> Array:
    """Bitmaps over so many nodes, for the first lists: while they hold one node in `sparsest` or more."""
    lines = max(1, -(-nodes // LINE))
    most = min(len(lists.offsets) - 1, most_bytes // (lines * LANES))
    count = _count_dense_lists(lists, nodes, most, lines * LINE / sparsest)
    bitmaps = aligned_zeros(lines * count * LANES).reshape(lines, count, LANES)
    spans = even_ranges(lists.offsets[: count + 1], 4 * threads)
    each(lambda span: _fill(lists, nodes, *span, bitmaps), spans, threads)
    return bitmaps


def aligned_zeros(size: int) -> Array:
    """Bytes that start at a cache line."""
    raw = np.zeros(size + LANES, np.uint8)
    return raw[-raw.ctypes.data % LANES :][:size]


@inlined
def add_line(bitmaps: Array, chosen: Array, counts: Array, start: int, limit: int) -> None:
    """Add the chosen bitmaps to the 512 counters from `start`, and prefetch their next lines."""
    stride = bitmaps.shape[1] * LANES * (start + LINE < limit)
    for batch in range(0, len(chosen), _MOST_AT_ONCE):
        add_lines(counts, start, bitmaps[start // LINE], chosen[batch : batch + _MOST_AT_ONCE], stride)


@inlined
def holds(bitmaps: Array, chosen: int, node: int) -> int:
    """1 if the chosen list has this node, and else 0."""
    byte = bitmaps[np.uint64(node // LINE), np.uint64(chosen), np.uint64(node % LANES)]
    return int(np.int64(byte) >> (node % LINE // LANES) & 1)


@compiled
def _count_dense_lists(lists: Csr, nodes: int, most: int, fewest_members: float) -> int:
    for start in range(0, most, _LISTS_TO_AVERAGE):
        stop, total = min(start + _LISTS_TO_AVERAGE, most), 0
        for i in range(start, stop):
            total += count_below(row(lists, i), nodes)
        if total < fewest_members * (stop - start):
            return start
    return most


@compiled
def _fill(lists: Csr, nodes: int, first: int, last: int, bitmaps: Array) -> None:
    for i in range(first, last):
        members = row(lists, i)
        for node in members[: count_below(members, nodes)]:
            bitmaps[np.uint64(node // LINE), np.uint64(i), np.uint64(node % LANES)] |= (
                1 << node % LINE // LANES
            )
