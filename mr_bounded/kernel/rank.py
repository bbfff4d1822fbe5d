"""The best partners of one node x, with only the work that can reach the *floor*: the K-th best so far.

x's lists are walked from the shortest, which cost the least and weigh the most. The partners met are the
*candidates*. A candidate's sum so far can raise the floor, and its sum with all the lists that are left
must reach it (MaxScore; Turtle and Flood 1995). Once the candidates are few beside the next list, they
are *settled*: looked up in the lists that are left, and offered to the heap. Those lists then matter only
to partners that are in no other, and of them only to a range of degrees, most often an empty one
(AllPairs; Bayardo et al. 2007). A hub's list is read in id order, up to the first partner that loses.

A candidate that is dropped may be met again. Its sum is then too low, which is harmless: the true one lost.
All sums are zero between rows.
"""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, view
from mr_bounded.kernel.csr import AHEAD, Csr, count_below, row
from mr_bounded.kernel.groups import Groups, itself, partner_limit
from mr_bounded.kernel.heap import Entry, Heap, comparable, drain, floor_of, offer, takes
from mr_bounded.kernel.overlap import mark, shared
from mr_bounded.kernel.reach import Scale, least_overlap, score_of, tier_of, window
from mr_bounded.kernel.simd import COPY, prefetch
from mr_bounded.kernel.ties import TOLERANCE

_OUT = -np.inf  # the sum of a partner that is linked or settled; adding leaves it so
_ROUNDING = 2.0**-51  # relative, for each term of a sum that is added in another order

# How far the search of a row has come.
STATE = np.dtype(
    [
        ("x", np.int64),
        ("kx", np.float64),
        ("left", np.int64),  # x's first lists, not yet walked
        ("live", np.int64),  # candidates
        ("out", np.int64),  # partners whose sum is _OUT
        ("floor", np.float64),
        ("least", np.float64),  # the overlap that it takes to reach the floor
        ("first", np.int64),  # the tiers that are walked
        ("last", np.int64),
    ],
    align=True,
)
State = Any


class Prices(NamedTuple):
    """In walked list members, fitted on the benchmark's graphs. Any values give exact results."""

    lookup: float = 16.0  # settling one candidate
    stage: float = 2.0  # what to walk for each candidate, before going through them all again
    opening: float = 16.0  # starting on a list
    review: float = 96.0  # finding out what the floor rules out


class Ranking(NamedTuple):
    groups: Groups  # without sizes
    scale: Scale
    weights: Array  # per w; empty if each counts 1
    by_id: Csr  # the first lists again, each tier in id order
    x_degree: Array
    x_order: Array
    y_order: Array
    floor: Array  # one number, which holds for all rows and threads
    bound: int
    per_node: bool  # or else the heap fills over all rows
    with_links: bool
    prices: Prices


class Desk(NamedTuple):
    """One thread's working memory."""

    sums: Array  # per partner
    counts: Array  # per partner, if a bound applies and the sums are weighted
    live: Array
    out: Array
    marks: Array  # per w: whether x has it
    rest: Array  # the weight of x's first i lists
    heap: Heap
    leaders: Array  # the K best scores that the candidates have so far
    state: Array


@compiled
def rank_rows(ranking: Ranking, xs: Array, desk: Desk, found: Array) -> tuple[int, int]:
    """Rank rows while `found` has room for their pairs, as x << 32 | y. Returns how many of each."""
    filled, heap = 0, desk.heap
    for i in range(len(xs)):
        if filled + len(heap.scores) > len(found):
            return i, filled
        _rank_row(ranking, xs[i], desk, desk.state[0])
        if ranking.per_node:
            filled += drain(heap, found[filled:])
        elif floor_of(heap) > ranking.floor[0]:
            ranking.floor[0] = floor_of(heap)  # threads may race: whichever wins is a true floor
    return len(xs), filled


@inlined
def _rank_row(ranking: Ranking, x: int, desk: Desk, at: State) -> None:
    if not _begin(ranking, x, desk, at):
        return
    neighbours = row(ranking.groups.rows, x)
    mark(neighbours, desk.marks, 1)
    while True:
        if not at.live and _take_in_id_order(ranking, desk, at):
            at.left -= 1
        else:
            _walk_a_stage(ranking, desk, at)
            if _review(ranking, desk, at):
                _settle(ranking, desk, at)
        if not at.live and not _narrow(ranking, desk, at):
            break
    mark(neighbours, desk.marks, 0)
    for y in desk.out[: at.out]:
        _forget(desk, y)


