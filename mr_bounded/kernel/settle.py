"""Find partners' exact scores, and offer them to the heap."""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.csr import AHEAD, count_below, row
from mr_bounded.kernel.desk import (
    Desk,
    Ranking,
    State,
    between,
    error_of,
    passes_bound,
    rest_of,
    rule_out,
)
from mr_bounded.kernel.groups import partner_limit
from mr_bounded.kernel.heap import Entry, comparable, floor_of, free_slot, offer, takes
from mr_bounded.kernel.hubs import holds
from mr_bounded.kernel.overlap import shared
from mr_bounded.kernel.reach import score_of, tier_of
from mr_bounded.kernel.simd import COPY, prefetch


@inlined
def settle(ranking: Ranking, desk: Desk, at: State) -> None:
    """Look the candidates up in the lists that are left, and offer them."""
    rows, live = ranking.groups.partner_rows, desk.live[: at.live]
    neighbours = row(ranking.groups.rows, at.x)
    rest, error = rest_of(ranking, desk, at.left), error_of(ranking, at)
    for y in live[:AHEAD]:
        prefetch(ranking.y_order, y)
        prefetch(rows.offsets, y * (at.left > 0))
    for i, y in enumerate(live):
        prefetch(ranking.y_order, live[min(i + AHEAD, len(live) - 1)])
        if at.left:
            prefetch(rows.offsets, live[min(i + AHEAD, len(live) - 1)])
            ahead = rows.offsets[live[min(i + AHEAD // 4, len(live) - 1)]]
            for line in range(3):
                prefetch(rows.values, ahead + line * COPY)
        overlap = float(desk.sums[y])
        best = score_of(ranking.scale, overlap + rest, at.kx, y) * (1 + error)
        if best >= at.floor and takes(desk.heap, _entry(ranking, at, y, best, 0)):
            cn, more = _shared(ranking, desk, neighbours[: at.left], y)
            overlap += more
            passes = overlap >= at.least * (1 - error) and passes_bound(ranking, desk, y, cn)
            if not len(ranking.weights):
                cn = int(overlap)
            elif at.left < len(neighbours):
                cn = 0
                # Only if the last bits matter:
                if comparable(overlap * (1 - error)) != comparable(overlap * (1 + error)):
                    cn, overlap = _shared(ranking, desk, neighbours, y)
            if passes:
                _offer(ranking, desk, at, y, cn, overlap)
        rule_out(desk, at, y)
    at.live = 0


@inlined
def take_in_id_order(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Settle the next list's members, each tier up to the first that would lose with all the lists left.

    Returns False, having done part of it, where that costs too much of what a walk would.
    """
    neighbours, scale, prices = row(ranking.groups.rows, at.x), ranking.scale, ranking.prices
    ys = between(
        row(ranking.by_id, neighbours[at.left - 1]), scale.tier_starts[at.first], scale.tier_starts[at.last]
    )
    limit, rest = partner_limit(ranking.groups, at.x), rest_of(ranking, desk, at.left)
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
            if best < at.floor or not takes(desk.heap, _entry(ranking, at, y, best, 0)):
                break
            if budget < 0:
                return False
            budget -= 1
            if y < limit and desk.sums[y] == 0:
                cn, overlap = 1, rest
                if at.left > 1:
                    cn, overlap = _shared(ranking, desk, neighbours[: at.left], y)
                if cn > ranking.bound:
                    _offer(ranking, desk, at, y, cn, overlap)
                rule_out(desk, at, y)
                budget -= prices.lookup
    return True


@inlined
def _shared(ranking: Ranking, desk: Desk, neighbours: Array, y: int) -> tuple[int, float]:
    """The best partners by a sum are mostly hubs, and a bitmap spares reading their long rows."""
    others, weights = row(ranking.groups.partner_rows, y), ranking.weights
    if y >= ranking.hub_rows.shape[1] or len(others) < 3 * len(neighbours):
        return shared(neighbours, desk.marks, others, weights)
    count, total = 0, 0.0
    for w in neighbours:
        hit = holds(ranking.hub_rows, y, w)
        count, total = count + hit, total + weights[w] * hit
    return count, total


@inlined
def _offer(ranking: Ranking, desk: Desk, at: State, y: int, cn: int, overlap: float) -> None:
    score, slot = score_of(ranking.scale, overlap, at.kx, y), free_slot(desk.heap)
    if score >= at.floor and offer(desk.heap, _entry(ranking, at, y, score, slot)):
        pair = desk.kept[slot]
        pair.x, pair.y, pair.cn, pair.overlap = at.x, y, cn, overlap
        at.floor = max(at.floor, floor_of(desk.heap))


@inlined
def _entry(ranking: Ranking, at: State, y: int, score: float, slot: int) -> Entry:
    source, target = ranking.x_order[at.x], ranking.y_order[y]
    if not ranking.groups.both_ways:
        source, target = min(source, target), max(source, target)
    return comparable(score), source, target, np.int64(slot)
