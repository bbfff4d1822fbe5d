"""Find partners' exact scores, and offer them to the heap."""

import numpy as np

from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.groups import partner_limit
from mr_bounded.kernel.intersect import shared
from mr_bounded.kernel.primitives.bitmaps import holds, weight_of
from mr_bounded.kernel.primitives.csr import AHEAD, row
from mr_bounded.kernel.primitives.heap import Entry, comparable, floor_of, free_slot, offer, takes
from mr_bounded.kernel.primitives.simd import COPY, count_ones, prefetch, trailing_zeros
from mr_bounded.kernel.topk.desk import Desk, Ranking, State, between, rest_of, signature_of
from mr_bounded.kernel.topk.reach import score_of, tier_of


@inlined
def settle(ranking: Ranking, desk: Desk, at: State) -> None:
    """Add up what the candidates share with x, in the order of the lists, and offer them."""
    rows, neighbours = ranking.groups.partner_rows, row(ranking.groups.rows, at.x)
    weighted, live, kept = len(ranking.weights) > 0, desk.live, np.uint64(0)
    unknown = len(neighbours) if weighted and not at.masked else at.unwalked
    for i in range(at.live):
        live[kept] = live[i]
        kept += np.uint64(live[i].best >= at.floor)
    live, at.live, looked_up = live[: np.int64(kept)], 0, unknown > at.signed
    for candidate in live[:AHEAD]:
        prefetch(ranking.y_order, candidate.y)
        prefetch(rows.offsets, candidate.y * looked_up)
    for i, candidate in enumerate(live):
        prefetch(ranking.y_order, live[min(i + AHEAD, len(live) - 1)].y)
        if looked_up:
            prefetch(rows.offsets, live[min(i + AHEAD, len(live) - 1)].y)
            ahead = rows.offsets[live[min(i + AHEAD // 4, len(live) - 1)].y]
            for line in range(3):
                prefetch(rows.values, ahead + line * COPY)
            if candidate.best < at.floor:
                continue
        cn, overlap = _shared(ranking, desk, at, unknown, candidate.y)
        if not weighted:
            cn, overlap = cn + candidate.met, overlap + candidate.met
        met = np.uint64(candidate.met * at.masked)
        while met:
            cn, overlap = cn + 1, overlap + ranking.weights[neighbours[at.signed + trailing_zeros(met)]]
            met &= met - np.uint64(1)
        _offer(ranking, desk, at, candidate.y, cn, overlap)


@inlined
def take_in_id_order(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Settle the next list's members, each tier up to the first that would lose with all the lists left.

    Returns False, having done part of it, where that costs too much of what a walk would.
    """
    neighbours, scale, prices = row(ranking.groups.rows, at.x), ranking.scale, ranking.prices
    ys, wanting = row(ranking.by_id, neighbours[at.left - 1]), len(desk.heap.scores) - desk.heap.size[0]
    share, lookup = (1.0, 0.0) if at.left == 1 else (1 / 8, prices.lookup)
    if len(ys) * share - prices.lookup < lookup * min(wanting, len(ys)):
        return False
    ys = between(ys, scale.tier_starts[at.first], scale.tier_starts[at.last])
    limit, rest = partner_limit(ranking.groups, at.x), rest_of(ranking, desk, at.left)
    budget, previous = len(ys) * share, 0.0
    start, stop = 0, len(ys)
    while start < stop:  # from the end whose degrees are better
        tier = tier_of(scale, ys[start if scale.rising else stop - 1])
        members = between(ys[start:stop], scale.tier_starts[tier], scale.tier_starts[tier + 1])
        start, stop = (start + len(members), stop) if scale.rising else (start, stop - len(members))
        best, budget = score_of(scale, rest, at.kx, members[0]), budget - prices.lookup
        if best < min(at.floor, previous):
            break
        previous = best
        for y in members:
            if best < at.floor or not takes(desk.heap, _entry(ranking, at, y, best, 0)):
                break
            if budget < 0:
                return False
            budget -= 1
            if y < limit and desk.tallies[y] < at.settled:
                cn, overlap = (1, rest) if at.left == 1 else _shared(ranking, desk, at, at.left, y)
                _offer(ranking, desk, at, y, cn, overlap)
                desk.tallies[y] = at.settled
                budget -= lookup
    return True


@inlined
def _shared(ranking: Ranking, desk: Desk, at: State, lists: int, y: int) -> tuple[int, float]:
    """How many of x's first lists hold y, and their weight."""
    neighbours = row(ranking.groups.rows, at.x)[:lists]
    if lists <= at.signed:
        hubs = ranking.signatures[y * (lists > 0)] & signature_of(at, neighbours, lists)
        return count_ones(hubs), weight_of(hubs, ranking.weights)
    others, weights = row(ranking.groups.partner_rows, y), ranking.weights
    if y >= ranking.hub_rows.shape[1] or len(others) < 3 * len(neighbours):
        return shared(neighbours, desk.marks, others, weights)
    count, total = 0, 0.0  # the best partners by a sum are mostly hubs, and a bitmap spares their long rows
    for w in neighbours:
        hit = holds(ranking.hub_rows, y, w)
        count, total = count + hit, total + weights[w] * hit
    return count, total


@inlined
def _offer(ranking: Ranking, desk: Desk, at: State, y: int, cn: int, overlap: float) -> None:
    score, slot = score_of(ranking.scale, overlap, at.kx, y), free_slot(desk.heap)
    if score >= at.floor and cn > ranking.bound and offer(desk.heap, _entry(ranking, at, y, score, slot)):
        pair = desk.kept[slot]
        pair.x, pair.y, pair.cn, pair.overlap = at.x, y, cn, overlap
        at.floor = max(at.floor, floor_of(desk.heap))


@inlined
def _entry(ranking: Ranking, at: State, y: int, score: float, slot: int) -> Entry:
    source, target = ranking.x_order[at.x], ranking.y_order[y]
    if not ranking.groups.both_ways:
        source, target = min(source, target), max(source, target)
    return comparable(score), source, target, np.int64(slot)
