"""Count a source whose groups reach few partners: add the members, and then go through them again.

In come the groups in the workspace, and out come the partners that are in enough of them. Only the counters
that were touched are read and cleared, as in the sparse accumulator of Gilbert, Moler and Schreiber (1992).

In a large graph the counters do not fit the cache, and most members are in too few groups. Those first pass
a *sieve*: a count-min sketch with one small row of counters, which never counts too few.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.loading import gather_group, prefetch_group
from mr_bounded.kernel.count.workspace import SIEVE, CountWorkspace
from mr_bounded.kernel.primitives.accumulate import add_one
from mr_bounded.kernel.primitives.csr import AHEAD, Csr
from mr_bounded.kernel.tuning import Technique

_FULLEST_SIEVE = 7  # twice the mean count. With more members, its counters or its output could overflow
_CLEAR_ALL_FROM = SIEVE // 32  # members: a vector clears 32 counters in the time of one alone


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
    if len(work.sieve) and 2 * filled < SIEVE * min(bound, _FULLEST_SIEVE):  # so that most fail it
        work.uses[Technique.SIEVE.value] += 1
        gathered = work.sifted[: _sift(work.sieve, gathered, bound, work.sifted)]
    add_one(work.counts, gathered)
    return _collect(work.counts, gathered, bound, ys, cns)


@inlined
def _sift(sieve: Array, ys: Array, bound: int, sifted: Array) -> int:
    """Keep the members whose shared counter is above the bound. Returns how many."""
    mask, kept = np.uint32(SIEVE - 1), np.uint64(0)
    for i in range(len(ys)):
        sieve[ys[i] & mask] += 1
    for i in range(len(ys)):
        sifted[kept] = y = ys[i]
        kept += np.uint64(sieve[y & mask] > bound)
    if len(ys) > _CLEAR_ALL_FROM:
        for i in range(SIEVE):
            sieve[i] = 0
    else:
        for i in range(len(ys)):
            sieve[ys[i] & mask] = 0
    return int(np.int64(kept))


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
