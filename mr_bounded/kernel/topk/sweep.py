"""Find the candidates of a row whose lists reach a good share of all partners, and cannot be left out.

Weights are rounded up to whole units, so that the sums fit one or two bytes, stay in the cache, and are read
64 at a time. Dense social graphs gain most.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.groups import itself, partner_limit
from mr_bounded.kernel.count.rows import stream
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
from mr_bounded.kernel.topk.candidates import add_candidate
from mr_bounded.kernel.topk.desk import Desk, Ranking, State, rest_of
from mr_bounded.kernel.topk.reach import score_of

_BYTE, _TWO_BYTES = 0xFF, 0xFFFF


@inlined
def is_worth_a_sweep(ranking: Ranking, desk: Desk, at: State, work: int) -> bool:
    """Rather than a first stage of so much work. Weighted sums take two bytes, and have to be found again."""
    prices, weighted = ranking.prices, len(ranking.weights) > 0
    if ranking.scale.rising or (weighted and ranking.bound) or 2 * at.kx > _TWO_BYTES:
        return False
    neighbours, partners = row(ranking.groups.rows, at.x), ranking.groups.partners
    price = prices.sweep * (partners * (3 if weighted else 1) + LANES * len(desk.leaders)) + work
    for w in neighbours[: at.unwalked]:
        if price > prices.tally * work:
            break
        is_bitmap = w < ranking.hub_lists.shape[1]
        price += prices.line * partners / LINE if is_bitmap else len(row(ranking.groups.lists, w))
    return bool(price <= prices.tally * work)


@inlined
def sweep(ranking: Ranking, desk: Desk, at: State) -> None:
    """Leaves candidates, and no list."""
    if len(ranking.weights) or at.left > _BYTE:
        _count_and_collect(ranking, desk, at, desk.wide)
    else:
        _count_and_collect(ranking, desk, at, desk.narrow)
    at.left, at.unwalked, at.masked = 0, 0, False


@inlined
def _count_and_collect(ranking: Ranking, desk: Desk, at: State, rough: Array) -> None:
    groups, limit = ranking.groups, partner_limit(ranking.groups, at.x)
    unit = rest_of(ranking, desk, at.left) / (_TWO_BYTES - 2 * at.left) if len(ranking.weights) else 1.0
    sure = _add_all(ranking, rough, at.x, unit)
    links = row(groups.links, at.x)
    for y in links[: 0 if ranking.with_links else count_below(links, limit)]:
        rough[y] = 0
    rough[itself(groups, at.x)] = 0
    # Partners of half x's degree or more come first, since they raise the floor most.
    blocks = (limit + LANES - 1) // LANES
    middle = min(_blocks_above(ranking.scale.degree, at.kx / 2), blocks)
    desk.leaders[:] = at.floor
    for first, last in (0, middle), (middle, blocks):
        _collect(ranking, desk, at, rough, (first, last), unit, sure)


@inlined
def _add_all(ranking: Ranking, rough: Array, x: int, unit: float) -> float:
    """Returns the share of a rough sum that the true one is sure to be."""
    lists, neighbours, sure = ranking.groups.lists, row(ranking.groups.rows, x), 1.0
    limit = partner_limit(ranking.groups, x)
    is_cut = limit < len(ranking.groups.partner_rows.offsets) - 1
    hubs = count_below(neighbours, ranking.hub_lists.shape[1])
    for start in range(0, limit if hubs else 0, LINE):
        add_line(ranking.hub_lists, neighbours[:hubs], rough, start, limit)
    neighbours = neighbours[hubs:]
    for i, w in enumerate(neighbours):
        prefetch(lists.offsets, neighbours[min(i + AHEAD // 2, len(neighbours) - 1)])
        ahead = lists.offsets[neighbours[min(i + 2, len(neighbours) - 1)]]
        for line in range(6):
            prefetch(lists.values, ahead + line * COPY)
        ys, units = row(lists, w), np.uint16(1)
        if len(ranking.weights):
            units = np.uint16(ranking.weights[w] / unit + 1)
            sure = min(sure, ranking.weights[w] / (units * unit))
        stream(rough, ys[: count_below(ys, limit) if is_cut else len(ys)], units)
    return sure


@inlined
def _collect(
    ranking: Ranking, desk: Desk, at: State, rough: Array, blocks: tuple[int, int], unit: float, sure: float
) -> None:
    """Clear these blocks of counters. They go towards the worse degrees, so a sum that lost stays lost."""
    scale, kx, floor, (first, last) = ranking.scale, at.kx, at.floor, blocks
    lost, margin = ranking.bound, at.margin
    start, step = (LANES * (last - 1), -LANES) if scale.formula else (LANES * first, LANES)
    for _ in range(last - first):
        above = lanes_above(rough, start, lost)
        while above:
            y = start + trailing_zeros(above)
            above &= above - np.uint64(1)
            units = int(np.int64(rough[np.uint64(y)]))
            score = score_of(scale, units * unit, kx, y)
            if score < floor:
                lost = max(lost, units)
                continue
            add_candidate(desk, at, y, units, score)
            least = max(score * sure, score - kx * unit) if len(ranking.weights) else score
            if least > desk.leaders[0]:
                floor = max(floor, replace_least(desk.leaders, least) * margin)
                lost = lost if scale.formula else max(lost, int(floor / unit) - 1)
        clear_lanes(rough, start)
        start += step
    at.floor = floor


@inlined
def _blocks_above(degree: Array, least: float) -> int:
    low, high = 0, (len(degree) + LANES - 1) // LANES
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if degree[middle * LANES] > least else (low, middle)
    return low
