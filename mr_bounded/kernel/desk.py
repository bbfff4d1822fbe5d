"""What the parts of the ranking kernel share. All sums are zero between rows."""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined, view
from mr_bounded.kernel.csr import NODE, Csr, count_below
from mr_bounded.kernel.groups import Groups, partner_limit
from mr_bounded.kernel.heap import (
    Heap,
    new_heap,
)
from mr_bounded.kernel.reach import Scale, least_overlap
from mr_bounded.kernel.simd import LANES

_OUT = -np.inf  # the sum of a partner that is linked or settled; adding leaves it so
_ROUNDING = 2.0**-51  # relative, for each term of a sum that is added in another order
GATES = 64  # overlaps from here on are too rare to need one

# A pair that the heap holds. Its CN is 0 if that, or the last bits of its sum, are yet to be found.
PAIR = np.dtype([("x", NODE), ("y", NODE), ("cn", NODE), ("overlap", np.float64)], align=True)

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
    sweep: float = 0.0025  # looking at one partner's counter, among all


class Ranking(NamedTuple):
    groups: Groups  # without sizes
    scale: Scale
    weights: Array  # per w; empty if each counts 1
    by_id: Csr  # the first lists again, each tier in id order
    hub_rows: Array  # the first partners' rows as bitmaps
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
    narrow: Array  # per partner: its sum in a sweep, in one byte
    wide: Array  # or in two
    gates: Array  # per overlap: with it, the partners before this one are under the floor
    live: Array
    out: Array
    marks: Array  # per w: whether x has it
    rest: Array  # the weight of x's first i lists
    heap: Heap
    kept: Array  # the pairs that the heap's entries stand for
    leaders: Array  # the K best scores that the candidates have so far
    state: Array


def new_desk(ranking: Ranking, k: int) -> Desk:
    partners, neighbours = ranking.groups.partners + 1, len(ranking.groups.lists.offsets)
    raw = np.zeros(2 * (partners + 2 * LANES), np.uint8)
    counters = raw[-raw.ctypes.data % LANES :][: 2 * (partners + LANES)]  # aligned
    return Desk(
        sums=np.zeros(partners),
        counts=np.zeros(partners if ranking.bound and len(ranking.weights) else 0, NODE),
        narrow=counters,
        wide=counters.view(np.uint16),
        gates=np.zeros(GATES + 1, NODE),
        live=np.empty(partners, NODE),
        out=np.empty(partners + 1, NODE),
        marks=np.zeros(neighbours, np.uint8),
        rest=np.zeros(neighbours + 1),
        heap=new_heap(k),
        kept=np.empty(k, PAIR),
        leaders=np.empty(min(k, partners)),
        state=np.zeros(2, STATE),  # the spare one keeps other threads off its cache line
    )


@inlined
def aim(ranking: Ranking, at: State) -> None:
    least = least_overlap(ranking.scale, at.kx, at.floor, at.first, at.last)
    at.least = least if len(ranking.weights) else max(least, ranking.bound + 1)


@inlined
def passes_bound(ranking: Ranking, desk: Desk, y: int, more: int) -> bool:
    """With so many more common neighbours. Where the sums are plain counts, `least` sees to the bound."""
    return not len(desk.counts) or desk.counts[y] + more > ranking.bound


@inlined
def rest_of(ranking: Ranking, desk: Desk, lists: int) -> float:
    return float(desk.rest[lists] if len(ranking.weights) else lists)


@inlined
def error_of(ranking: Ranking, at: State) -> float:
    return float(at.kx * _ROUNDING if len(ranking.weights) else 0.0)


@inlined
def sweep_price(ranking: Ranking, desk: Desk) -> float:
    """Weighted sums take two bytes there, and have to be found again exactly."""
    counters = ranking.groups.partners * (3 if len(ranking.weights) else 1)
    return ranking.prices.sweep * (counters + LANES * len(desk.leaders))


@inlined
def span(ranking: Ranking, at: State) -> tuple[int, int]:
    starts = ranking.scale.tier_starts
    return starts[at.first], min(starts[at.last], partner_limit(ranking.groups, at.x))


@view
def between(ys: Array, low: int, high: int) -> Array:
    start = count_below(ys, low) if low else 0
    return ys[start : count_below(ys, high) if len(ys) and ys[len(ys) - 1] >= high else len(ys)]


@inlined
def rule_out(desk: Desk, at: State, y: int) -> None:
    desk.sums[y], desk.out[at.out] = _OUT, y
    at.out += 1


@inlined
def forget(desk: Desk, y: int) -> None:
    desk.sums[y] = 0
    if len(desk.counts):
        desk.counts[y] = 0
