"""The best partners of one node x, with only the work that can reach the *floor*: the K-th best so far.

x's lists are taken in stages, from the shortest. A stage's *candidates* are the partners that may reach the
floor. They are *settled*: looked up in the lists that were not walked, and offered to the heap. Those lists
then matter only to partners that are in no other, and of them only to a range of degrees, most often an empty
one (AllPairs; Bayardo et al. 2007). A hub's list is read in id order, up to the first partner that loses. A
row that would walk a good share of all partners anyway is *swept* instead.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.groups import partner_limit
from mr_bounded.kernel.intersect import mark
from mr_bounded.kernel.primitives.csr import AHEAD, row
from mr_bounded.kernel.primitives.heap import drain, floor_of
from mr_bounded.kernel.primitives.simd import COPY, prefetch
from mr_bounded.kernel.topk.candidates import plan_stage, run_stage
from mr_bounded.kernel.topk.desk import Desk, Ranking, State, margin_for, narrow
from mr_bounded.kernel.topk.reach import tier_of
from mr_bounded.kernel.topk.settle import settle, take_in_id_order
from mr_bounded.kernel.topk.sweep import is_worth_a_sweep, sweep
from mr_bounded.kernel.topk.tallies import start_tallies


@compiled
def rank_rows(ranking: Ranking, xs: Array, desk: Desk, found: Array) -> tuple[int, int]:
    """Rank rows while `found` has room for their pairs. Returns how many of each."""
    filled, heap = 0, desk.heap
    for i in range(len(xs)):
        if filled + len(heap.scores) > len(found):
            return i, filled
        _prefetch_row(ranking, xs[min(i + 1, len(xs) - 1)], xs[min(i + 2, len(xs) - 1)])
        _rank_row(ranking, xs[i], desk, desk.state[0])
        if ranking.per_node:
            filled += drain(heap, desk.kept, found[filled:])
        elif floor_of(heap) > ranking.floor[0]:
            ranking.floor[0] = floor_of(heap)  # threads may race: whichever wins is a true floor
    return len(xs), filled


@inlined
def _prefetch_row(ranking: Ranking, following: int, after_that: int) -> None:
    """A short row is over before its own requests could arrive."""
    rows, lists = ranking.groups.rows, ranking.groups.lists
    for w in row(rows, after_that)[-AHEAD:]:
        prefetch(lists.offsets, w)
        prefetch(ranking.weights, w * (len(ranking.weights) > 0))
    for w in row(rows, following)[-AHEAD // 4 :]:
        prefetch(lists.values, lists.offsets[w])
        prefetch(lists.values, lists.offsets[w] + COPY)


@inlined
def _rank_row(ranking: Ranking, x: int, desk: Desk, at: State) -> None:
    _begin(ranking, x, desk, at)
    if not narrow(ranking, desk, at):
        return
    neighbours = row(ranking.groups.rows, x)
    mark(neighbours, desk.marks, 1)
    work = plan_stage(ranking, desk, at)
    to_sweep = is_worth_a_sweep(ranking, desk, at, work)
    if not to_sweep:
        start_tallies(ranking, desk, at)
        desk.gates[:] = 0
    while True:
        at_hub = not to_sweep and neighbours[at.left - 1] < len(ranking.by_id.offsets) - 1
        if at_hub and take_in_id_order(ranking, desk, at):
            at.left -= 1
        else:
            if to_sweep:
                sweep(ranking, desk, at)
            else:
                run_stage(ranking, desk, at, work)
            settle(ranking, desk, at)
        if not narrow(ranking, desk, at):
            break
        work = plan_stage(ranking, desk, at)
    mark(neighbours, desk.marks, 0)


@inlined
def _begin(ranking: Ranking, x: int, desk: Desk, at: State) -> None:
    groups, weights, total = ranking.groups, ranking.weights, 0.0
    neighbours, limit = row(groups.rows, x), partner_limit(groups, x)
    for i in range(len(neighbours) if len(weights) else 0):
        desk.rest[i + 1] = total = total + weights[neighbours[i]]
    at.signed, at.signature = 0, 0
    for w in neighbours:
        if w >= ranking.signed:
            break
        at.signed, at.signature = at.signed + 1, at.signature | np.uint64(1) << np.uint64(w)
    at.x, at.kx, at.floor, at.margin = x, ranking.x_degree[x], ranking.floor[0], margin_for(len(neighbours))
    at.left, at.first, at.last = len(neighbours), 0, tier_of(ranking.scale, limit - 1) + 1
