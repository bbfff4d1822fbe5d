"""Bring groups from memory before they are needed. Nothing here changes a result.

Lists lie all over memory, and most are short, so the processor cannot foresee the reads. Waiting for them is
the largest cost of a count. A list takes two trips, for its offset and then for its members, so the offset is
prefetched twice as far ahead.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives.accumulate import READ_AHEAD
from mr_bounded.kernel.primitives.csr import AHEAD, Csr
from mr_bounded.kernel.primitives.simd import COPY, copy_run, prefetch


@inlined
def gather_group(lists: Csr, w: int, size: int, gathered: Array, filled: int) -> int:
    """Append a group, in whole cache lines. Returns the new length.

    One long loop over gathered groups is far quicker than many short loops whose ends are mispredicted.
    """
    address, copied = lists.offsets[w], 0
    while copied < size:
        copy_run(gathered, filled + copied, lists.values, address + copied)
        copied += COPY
    return filled + size


@inlined
def prefetch_group(lists: Csr, neighbours: Array, sizes: Array, i: int) -> None:
    """The start of a source's group i, if it has so many."""
    if i < len(neighbours):
        prefetch(lists.offsets, neighbours[np.uint64(min(i + AHEAD, len(neighbours) - 1))])
        address, size = lists.offsets[neighbours[np.uint64(i)]], sizes[np.uint64(i)]
        for at in range(0, 3 * COPY, COPY):  # three lines cover most groups, without a branch
            prefetch(lists.values, address + min(at, (size + COPY - 1) & -COPY))
        at = 3 * COPY
        while at < min(size + COPY, READ_AHEAD):
            prefetch(lists.values, address + at)
            at += COPY


@inlined
def prefetch_source(join: Join, x: int) -> None:
    """The first groups of the next source: a short row is over before its own prefetches could arrive."""
    start, stop = join.rows.offsets[x], join.rows.offsets[x + 1]
    for w in join.rows.values[start + AHEAD : start + 3 * AHEAD]:
        prefetch(join.lists.offsets, w)
    for w in join.rows.values[start : min(stop, start + AHEAD)]:
        prefetch(join.lists.values, join.lists.offsets[w])
        prefetch(join.lists.values, join.lists.offsets[w] + COPY)


@inlined
def note_whole_lists(join: Join, sizes: Array, start: int, stop: int, end: int) -> int:
    """Where groups are whole lists: note the sizes for these entries and some more, and prefetch the lists.

    Returns how far it got. In a cluster's blocks the lists are so short that a pass of its own, just for the
    sizes, would wait on memory as long as the count does.
    """
    ws, (offsets, values), stop = join.rows.values, join.lists, min(stop + 3 * AHEAD, end)
    for entry in range(start, stop):
        prefetch(offsets, ws[np.uint64(min(entry + 4 * AHEAD, end - 1))])
        w = ws[np.uint64(entry)]
        first, last = offsets[w], offsets[w + np.uint64(1)]
        sizes[np.uint64(entry)] = last - first
        prefetch(values, first)
        prefetch(values, first + COPY - 1)  # `gather_group` reads whole runs, which may cross a line
        prefetch(values, first + (2 * COPY if last - first > COPY else COPY) - 1)
    return max(start, stop)
