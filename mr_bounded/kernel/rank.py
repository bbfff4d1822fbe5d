"""The best partners of one node x, with only the work that can reach the *floor*: the K-th best so far.

The partners met in x's shorter lists are the *candidates*. Once they are few beside the next list, they are
*settled*: looked up in the lists that are left, and offered to the heap. Those lists then matter only to
partners that are in no other, and of them only to a range of degrees, most often an empty one (AllPairs;
Bayardo et al. 2007). A hub's list is read in id order, up to the first partner that loses. A row that has
to walk a good share of all partners after all is *swept* instead.
"""

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.candidates import advance
from mr_bounded.kernel.csr import AHEAD, count_below, row
from mr_bounded.kernel.desk import (
    Desk,
    Ranking,
    State,
    aim,
    forget,
    rest_of,
    rule_out,
    span,
)
from mr_bounded.kernel.groups import itself, partner_limit
from mr_bounded.kernel.heap import drain, floor_of
from mr_bounded.kernel.overlap import mark
from mr_bounded.kernel.reach import tier_of, window
from mr_bounded.kernel.settle import settle, take_in_id_order
from mr_bounded.kernel.simd import prefetch
from mr_bounded.kernel.sweep import is_worth_a_sweep, sweep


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
    for w in row(rows, after_that)[-AHEAD // 2 :]:
        prefetch(lists.offsets, w)
    for w in row(rows, following)[-AHEAD // 4 :]:
        prefetch(lists.values, lists.offsets[w])


@inlined
def _rank_row(ranking: Ranking, x: int, desk: Desk, at: State) -> None:
    _begin(ranking, x, desk, at)
    if not _narrow(ranking, desk, at):
        return
    neighbours = row(ranking.groups.rows, x)
    mark(neighbours, desk.marks, 1)
    while True:
        at_hub = not at.live and neighbours[at.left - 1] < len(ranking.by_id.offsets) - 1
        to_sweep = is_worth_a_sweep(ranking, desk, at)
        if not at.out and (at_hub or not to_sweep):  # a sweep sees to the links itself
            _rule_out_links(ranking, desk, at)
        if at_hub and take_in_id_order(ranking, desk, at):
            at.left -= 1
        else:
            if to_sweep:
                sweep(ranking, desk, at)
            if to_sweep or advance(ranking, desk, at):
                settle(ranking, desk, at)
            if to_sweep:
                break
        if not at.live and not _narrow(ranking, desk, at):
            break
    mark(neighbours, desk.marks, 0)
    for y in desk.out[: at.out]:
        forget(desk, y)


@inlined
def _begin(ranking: Ranking, x: int, desk: Desk, at: State) -> None:
    groups, weights, total = ranking.groups, ranking.weights, 0.0
    neighbours, limit = row(groups.rows, x), partner_limit(groups, x)
    for i in range(len(neighbours) if len(weights) else 0):
        desk.rest[i + 1] = total = total + weights[neighbours[i]]
    at.x, at.kx, at.floor = x, ranking.x_degree[x], ranking.floor[0]
    at.left, at.live, at.out = len(neighbours), 0, 0
    at.first, at.last = 0, tier_of(ranking.scale, limit - 1) + 1


@inlined
def _rule_out_links(ranking: Ranking, desk: Desk, at: State) -> None:
    desk.gates[:] = 0
    low, high = span(ranking, at)
    links = row(ranking.groups.links, at.x)
    for y in links[count_below(links, low) : 0 if ranking.with_links else count_below(links, high)]:
        rule_out(desk, at, y)
    rule_out(desk, at, itself(ranking.groups, at.x))


@inlined
def _narrow(ranking: Ranking, desk: Desk, at: State) -> bool:
    """Keep the tiers in which a partner that is not yet met can reach the floor. Returns if there are any."""
    if at.left <= ranking.bound:
        return False
    at.first, at.last = window(
        ranking.scale, rest_of(ranking, desk, at.left), at.kx, at.floor, at.first, at.last
    )
    if at.first == at.last:
        return False
    aim(ranking, at)
    return True
