"""What the parts of the ranking kernel share."""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined, view
from mr_bounded.kernel.count.groups import Groups, partner_limit
from mr_bounded.kernel.primitives.csr import NODE, Csr, count_below
from mr_bounded.kernel.primitives.heap import Heap, new_heap
from mr_bounded.kernel.primitives.simd import LANES, LINE
from mr_bounded.kernel.primitives.ties import TOLERANCE
from mr_bounded.kernel.topk.reach import Scale, least_overlap, window

_ROUNDING = 2.0**-51  # relative, for each term of a sum that is added in another order
GATES = 64  # overlaps from here on are too rare to need one

PAIR = np.dtype([("x", NODE), ("y", NODE), ("cn", NODE), ("overlap", np.float64)], align=True)

# A partner that may reach the floor: the most that it can score, and in which or how many lists it was met.
CANDIDATE = np.dtype([("y", NODE), ("met", NODE), ("best", np.float64)])

# How far the search of a row has come.
STATE = np.dtype(
    [
        ("x", np.int64),
        ("kx", np.float64),
        ("left", np.int64),  # x's first lists, whose members are not yet settled
        ("unwalked", np.int64),  # its first lists, of which the candidates' `met` says nothing
        ("signed", np.int64),  # its first lists, which are in the signatures
        ("signature", np.uint64),
        ("live", np.int64),  # candidates
        ("floor", np.float64),
        ("margin", np.float64),  # a score times this is safely under it, however it was added up
        ("least", np.float64),  # the overlap that it takes to reach the floor
        ("first", np.int64),  # the tiers that are walked
        ("last", np.int64),
        ("zero", np.uint64),  # the rest is the row's form of tally
        ("settled", np.uint64),
        ("end", np.uint64),
        ("shift", np.uint64),
        ("unit", np.float64),
        ("masked", np.bool_),
    ],
    align=True,
)
State = Any


class Prices(NamedTuple):
    """In walked list members, fitted on the benchmark's graphs. Any values give exact results."""

    lookup: float = 16.0  # settling one candidate
    stage: float = 512.0  # starting another stage
    weeding: float = 3.0  # what to walk for each possible candidate, in lists that bring no new one
    review: float = 48.0  # finding out what the floor rules out
    tally: float = 5.0  # a member's tally, where a sweep has a narrow counter
    sweep: float = 0.035  # looking at one byte of the counters, among all
    line: float = 4.0  # adding one line of a bitmap
    mask_bits: int = 32  # 32 at most


class Ranking(NamedTuple):
    groups: Groups  # without sizes
    scale: Scale
    weights: Array  # per w; empty if each counts 1
    by_id: Csr  # the first lists again, each tier in id order
    signatures: Array  # per partner: bit w says whether it is in list w
    signed: int  # how many lists the signatures cover
    hub_lists: Array  # the first lists as bitmaps, if each counts 1 and x may have any partner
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

    tallies: Array  # per partner
    narrow: Array  # per partner: its sum in a sweep, in one byte; zero between rows
    wide: Array  # or in two
    gates: Array  # per overlap: with it, the partners before this one are under the floor
    live: Array
    marks: Array  # per w: whether x has it
    rest: Array  # the weight of x's first i lists
    heap: Heap
    kept: Array  # the pairs that the heap's entries stand for
    leaders: Array  # the K best scores that the candidates are sure of
    state: Array


def new_desk(ranking: Ranking, k: int) -> Desk:
    partners, neighbours = ranking.groups.partners + 1, len(ranking.groups.lists.offsets)
    raw = np.zeros(2 * (partners + LINE + LANES), np.uint8)
    counters = raw[-raw.ctypes.data % LANES :][: 2 * (partners + LINE)]  # aligned
    return Desk(
        tallies=np.zeros(partners, np.uint64),
        narrow=counters,
        wide=counters.view(np.uint16),
        gates=np.zeros(GATES + 1, NODE),
        live=np.empty(partners, CANDIDATE),
        marks=np.zeros(neighbours, np.uint8),
        rest=np.zeros(neighbours + 1),
        heap=new_heap(k),
        kept=np.empty(k, PAIR),
        leaders=np.empty(min(k, partners)),
        state=np.zeros(2, STATE),  # the spare one keeps other threads off its cache line
    )


@inlined
def margin_for(terms: int) -> float:
    return 1 - TOLERANCE - terms * _ROUNDING


@inlined
def narrow(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Keep the tiers in which a partner that is not yet met can reach the floor. Returns if there are any."""
    if at.left <= ranking.bound:
        return False
    rest = rest_of(ranking, desk, at.left)
    at.first, at.last = window(ranking.scale, rest, at.kx, at.floor, at.first, at.last)
    if at.first == at.last:
        return False
    least = least_overlap(ranking.scale, at.kx, at.floor, at.first, at.last)
    at.least = least if len(ranking.weights) else max(least, ranking.bound + 1)
    return True


@inlined
def rest_of(ranking: Ranking, desk: Desk, lists: int) -> float:
    return float(desk.rest[np.uint64(lists)] if len(ranking.weights) else lists)


@inlined
def signature_of(at: State, neighbours: Array, lists: int) -> Any:
    """Of x's first lists, which have to be signed."""
    return at.signature & (~np.uint64(0) >> np.uint64(63 - neighbours[lists - 1])) if lists else np.uint64(0)


@inlined
def span(ranking: Ranking, at: State) -> tuple[int, int]:
    starts = ranking.scale.tier_starts
    return starts[at.first], min(starts[at.last], partner_limit(ranking.groups, at.x))


@view
def between(ys: Array, low: int, high: int) -> Array:
    start = count_below(ys, low) if low else 0
    return ys[start : count_below(ys, high) if len(ys) and ys[len(ys) - 1] >= high else len(ys)]
