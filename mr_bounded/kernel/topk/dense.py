"""Candidates from a dense accumulator: add all of a source's lists, and then scan every partner's counter.

In comes a source whose essential lists reach a good share of all partners, so that MaxScore would spare
little. Out come all its candidates at once. A counter has only one or two bytes, so the counters stay in the
cache, hubs are added as bitmaps, and the scan compares 64 with each instruction. Dense graphs gain most.

If each common neighbour counts 1, a counter is the overlap. For a sum it gives bounds on the overlap: it
holds the contributions rounded up to whole units or, where a high L rules out more, the number of common
neighbours.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import as_partner, partner_limit
from mr_bounded.kernel.primitives.accumulate import add_long_list
from mr_bounded.kernel.primitives.bitmaps import add_line
from mr_bounded.kernel.primitives.csr import AHEAD, count_below, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import (
    COPY,
    LANES,
    LINE,
    clear_lanes,
    lanes_above,
    prefetch,
    trailing_zeros,
)
from mr_bounded.kernel.primitives.ties import ROUNDING
from mr_bounded.kernel.topk.length_filter import score_of
from mr_bounded.kernel.topk.tie_break import key_of, loses_tie
from mr_bounded.kernel.topk.workspace import TopKProblem, TopKWorkspace, add_candidate
from mr_bounded.kernel.tuning import Technique

MOST_BOUND_FOR_SUMS = 8  # above this L, counting the common neighbours leaves fewer candidates than summing

_BYTE, _TWO_BYTES = 0xFF, 0xFFFF
_LISTS_AHEAD, _LINES_AHEAD = 2, 6  # prefetched; `add_long_list` prefetches the rest of a list
_ROUNDED_SCAN = 3  # times the cost of a scan: a rounded sum takes two bytes, and its candidates are verified


@inlined
def is_cheaper(problem: TopKProblem, work: TopKWorkspace, members: int) -> bool:
    """Than MaxScore, which would begin by reading lists with so many members."""
    search, costs, partners = work.search, problem.costs, problem.join.partners
    if problem.classes.prefers_high_degree or 2 * search.kx > _TWO_BYTES:
        return False
    scanned = partners * (_ROUNDED_SCAN if _adds_units(problem) else 1) + LANES * len(work.lower_bounds)
    cost, sparse_cost = costs.scan * scanned + members, costs.accumulate * members
    for w in row(problem.join.rows, search.x)[: search.unread]:
        if cost > sparse_cost:
            break
        has_bitmap = w < problem.hubs.list_bitmaps.shape[1]
        cost += costs.line * partners / LINE if has_bitmap else len(row(problem.join.lists, w))
    return bool(cost <= sparse_cost)


@inlined
def find_candidates(problem: TopKProblem, work: TopKWorkspace) -> None:
    """It finishes all of the source's lists."""
    search = work.search
    work.uses[Technique.DENSE_SEARCH.value] += 1
    for i in range(len(work.lower_bounds)):
        work.lower_bounds[i] = search.threshold
    # The best partners are mostly those of half the source's degree or more, so they are scanned first.
    vectors = (partner_limit(problem.join, search.x) + LANES - 1) // LANES
    middle = min(_vectors_above(problem.classes.of_partner, search.kx / 2), vectors)
    # Each list may round up by one unit.
    unit = (
        work.prefix_sums[search.remaining] / (_TWO_BYTES - 2 * search.remaining)
        if _adds_units(problem)
        else 0.0
    )
    if unit or search.remaining > _BYTE:
        _add_and_scan(problem, work, work.double_bytes, unit, (0, middle, vectors))
    else:
        _add_and_scan(problem, work, work.bytes, unit, (0, middle, vectors))
    search.remaining = search.unread = 0
    work.accumulator.layout.is_mask = False


@inlined
def _adds_units(problem: TopKProblem) -> bool:
    return len(problem.contributions) > 0 and problem.bound <= MOST_BOUND_FOR_SUMS


@inlined
def _add_and_scan(
    problem: TopKProblem, work: TopKWorkspace, counters: Array, unit: float, cuts: tuple[int, int, int]
) -> None:
    """`unit` is 0 if the counters are to count the common neighbours."""
    join, x = problem.join, work.search.x
    sure_share = _add_lists(problem, x, counters, unit)
    work.uses[Technique.BITMAPS.value] += row(join.rows, x)[0] < problem.hubs.list_bitmaps.shape[1]
    links = row(join.links, x)
    for y in links[: count_below(links, partner_limit(join, x))]:
        counters[y] = 0
    counters[as_partner(join, x)] = 0
    for part in range(2):
        _scan(problem, work, counters, cuts[part], cuts[part + 1], unit, sure_share)


