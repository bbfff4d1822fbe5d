"""Count a source whose groups reach a good share of the partners: add them all, and then scan every counter.

In come the groups in the workspace, and out come the partners that are in enough of them. A long group is
added as a bitmap, 512 counters at a time. The others add one to each member's counter, as in the paper. The
scan compares and clears 64 counters with each instruction.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.loading import gather_group, prefetch_group
from mr_bounded.kernel.count.plan import bitmap_cost
from mr_bounded.kernel.count.workspace import CountProblem, CountWorkspace, members
from mr_bounded.kernel.primitives.accumulate import add_long_list, add_one
from mr_bounded.kernel.primitives.bitmaps import add_line
from mr_bounded.kernel.primitives.csr import AHEAD, Csr, count_below
from mr_bounded.kernel.primitives.simd import COPY, LANES, LINE, clear_lanes, lanes_above, trailing_zeros
from mr_bounded.kernel.tuning import Technique

_SHORT_GROUP = 4 * COPY  # members. A longer group repays a loop of its own, with its mispredicted end
_GATHERED_AT_ONCE = 2 * LINE  # members, 4 KB, so that they are counted while still in the first-level cache


@inlined
def count_dense(
    problem: CountProblem,
    partners: int,
    deferred: int,
    groups: int,
    work: CountWorkspace,
    ys: Array,
    cns: Array,
) -> int:
    """Write the partners that the deferred groups could lift above L, and their counts. Returns how many."""
    bitmaps = problem.bitmaps
    chosen = _choose_bitmaps(bitmap_cost(problem.costs, partners), bitmaps.shape[1], deferred, groups, work)
    work.uses[Technique.DENSE_COUNT.value] += 1
    work.uses[Technique.BITMAPS.value] += chosen
    _add_groups(problem.join.lists, deferred + chosen, groups, work)
    return _scan(bitmaps, work.as_bitmaps[:chosen], work.counts, partners, problem.bound - deferred, ys, cns)


@inlined
def _choose_bitmaps(break_even: int, bitmaps: int, start: int, stop: int, work: CountWorkspace) -> int:
    """Move the groups that are cheaper as bitmaps aside, and close the others up towards `stop`.

    Returns how many were moved.
    """
    with_bitmap, moved = count_below(work.neighbours[start:stop], bitmaps), np.uint64(0)
    for back in range(with_bitmap):
        i = np.uint64(start + with_bitmap - 1 - back)
        w, size = work.neighbours[i], work.sizes[i]
        work.as_bitmaps[moved] = work.neighbours[i + moved] = w
        work.sizes[i + moved] = size
        moved += np.uint64(size > break_even)
    return int(np.int64(moved))


@inlined
def _add_groups(lists: Csr, start: int, stop: int, work: CountWorkspace) -> None:
    neighbours, sizes, filled = work.neighbours[:stop], work.sizes, 0
    for i in range(start, start + AHEAD):
        prefetch_group(lists, neighbours, sizes, i)
    for i in range(start, stop):
        prefetch_group(lists, neighbours, sizes, i + AHEAD)
        w, size = neighbours[i], sizes[i]
        if size > _SHORT_GROUP:
            add_long_list(work.counts, members(lists, w, size), 1)
            continue
        filled = gather_group(lists, w, size, work.gathered, filled)
        if filled > _GATHERED_AT_ONCE:
            add_one(work.counts, work.gathered[:filled])
            filled = 0
    add_one(work.counts, work.gathered[:filled])


@inlined
def _scan(
    bitmaps: Array, chosen: Array, counts: Array, partners: int, bound: int, ys: Array, cns: Array
) -> int:
    """A line at a time: add the chosen bitmaps, collect the counters above the bound, and clear them all."""
    found = np.uint64(0)
    for start in range(0, partners, LINE):
        add_line(bitmaps, chosen, counts, start, partners)
        for y in range(partners, start + LINE):  # the bitmaps run on past this source's last partner
            counts[np.uint64(y)] = 0
        for lane in range(start, start + LINE, LANES):
            above = lanes_above(counts, lane, bound)
            while above:
                ys[found] = y = lane + trailing_zeros(above)
                cns[found] = counts[np.uint64(y)]
                found += np.uint64(1)
                above &= above - np.uint64(1)
            clear_lanes(counts, lane)
    return int(np.int64(found))
