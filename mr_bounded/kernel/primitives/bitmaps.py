"""The longest lists once more, as bitmaps.

One cache line of a bitmap adds to 512 counters for the price of a handful of list members, and one
bit says whether a node is in the list. Dense graphs and heavy tails gain most.
"""

from typing import Any

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.base.threads import each
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.primitives.csr import count_below, even_ranges, row
from mr_bounded.kernel.primitives.simd import LANES, LINE, add_lines, count_ones, trailing_zeros

_BYTE_SUM = 255  # the most bitmaps that add_lines takes at once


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
def add_line(bitmaps: Array, hubs: Array, counts: Array, start: int, limit: int) -> None:
    """Add these hubs to the line of counters that starts here, and send for the next line."""
    stride = bitmaps[0].size * (start + LINE < limit)
    for batch in range(0, len(hubs), _BYTE_SUM):
        add_lines(counts, start, bitmaps[start // LINE], hubs[batch : batch + _BYTE_SUM], stride)


@inlined
def holds(bitmaps: Array, hub: int, y: int) -> int:
    byte = bitmaps[np.uint64(y // LINE), np.uint64(hub), np.uint64(y % LANES)]
    return int(np.int64(byte) >> (y % LINE // LANES) & 1)


def signatures(groups: Groups, hubs: int) -> Array:
    """For each partner, a word whose bit w says whether it is in list w. 64 hubs at most."""
    words = np.zeros(groups.partners if hubs else 1, np.uint64)
    for w in range(hubs):
        members = groups.lists.values[groups.lists.offsets[w] : groups.lists.offsets[w + 1]]
        words[members[members < groups.partners]] |= np.uint64(1 << w)
    return words


@inlined
def weight_of(signature: Any, weights: Array) -> float:
    """These lists' weights, added in their order. They are 1 each if there are none."""
    if not len(weights):
        return float(count_ones(signature))
    total = 0.0
    while signature:
        total += weights[np.uint64(trailing_zeros(signature))]
        signature &= signature - np.uint64(1)
    return total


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
