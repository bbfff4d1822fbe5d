"""One *stage* of a row: tally its shortest lists, and go through them again for the partners that stand out.

The shortest lists cost the least and weigh the most, so they hold the best partners, and the floor rises
early. The second pass ends once the lists that are left cannot lift a new partner to it (MaxScore; Turtle and
Flood 1995). The longest lists are never tallied: a partner's signature says which of them hold it.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.bitmaps import weight_of
from mr_bounded.kernel.primitives.csr import AHEAD, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import COPY, count_ones, prefetch
from mr_bounded.kernel.topk.desk import (
    GATES,
    Desk,
    Ranking,
    State,
    between,
    narrow,
    rest_of,
    signature_of,
    span,
)
from mr_bounded.kernel.topk.reach import degree_of, score_of
from mr_bounded.kernel.topk.tallies import add_list, lists_in, units_of


@inlined
def plan_stage(ranking: Ranking, desk: Desk, at: State) -> int:
    """Set how many lists stay unwalked: those too long beside the possible candidates. Returns the work."""
    lists, neighbours, prices = ranking.groups.lists, row(ranking.groups.rows, at.x), ranking.prices
    unwalked, possible, work = at.left, 0, 0
    while unwalked > at.signed:
        prefetch(lists.offsets, neighbours[np.uint64(max(unwalked - AHEAD, 0))])
        size = len(row(lists, neighbours[np.uint64(unwalked - 1)]))
        if _is_open(ranking, desk, at, unwalked):
            if unwalked < at.left and size > prices.lookup * work + prices.stage:
                break
            possible += size
        elif work + size > prices.weeding * possible:
            break
        unwalked, work = unwalked - 1, work + size
    at.unwalked = unwalked
    return work


@inlined
def run_stage(ranking: Ranking, desk: Desk, at: State, work: int) -> None:
    """Leaves candidates, and takes one list or more off those that are left."""
    lists, neighbours = ranking.groups.lists, row(ranking.groups.rows, at.x)
    low, high = span(ranking, at)
    for place in range(at.left - 1, at.unwalked - 1, -1):
        ahead = neighbours[np.uint64(max(place - 3, at.unwalked))]
        for line in range(10):
            prefetch(
                lists.values, min(lists.offsets[ahead] + line * COPY, lists.offsets[ahead + np.uint64(1)])
            )
        ys = between(row(lists, neighbours[np.uint64(place)]), low, high)
        add_list(ranking, desk, at, place, ys)
        for y in ys[-AHEAD:] if ranking.scale.formula else ys[:AHEAD]:
            prefetch(ranking.signatures, y * (at.signed > 0))

    leaders = desk.leaders[: len(desk.leaders) * (len(desk.leaders) < work + ranking.prices.stage)]
    leaders[:] = at.floor
    while True:
        _revisit(ranking, desk, at, leaders)
        at.left -= 1
        if not _is_open(ranking, desk, at, at.left):
            at.left = 0
        if at.left <= at.unwalked:
            return
        if len(row(lists, neighbours[at.left - 1])) > ranking.prices.review and not narrow(ranking, desk, at):
            at.left = 0
            return


@inlined
def _revisit(ranking: Ranking, desk: Desk, at: State, leaders: Array) -> None:
    """From the end whose degrees are better. A test in whole numbers turns most members away."""
    neighbours, scale, weighted = row(ranking.groups.rows, at.x), ranking.scale, len(ranking.weights) > 0
    signed, tallies, gates = min(at.signed, at.unwalked), desk.tallies, desk.gates
    own = signature_of(at, neighbours, signed)
    hub_units = units_of(ranking, at, neighbours[signed - 1]) if signed else 0
    unknown = rest_of(ranking, desk, at.unwalked) - rest_of(ranking, desk, signed)
    fewest = (ranking.bound + 1 - (at.unwalked - signed)) * weighted  # or else `least` sees to the bound
    zero, settled, shift, masked = at.zero, at.settled, int(np.int64(at.shift)), at.masked
    extra, needed = int(unknown / at.unit) + weighted, int(at.least / at.unit) - weighted
    w, (low, high) = neighbours[at.left - 1], span(ranking, at)
    # Partners that share only this list tie, so in id order no more than a heapful of them can win.
    ties = not scale.formula and units_of(ranking, at, w) >= needed and ranking.groups.both_ways
    in_id_order = ties and w < len(ranking.by_id.offsets) - 1
    ys = between(row(ranking.by_id if in_id_order else ranking.groups.lists, w), low, high)
    enough = at.live + len(desk.heap.scores) if in_id_order else -1
    i, step = (len(ys) - 1, -1) if scale.formula and not scale.rising else (0, 1)
    for _ in range(len(ys)):
        y, i = ys[np.uint64(i)], i + step
        prefetch(
            ranking.signatures, ys[min(np.uint64(i + AHEAD * step), np.uint64(len(ys) - 1))] * (signed > 0)
        )
        word, hubs = max(tallies[y], zero), ranking.signatures[y if signed else np.uint32(0)] & own
        units = np.int64(word - zero) >> shift
        most = units + count_ones(hubs) * hub_units + extra
        if not (most >= needed) & (word < settled) & (y >= gates[np.uint64(min(most, GATES))]):
            continue
        met = int(np.int64(word - zero) & ((1 << shift) - 1) if weighted else units)
        cn = lists_in(met, masked)
        if cn + count_ones(hubs) < fewest:
            continue
        known = units * at.unit + weight_of(hubs, ranking.weights)
        best = score_of(scale, known + unknown, at.kx, y)
        if best < at.floor:
            _note_loser(ranking, desk, most, y)
            continue
        tallies[y] = settled
        add_candidate(desk, at, y, met, best)
        if at.live == enough:
            fewest = max(fewest, 2 - (at.unwalked - signed))
        sure = (
            best
            if not weighted and not unknown
            else score_of(scale, known - cn * at.unit * weighted, at.kx, y)
        )
        if len(leaders) and sure > leaders[0] and cn + count_ones(hubs) > ranking.bound:
            at.floor = max(at.floor, replace_least(leaders, sure) * at.margin)
            if not scale.formula:
                at.least = max(at.least, at.floor)
                needed = int(at.least / at.unit) - 1 if weighted else int(np.ceil(at.least))


@inlined
def add_candidate(desk: Desk, at: State, y: int, met: int, best: float) -> None:
    candidate = desk.live[np.uint64(at.live)]
    candidate.y, candidate.met, candidate.best = y, met, best
    at.live += 1


@inlined
def _note_loser(ranking: Ranking, desk: Desk, overlap: int, y: int) -> None:
    """Partners of higher degree lose with this overlap too, which spares most of them the formula."""
    scale = ranking.scale
    if scale.formula and not scale.rising and overlap <= min(degree_of(scale, y), GATES - 1):
        desk.gates[np.uint64(overlap)] = y + 1


@inlined
def _is_open(ranking: Ranking, desk: Desk, at: State, lists: int) -> bool:
    """Whether so many first lists can bring a new candidate."""
    return bool(lists > ranking.bound and rest_of(ranking, desk, lists) >= at.least)