@inlined
def _begin(ranking: Ranking, x: int, desk: Desk, at: State) -> bool:
    """Returns whether any partner can reach the floor."""
    groups, weights, total = ranking.groups, ranking.weights, 0.0
    neighbours, limit = row(groups.rows, x), partner_limit(groups, x)
    for i in range(len(neighbours) if len(weights) else 0):
        desk.rest[i + 1] = total = total + weights[neighbours[i]]
    at.x, at.kx, at.floor = x, ranking.x_degree[x], ranking.floor[0]
    at.left, at.live, at.out = len(neighbours), 0, 0
    at.first, at.last = 0, tier_of(ranking.scale, limit - 1) + 1
    if not _narrow(ranking, desk, at):
        return False
    for w in neighbours[-AHEAD:]:
        prefetch(groups.lists.offsets, w)
    low, high = _span(ranking, at)
    links = row(groups.links, x)
    for y in links[count_below(links, low) : 0 if ranking.with_links else count_below(links, high)]:
        _rule_out(desk, at, y)
    _rule_out(desk, at, itself(groups, x))
    return True


@inlined
def _narrow(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Keep the tiers in which a partner that is not yet met can reach the floor. Returns if there are any."""
    if at.left <= ranking.bound:
        return False
    at.first, at.last = window(
        ranking.scale, _rest(ranking, desk, at.left), at.kx, at.floor, at.first, at.last
    )
    if at.first == at.last:
        return False
    _aim(ranking, at)
    return True


@inlined
def _aim(ranking: Ranking, at: State) -> None:
    least = least_overlap(ranking.scale, at.kx, at.floor, at.first, at.last)
    at.least = least if len(ranking.weights) else max(least, ranking.bound + 1)


@inlined
def _walk_a_stage(ranking: Ranking, desk: Desk, at: State) -> None:
    """One list, and more while their cost is small beside that of a review."""
    lists, neighbours, prices = ranking.groups.lists, row(ranking.groups.rows, at.x), ranking.prices
    (low, high), is_open, walked = _span(ranking, at), _is_open(ranking, desk, at), 0.0
    while True:
        at.left -= 1
        w = neighbours[at.left]
        prefetch(lists.offsets, neighbours[max(at.left - AHEAD // 2, 0)])
        ahead = lists.offsets[neighbours[max(at.left - 2, 0)]]
        for line in range(4):
            prefetch(lists.values, ahead + line * COPY)
        ys, weight = _between(row(lists, w), low, high), ranking.weights[w] if len(ranking.weights) else 1.0
        if is_open:
            at.live = _add_and_admit(desk.sums, ys, weight, desk.live, at.live)
        else:
            _add(desk.sums, ys, weight)
        for i in range(len(ys) if len(desk.counts) else 0):
            desk.counts[ys[i]] += desk.sums[ys[i]] > 0
        walked += len(ys) + prices.opening
        if not at.left or is_open != _is_open(ranking, desk, at):
            return
        following = len(row(lists, neighbours[at.left - 1]))
        if walked + following > prices.stage * at.live + prices.review and (
            not is_open or following > prices.lookup * at.live or _is_half_done(ranking, desk, at)
        ):
            return


@inlined
def _add_and_admit(sums: Array, ys: Array, weight: float, live: Array, count: int) -> int:
    filled = np.uint64(count)
    for i in range(len(ys)):
        live[filled] = y = ys[i]
        filled += np.uint64(sums[y] == 0)
        sums[y] += weight
    return int(np.int64(filled))


@inlined
def _add(sums: Array, ys: Array, weight: float) -> None:
    for i in range(len(ys)):
        if sums[ys[i]] > 0:
            sums[ys[i]] += weight


@inlined
def _review(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Raise the floor, and drop the candidates under it. Returns whether it is time to settle the others."""
    k = len(desk.leaders)
    if at.live > k:
        _raise_floor(ranking, desk, at)
    if at.live and (ranking.scale.formula or not _is_open(ranking, desk, at)):
        _drop_losers(ranking, desk, at)
    if not at.left:
        return True
    low, high = _span(ranking, at)
    following = _between(row(ranking.groups.lists, row(ranking.groups.rows, at.x)[at.left - 1]), low, high)
    return bool(at.live * ranking.prices.lookup <= len(following))


@inlined
def _raise_floor(ranking: Ranking, desk: Desk, at: State) -> None:
    """To the K-th best of the scores that the candidates have so far."""
    leaders, kx, least, floor, entered = desk.leaders, at.kx, at.least, at.floor, 0
    leaders[:] = floor
    for y in desk.live[: at.live]:
        if desk.sums[y] >= least:
            score = score_of(ranking.scale, desk.sums[y], kx, y)
            if score > floor and _passes_bound(ranking, desk, y, 0):
                floor, entered = _replace_least(leaders, score), entered + 1
                least = least if ranking.scale.formula else max(least, floor)
    if entered >= len(leaders):
        at.floor = max(at.floor, floor * (1 - TOLERANCE - _error(ranking, at)))
        _aim(ranking, at)


@inlined
def _replace_least(heap: Array, value: float) -> float:
    """In a heap of plain numbers. Returns the least that is left."""
    at, last = 0, len(heap) - 1
    while 2 * at < last:
        left, right = np.uint64(2 * at + 1), np.uint64(min(2 * at + 2, last))
        lower = min(heap[left], heap[right])
        if lower >= value:
            break
        heap[np.uint64(at)] = lower
        at = 2 * at + 1 + (heap[right] < heap[left])
    heap[np.uint64(at)] = value
    return float(heap[0])


@inlined
def _drop_losers(ranking: Ranking, desk: Desk, at: State) -> None:
    sums, live, kept = desk.sums, desk.live, np.uint64(0)
    rest, kx, floor, left = _rest(ranking, desk, at.left), at.kx, at.floor, at.left
    needed = at.least * (1 - _error(ranking, at)) - rest
    if needed > 0:  # most go here, without a branch
        for y in live[: at.live]:
            stays = sums[y] >= needed
            live[kept], sums[y] = y, sums[y] * stays
            kept += np.uint64(stays)
            if len(desk.counts):
                desk.counts[y] *= stays
        at.live, kept = kept, np.uint64(0)
    if ranking.scale.formula or len(desk.counts):
        for y in live[: at.live]:
            stays = _passes_bound(ranking, desk, y, left) & (
                not ranking.scale.formula or score_of(ranking.scale, sums[y] + rest, kx, y) >= floor
            )
            live[kept], sums[y] = y, sums[y] * stays
            kept += np.uint64(stays)
            if len(desk.counts):
                desk.counts[y] *= stays
        at.live = kept


@inlined
def _settle(ranking: Ranking, desk: Desk, at: State) -> None:
    rows, live = ranking.groups.partner_rows, desk.live[: at.live]
    neighbours = row(ranking.groups.rows, at.x)
    rest, error = _rest(ranking, desk, at.left), _error(ranking, at)
    for y in live[:AHEAD]:
        prefetch(rows.offsets, y)
    for i, y in enumerate(live):
        prefetch(rows.offsets, live[min(i + AHEAD, len(live) - 1)])
        prefetch(rows.values, rows.offsets[live[min(i + AHEAD // 4, len(live) - 1)]])
        overlap = float(desk.sums[y])
        best = score_of(ranking.scale, overlap + rest, at.kx, y) * (1 + error)
        if best >= at.floor and takes(desk.heap, _entry(ranking, at, y, best)):
            cn, more = shared(neighbours[: at.left], desk.marks, row(rows, y), ranking.weights)
            overlap += more
            if comparable(overlap * (1 - error)) != comparable(overlap * (1 + error)):  # its last bits matter
                overlap = shared(neighbours, desk.marks, row(rows, y), ranking.weights)[1]
            if overlap >= at.least * (1 - error) and _passes_bound(ranking, desk, y, cn):
                _offer(ranking, desk, at, y, overlap)
        _rule_out(desk, at, y)
    at.live = 0


@inlined
def _take_in_id_order(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Settle the next list's members, each tier up to the first that would lose with all the lists left.

    Returns False, having done part of it, where that costs too much of what a walk would.
    """
    neighbours, scale, prices = row(ranking.groups.rows, at.x), ranking.scale, ranking.prices
    if neighbours[at.left - 1] >= len(ranking.by_id.offsets) - 1:
        return False
    ys = _between(
        row(ranking.by_id, neighbours[at.left - 1]), scale.tier_starts[at.first], scale.tier_starts[at.last]
    )
    limit, rest = partner_limit(ranking.groups, at.x), _rest(ranking, desk, at.left)
    budget, previous = len(ys) / (1 if at.left == 1 else 8) - prices.lookup, 0.0
    if budget < prices.lookup * min(len(desk.heap.scores) - desk.heap.size[0], len(ys)):
        return False
    start, stop = 0, len(ys)
    while start < stop:  # from the end whose degrees are better
        tier = tier_of(scale, ys[start if scale.rising else stop - 1])
        low, high = count_below(ys, scale.tier_starts[tier]), count_below(ys, scale.tier_starts[tier + 1])
        start, stop = (high, stop) if scale.rising else (start, low)
        best, budget = score_of(scale, rest, at.kx, ys[low]), budget - prices.lookup
        if best < min(at.floor, previous):
            break
        previous = best
        for y in ys[low:high]:
            if best < at.floor or not takes(desk.heap, _entry(ranking, at, y, best)):
                break
            if budget < 0:
                return False
            budget -= 1
            if y < limit and desk.sums[y] == 0:
                cn, overlap = 1, rest
                if at.left > 1:
                    others = row(ranking.groups.partner_rows, y)
                    cn, overlap = shared(neighbours[: at.left], desk.marks, others, ranking.weights)
                if cn > ranking.bound:
                    _offer(ranking, desk, at, y, overlap)
                _rule_out(desk, at, y)
                budget -= prices.lookup
    return True


@inlined
def _offer(ranking: Ranking, desk: Desk, at: State, y: int, overlap: float) -> None:
    score = score_of(ranking.scale, overlap, at.kx, y)
    if score >= at.floor:
        offer(desk.heap, _entry(ranking, at, y, score))
        at.floor = max(at.floor, floor_of(desk.heap))


@inlined
def _entry(ranking: Ranking, at: State, y: int, score: float) -> Entry:
    source, target = ranking.x_order[at.x], ranking.y_order[y]
    if not ranking.groups.both_ways:
        source, target = min(source, target), max(source, target)
    return comparable(score), source, target, at.x << 32 | np.int64(y)


@inlined
def _is_open(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Whether the lists that are left can bring a new candidate."""
    return bool(at.left > ranking.bound and _rest(ranking, desk, at.left) >= at.least)


@inlined
def _is_half_done(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Before that, no sum so far can be above the weight that is left."""
    return 2 * _rest(ranking, desk, at.left) < _rest(ranking, desk, len(row(ranking.groups.rows, at.x)))


@inlined
def _passes_bound(ranking: Ranking, desk: Desk, y: int, more: int) -> bool:
    """With so many more common neighbours. Where the sums are plain counts, `least` sees to the bound."""
    return not len(desk.counts) or desk.counts[y] + more > ranking.bound


@inlined
def _rest(ranking: Ranking, desk: Desk, lists: int) -> float:
    return float(desk.rest[lists] if len(ranking.weights) else lists)


@inlined
def _error(ranking: Ranking, at: State) -> float:
    return float(at.kx * _ROUNDING if len(ranking.weights) else 0.0)


@inlined
def _span(ranking: Ranking, at: State) -> tuple[int, int]:
    starts = ranking.scale.tier_starts
    return starts[at.first], min(starts[at.last], partner_limit(ranking.groups, at.x))


@view
def _between(ys: Array, low: int, high: int) -> Array:
    start = count_below(ys, low) if low else 0
    return ys[start : count_below(ys, high) if len(ys) and ys[len(ys) - 1] >= high else len(ys)]


@inlined
def _rule_out(desk: Desk, at: State, y: int) -> None:
    desk.sums[y], desk.out[at.out] = _OUT, y
    at.out += 1


@inlined
def _forget(desk: Desk, y: int) -> None:
    desk.sums[y] = 0
    if len(desk.counts):
        desk.counts[y] = 0
