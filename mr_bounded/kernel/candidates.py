"""Walk a row's lists from the shortest, which cost the least and weigh the most, and weed the partners met.

A candidate's sum so far can raise the floor, and its sum with all the lists that are left must reach it
(MaxScore; Turtle and Flood 1995). One that is dropped may be met again. Its sum is then too low, which is
harmless: the true one lost.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.csr import AHEAD, row
from mr_bounded.kernel.desk import (
    GATES,
    Desk,
    Ranking,
    State,
    aim,
    between,
    error_of,
    passes_bound,
    rest_of,
    span,
    sweep_price,
)
from mr_bounded.kernel.heap import (
    replace_least,
)
from mr_bounded.kernel.reach import score_of
from mr_bounded.kernel.simd import COPY, prefetch
from mr_bounded.kernel.ties import TOLERANCE


@inlined
def advance(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Walk on, raise the floor, and drop the candidates under it. Returns whether to settle the others."""
    _walk_a_stage(ranking, desk, at)
    if at.live > len(desk.leaders):
        _raise_floor(ranking, desk, at)
    if at.live and (ranking.scale.formula or not _is_open(ranking, desk, at)):
        _drop_losers(ranking, desk, at)
    if not at.left:
        return True
    low, high = span(ranking, at)
    following = between(row(ranking.groups.lists, row(ranking.groups.rows, at.x)[at.left - 1]), low, high)
    return bool(at.live * ranking.prices.lookup <= len(following))


@inlined
def _walk_a_stage(ranking: Ranking, desk: Desk, at: State) -> None:
    """One list, and more while their cost is small beside that of a review."""
    lists, neighbours, prices = ranking.groups.lists, row(ranking.groups.rows, at.x), ranking.prices
    (low, high), is_open, walked = span(ranking, at), _is_open(ranking, desk, at), 0.0
    while True:
        at.left -= 1
        w = neighbours[at.left]
        prefetch(lists.offsets, neighbours[max(at.left - AHEAD // 2, 0)])
        ahead = lists.offsets[neighbours[max(at.left - 2, 0)]]
        for line in range(4):
            prefetch(lists.values, ahead + line * COPY)
        ys, weight = between(row(lists, w), low, high), ranking.weights[w] if len(ranking.weights) else 1.0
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
        if walked + following > sweep_price(ranking, desk) + prices.review:
            return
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
        sums[ys[i]] += weight * np.float64(sums[ys[i]] > 0)


@inlined
def _raise_floor(ranking: Ranking, desk: Desk, at: State) -> None:
    """To the K-th best of the scores that the candidates have so far."""
    leaders, kx, least, floor, margin = (
        desk.leaders,
        at.kx,
        at.least,
        at.floor,
        1 - TOLERANCE - error_of(ranking, at),
    )
    leaders[:] = floor
    for y in desk.live[: at.live]:
        overlap = desk.sums[y]
        if (overlap >= least) & (y >= desk.gates[_gate(overlap)]):
            score = score_of(ranking.scale, overlap, kx, y)
            if score > floor and passes_bound(ranking, desk, y, 0):
                floor = replace_least(leaders, score)
                least = least if ranking.scale.formula else max(least, floor)
            elif score < floor * margin:
                _note_loser(ranking, desk, overlap, y)
    if floor * margin > at.floor:
        at.floor = floor * margin
        aim(ranking, at)


@inlined
def _drop_losers(ranking: Ranking, desk: Desk, at: State) -> None:
    sums, live, kept = desk.sums, desk.live, np.uint64(0)
    rest, kx, floor, left = rest_of(ranking, desk, at.left), at.kx, at.floor, at.left
    needed = at.least * (1 - error_of(ranking, at)) - rest
    for y in live[: at.live]:
        stays = (sums[y] >= needed) & (y >= desk.gates[_gate(sums[y] + rest)])
        if len(desk.counts):
            stays &= passes_bound(ranking, desk, y, left)
        if ranking.scale.formula and stays and score_of(ranking.scale, sums[y] + rest, kx, y) < floor:
            _note_loser(ranking, desk, sums[y] + rest, y)
            stays = False
        live[kept], sums[y] = y, sums[y] * stays
        kept += np.uint64(stays)
        if len(desk.counts):
            desk.counts[y] *= stays
    at.live = kept


@inlined
def _note_loser(ranking: Ranking, desk: Desk, overlap: float, y: int) -> None:
    """Partners of higher degree lose with this overlap too, which spares most of them the formula."""
    scale = ranking.scale
    if scale.formula and not scale.rising and overlap <= min(scale.degree[y], GATES - 1):
        desk.gates[_gate(overlap)] = y + 1


@inlined
def _gate(overlap: float) -> np.uint64:
    return np.uint64(np.int64(min(overlap, GATES)))


@inlined
def _is_open(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Whether the lists that are left can bring a new candidate."""
    return bool(at.left > ranking.bound and rest_of(ranking, desk, at.left) >= at.least)


@inlined
def _is_half_done(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Before that, no sum so far can be above the weight that is left."""
    return 2 * rest_of(ranking, desk, at.left) < rest_of(ranking, desk, len(row(ranking.groups.rows, at.x)))
