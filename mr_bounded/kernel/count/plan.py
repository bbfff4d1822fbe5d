"""Choose the cheapest way to count one source, as a database chooses the plan of a query.

In come the sizes of the source's groups. Out come how many of the longest to defer to the prefix filter, and
whether to count the rest with `dense.py` or `sparse.py`. Deferring saves reading a group, but lowers the
bound that a candidate has to pass, so there are more candidates to search for. Every plan gives the same
pairs.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.simd import LINE
from mr_bounded.kernel.tuning import CountCosts


@inlined
def choose_plan(
    costs: CountCosts, bound: int, partners: int, bitmaps: int, neighbours: Array, sizes: Array
) -> tuple[int, bool]:
    """How many leading groups to defer, and whether the rest are dense. The first lists have `bitmaps`."""
    lines, break_even = (partners + LINE - 1) // LINE, bitmap_cost(costs, partners)
    members, dense_additions, _ = _cost_of_groups(break_even, bitmaps, neighbours, sizes)
    best, least_cost, deferred, cost_per_candidate = (0, True), np.inf, 0, 0.0
    while deferred <= bound:
        most_candidates = min(members / (bound + 1 - deferred), lines * LINE)
        dense, sparse = dense_additions + costs.scan * lines, 2.0 * members
        cost = min(dense, sparse) + most_candidates * cost_per_candidate
        if cost <= least_cost:
            too_many_to_gather = members > lines * LINE
            best, least_cost = (deferred, dense < sparse or too_many_to_gather), cost
        further = deferred + 1 + (bound - deferred) // 3  # the cost changes fastest near the bound
        saved, saved_additions, with_bitmap = _cost_of_groups(
            break_even, bitmaps, neighbours[deferred:further], sizes[deferred:further]
        )
        members, dense_additions = members - saved, dense_additions - saved_additions
        cost_per_candidate += with_bitmap * costs.probe + (further - deferred - with_bitmap) * costs.search
        deferred = further
    return best


@inlined
def bitmap_cost(costs: CountCosts, partners: int) -> int:
    """Of adding one bitmap. So a group with more members than this is cheaper as a bitmap."""
    return int(costs.line * ((partners + LINE - 1) // LINE))


@inlined
def _cost_of_groups(break_even: int, bitmaps: int, neighbours: Array, sizes: Array) -> tuple[int, int, int]:
    """These groups' members, the cost of adding them to dense counters, and how many have a bitmap."""
    members = cost = with_bitmap = 0
    for i in range(len(sizes)):
        has_bitmap = neighbours[i] < bitmaps
        members += sizes[i]
        cost += min(sizes[i], break_even) if has_bitmap else sizes[i]
        with_bitmap += has_bitmap
    return members, cost, with_bitmap
