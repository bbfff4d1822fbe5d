"""The search for one source's best partners.

In come sources, and out come their best pairs. A source's lists are taken from the shortest, a few at a time:

1. The length filter narrows the degrees that a partner in the remaining lists may have. If none is left, the
   search is over. That is usually long before the longest lists.
2. The next lists give *candidates*, the partners that may reach the threshold.
3. The candidates are verified, and the best go to the heap, which raises the threshold.

Short lists cost the least to read, and in a sum they count the most, so the threshold rises early.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.intersect import mark
from mr_bounded.kernel.join import Join, partner_limit
from mr_bounded.kernel.primitives.csr import AHEAD, row
from mr_bounded.kernel.primitives.heap import drain, threshold_of
from mr_bounded.kernel.primitives.simd import COPY, prefetch
from mr_bounded.kernel.primitives.ties import ROUNDING, TOLERANCE
from mr_bounded.kernel.topk import dense, maxscore
from mr_bounded.kernel.topk.early_stop import take_best_first
from mr_bounded.kernel.topk.length_filter import class_of
from mr_bounded.kernel.topk.verify import verify_candidates
from mr_bounded.kernel.topk.workspace import TopKProblem, TopKWorkspace


@compiled
def search_sources(problem: TopKProblem, xs: Array, work: TopKWorkspace, out: Array) -> tuple[int, int]:
    """Search for as many sources as `out` has room for. Returns how many sources, and how many pairs."""
    filled, heap = 0, work.heap
    for i in range(len(xs)):
        if filled + len(heap.scores) > len(out):
            return i, filled
        _prefetch(
            problem.join, problem.contributions, xs[min(i + 1, len(xs) - 1)], xs[min(i + 2, len(xs) - 1)]
        )
        _begin(problem, work, xs[i])
        _search(problem, work)
        if problem.per_source:
            filled += drain(heap, work.results, out[filled:])
        elif threshold_of(heap) > problem.thresholds[0]:
            problem.thresholds[0] = threshold_of(heap)  # threads may race: whichever wins is a true threshold
    return len(xs), filled


@inlined
def _search(problem: TopKProblem, work: TopKWorkspace) -> None:
    search, is_first = work.search, True
    neighbours = row(problem.join.rows, search.x)
    while maxscore.apply_length_filter(problem, work):
        members, is_dense = maxscore.choose_lists(problem, work), False
        if is_first:
            mark(neighbours, work.neighbours, 1)
            is_first, is_dense = False, dense.is_cheaper(problem, work, members)
            if not is_dense:
                maxscore.start(problem, work)
        if is_dense:
            dense.find_candidates(problem, work)
        elif take_best_first(problem, work):
            continue
        else:
            maxscore.find_candidates(problem, work, members)
        verify_candidates(problem, work)
    if not is_first:
        mark(neighbours, work.neighbours, 0)


@inlined
def _begin(problem: TopKProblem, work: TopKWorkspace, x: int) -> None:
    search, contributions, neighbours = work.search, problem.contributions, row(problem.join.rows, x)
    total = 0.0
    for i in range(len(neighbours) if len(contributions) else 0):
        work.prefix_sums[i + 1] = total = total + contributions[neighbours[i]]
    search.signed, search.signature = 0, np.uint64(0)
    while search.signed < len(neighbours) and neighbours[search.signed] < problem.hubs.signed:
        search.signature |= np.uint64(1) << np.uint64(neighbours[search.signed])
        search.signed += 1
    search.x, search.kx, search.remaining = x, problem.source_degree[x], len(neighbours)
    search.threshold = problem.thresholds[x * problem.per_source]
    search.margin = 1 - TOLERANCE - len(neighbours) * ROUNDING
    search.first_class, search.last_class = (
        0,
        class_of(problem.classes, partner_limit(problem.join, x) - 1) + 1,
    )


@inlined
def _prefetch(join: Join, contributions: Array, following: int, after_that: int) -> None:
    """The next sources' shortest lists: a short row is over before its own prefetches could arrive."""
    for w in row(join.rows, after_that)[-AHEAD:]:
        prefetch(join.lists.offsets, w)
        prefetch(contributions, w * (len(contributions) > 0))
    for w in row(join.rows, following)[-AHEAD // 4 :]:
        prefetch(join.lists.values, join.lists.offsets[w])
        prefetch(join.lists.values, join.lists.offsets[w] + COPY)
