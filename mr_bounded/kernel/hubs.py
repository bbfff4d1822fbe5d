"""The longest lists once more, as bitmaps.

One cache line of a bitmap adds to 512 counters for the price of a handful of list members, and one
bit says whether a node is in the list. Dense graphs and heavy tails gain most.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.base.threads import each
from mr_bounded.kernel.csr import count_below, even_ranges, row
from mr_bounded.kernel.groups import Groups
from mr_bounded.kernel.simd import LANES, LINE


def hub_bitmaps(groups: Groups, most_bytes: int, sparsest: float, threads: int) -> Array:
    """bitmaps[line, hub, byte], for the first lists: those that hold one partner in `sparsest` or more.

    The hubs' lines for the same 512 partners lie together, because they are read together. Within
    a line, 64 successive partners have the same bit of each byte, so that one shift spreads them.
    """
    lines = max(1, -(-groups.partners // LINE))
    most = min(len(groups.lists.offsets) - 1, most_bytes // (lines * LANES))
    hubs = _count_hubs(groups, most, lines * LINE / sparsest)
    raw = np.zeros((lines * hubs + 1) * LANES, np.uint8)
    bitmaps = raw[-raw.ctypes.data % LANES :][: lines * hubs * LANES].reshape(lines, hubs, LANES)  # aligned
    spans = even_ranges(groups.lists.offsets[: hubs + 1], 4 * threads)
    each(lambda span: _fill(groups, *span, bitmaps), spans, threads)
    return bitmaps


@inlined
def holds(bitmaps: Array, hub: int, y: int) -> int:
    byte = bitmaps[np.uint64(y // LINE), np.uint64(hub), np.uint64(y % LANES)]
    return int(np.int64(byte) >> (y % LINE // LANES) & 1)


@compiled
def _count_hubs(groups: Groups, most: int, fewest_members: float) -> int:
    """Lists shrink on the whole but not one by one, so stop at the first batch that is short on average."""
    batch = 16
    for start in range(0, most, batch):
        stop, total = min(start + batch, most), 0
        for w in range(start, stop):
            total += count_below(row(groups.lists, w), groups.partners)
        if total < fewest_members * (stop - start):
            return start
    return most


@compiled
def _fill(groups: Groups, first: int, last: int, bitmaps: Array) -> None:
    for hub in range(first, last):
        members = row(groups.lists, hub)
        for y in members[: count_below(members, groups.partners)]:
            bitmaps[np.uint64(y // LINE), np.uint64(hub), np.uint64(y % LANES)] |= 1 << y % LINE // LANES