@inlined
def _add_lists(problem: TopKProblem, x: int, counters: Array, unit: float) -> float:
    """Returns the share of a rounded sum that the true one is sure to be."""
    join, bitmaps, sure_share = problem.join, problem.hubs.list_bitmaps, 1.0
    lists, neighbours, limit = join.lists, row(join.rows, x), partner_limit(join, x)
    hubs, last = count_below(neighbours, bitmaps.shape[1]), len(neighbours) - 1
    for start in range(0, limit if hubs else 0, LINE):
        add_line(bitmaps, neighbours[:hubs], counters, start, limit)
    lists_run_on = limit < len(join.partner_rows.offsets) - 1
    for i in range(hubs, len(neighbours)):
        prefetch(lists.offsets, neighbours[np.uint64(min(i + AHEAD // 2, last))])
        ahead = lists.offsets[neighbours[np.uint64(min(i + _LISTS_AHEAD, last))]]
        for line in range(_LINES_AHEAD):
            prefetch(lists.values, ahead + line * COPY)
        w, units = neighbours[np.uint64(i)], 1
        if unit:
            units = int(problem.contributions[w] / unit) + 1
            sure_share = min(sure_share, problem.contributions[w] / (units * unit))
        ys = row(lists, w)
        add_long_list(counters, ys[: count_below(ys, limit) if lists_run_on else len(ys)], units)
    return sure_share


@inlined
def _scan(
    problem: TopKProblem,
    work: TopKWorkspace,
    counters: Array,
    first: int,
    last: int,
    unit: float,
    sure_share: float,
) -> None:
    """Take the candidates from these vectors of counters, and clear them.

    The scan goes towards the degrees that score worse, so once a count has lost, it loses from there on.
    """
    search, classes, is_sum = work.search, problem.classes, len(problem.contributions) > 0
    kx, threshold, losing_count, surely_above_bound = search.kx, search.threshold, problem.bound, 0.0
    if unit:  # a sum tells of L too: L + 1 common neighbours give at least so much, and L at most so much
        losing_count = max(int(work.prefix_sums[problem.bound + 1] / unit) - 1, 0)
        surely_above_bound = _bounds_on_sum(work.prefix_sums, search.remaining, problem.bound, 0.0, 0.0)[1]
    start, stride = (LANES * (last - 1), -LANES) if classes.formula else (LANES * first, LANES)
    for _ in range(last - first):
        above = lanes_above(counters, start, losing_count)
        while above:
            y = start + trailing_zeros(above)
            above &= above - np.uint64(1)
            count = int(np.int64(counters[np.uint64(y)]))
            if is_sum:
                least, most = _bounds_on_sum(work.prefix_sums, search.remaining, count, unit, sure_share)
            else:
                least = most = score_of(classes, float(count), kx, y)
            if most < threshold:
                losing_count = max(losing_count, count)
                continue
            if loses_tie(problem.quantiles, most, y, work.lower_bounds):
                continue
            add_candidate(search, work.candidates, y, count, most)
            least = key_of(problem.quantiles, least, y)
            if least > work.lower_bounds[0] and least * search.margin > surely_above_bound:
                threshold = max(threshold, replace_least(work.lower_bounds, least) * search.margin)
                if unit:
                    losing_count = max(losing_count, int(threshold / unit) - 1)
        clear_lanes(counters, start)
        start += stride
    search.threshold = threshold


@inlined
def _bounds_on_sum(
    prefix_sums: Array, lists: int, count: int, unit: float, sure_share: float
) -> tuple[float, float]:
    """The least and the most that a partner with this counter can score."""
    if unit:
        most = count * unit
        return max(most * sure_share, most - lists * unit), most
    # So many common neighbours are at worst the source's first, and at best its last.
    total = prefix_sums[np.uint64(lists)]
    return prefix_sums[np.uint64(count)], total * (1 + lists * ROUNDING) - prefix_sums[
        np.uint64(lists - count)
    ]


@inlined
def _vectors_above(degree: Array, least: float) -> int:
    """How many vectors of partners begin with a degree above this."""
    low, high = 0, (len(degree) + LANES - 1) // LANES
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if degree[middle * LANES] > least else (low, middle)
    return low
