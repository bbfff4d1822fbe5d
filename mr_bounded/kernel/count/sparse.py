"""Count a source whose groups reach few partners: add the members, and then go through them again.

In come the groups in the workspace, and out come the partners that are in enough of them. Only the counters
that were touched are read and cleared, as in the sparse accumulator of Gilbert, Moler and Schreiber (1992).
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.loading import gather_group, prefetch_group
from mr_bounded.kernel.count.workspace import CountWorkspace
from mr_bounded.kernel.primitives.accumulate import add_one
from mr_bounded.kernel.primitives.csr import AHEAD, Csr
from mr_bounded.kernel.tuning import Technique


@inlined
def count_sparse(
    lists: Csr, start: int, stop: int, bound: int, work: CountWorkspace, ys: Array, cns: Array
) -> int:
    """Write the partners that are in more than `bound` of these groups, with counts. Returns how many."""
    neighbours, sizes, filled = work.neighbours[:stop], work.sizes, 0
    for i in range(start, stop):
        prefetch_group(lists, neighbours, sizes, i + AHEAD)
        filled = gather_group(lists, neighbours[i], sizes[i], work.gathered, filled)
    gathered = work.gathered[:filled]
    work.uses[Technique.SPARSE_COUNT.value] += 1
    add_one(work.counts, gathered)
    return _collect(work.counts, gathered, bound, ys, cns)


@inlined
def _collect(counts: Array, gathered: Array, bound: int, ys: Array, cns: Array) -> int:
    found = np.uint64(0)
    for i in range(len(gathered)):
        y = gathered[i]
        if counts[y] > bound:
            ys[found], cns[found] = y, counts[y]
            found += np.uint64(1)
        counts[y] = 0
    return int(np.int64(found))
