"""A large graph's communities, each cut out as a small graph of its own.

The rows of one community walk the same lists again and again, and those hold few partners. But lists and
counters lie all over memory. A *patch* copies them together under new numbers, in the old order, and so is
counted at the speed of a graph that fits the cache.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.count.communities import communities
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.primitives import csr, subset
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, Csr
from mr_bounded.kernel.primitives.simd import prefetch

_PROBES = 3  # patches that stand for all
_PATCHES_PER_THREAD = 8
_HAS_ROW, _HAS_MANY_GROUPS = 1, 2  # bits of a role
_U = np.uint64


class Limits(NamedTuple):
    """Any values give exact results."""

    nodes: int = 1 << 19  # with fewer, the whole graph's counters fit the second-level cache
    wedges: float = 1000.0  # for each node; with fewer, just looking for communities would be felt
    entries: int = 1 << 21  # of a patch's own rows
    copied: float = 8.0  # list members for each of those. This keeps the copying linear under a huge hub
    hub: int = 1 << 14  # a longer list is seldom walked
    walks: float = 4.0  # how often a copied member has to be walked to repay it


class Patch(NamedTuple):
    groups: Groups  # only its own nodes have rows
    nodes: Array  # each partner's number in the whole graph
    totals: Array  # those of `count_rows`, as in the whole graph


def choose_patches(groups: Groups, bound: int, limits: Limits, threads: int) -> list[Array]:
    """The rows of each patch of a whole graph. There are none if its communities are too loose to gain."""
    if groups.last <= limits.nodes or _wedges(groups, limits.hub) < limits.wedges * groups.last:
        return []
    fair_share = int(groups.rows.offsets[groups.last]) // (_PATCHES_PER_THREAD * threads) + 1
    patches = communities(groups, min(limits.entries, fair_share))
    entries = copied = walked = 0
    for xs in patches[len(patches) // (2 * _PROBES) :: -(-len(patches) // _PROBES)]:
        rows, ws = _rows_of(groups, xs)
        lengths = groups.lists.offsets[1:].take(ws) - groups.lists.offsets.take(ws)
        entries, copied = entries + rows.offsets[-1], copied + lengths.sum()
        ordinary = lengths * (lengths <= limits.hub)
        members = np.append(0, np.cumsum(ordinary.take(rows.values[: rows.offsets[-1]])))
        starts = rows.offsets[:-1] + bound  # the prefix filter may spare a row its longest lists
        walked += (members[rows.offsets[1:]] - members[starts]).sum() / (1 if groups.both_ways else 2)
    return patches if copied <= min(limits.copied * entries, walked / limits.walks) else []


def cut_out(whole: Groups, xs: Array, bound: int) -> Patch:
    """For these x, whose degrees are above the bound, and the partners that are in more of their lists."""
    xs = np.sort(xs)
    rows, ws = _rows_of(whole, xs)
    lists = csr.take(whole.lists, ws)
    nodes, partners = _partners(whole, lists, bound, xs[-1] + 1)
    own, heads = subset.count_before(partners, xs), np.sort(lists.values.take(lists.offsets[:-1]))
    empty_groups = heads.searchsorted(xs, "right") - heads.searchsorted(xs)  # of the lists that x heads
    groups = np.diff(rows.offsets) - empty_groups
    roles = np.zeros(len(nodes) + 1, np.uint8)
    roles[own] = np.where(groups > bound, _HAS_ROW | _HAS_MANY_GROUPS, _HAS_ROW)

    sizes = np.empty(rows.offsets[-1], NODE)
    places = Csr(np.zeros_like(lists.offsets), np.empty(len(sizes) + 1, NODE))
    work, examined = _restrict(partners, lists, roles, places)
    _take_in_turn(places, rows.values, sizes)
    rows, links = _spread(rows, own, len(nodes)), _links(whole, xs, partners, len(nodes))
    totals = np.array([(groups > 0).sum(), work, (groups > bound).sum(), examined])
    return Patch(Groups(rows, links, lists, rows, sizes, len(nodes), len(nodes), 0, False), nodes, totals)


def surroundings(whole: Groups, xs: Array, bound: int) -> tuple[Array, Array, Csr, Csr]:
    """For these x both ways: their partners and neighbours, and then lists and links in new numbers."""
    xs = np.sort(xs)
    ws = _rows_of(whole, xs)[1]
    lists = csr.take(whole.lists, ws)
    nodes, partners = _partners(whole, lists, bound, whole.partners)
    subset.restrict(partners, lists)
    return nodes, ws, lists, _links(whole, xs, partners, len(nodes))


def _partners(whole: Groups, lists: Csr, bound: int, limit: int) -> tuple[Array, Array]:
    """The nodes before the limit that may be in more of these lists than the bound; and as a subset."""
    met = np.zeros(len(whole.rows.offsets), np.uint8)
    _tally_to_255(lists.values[: lists.offsets[-1]], met)
    nodes = np.flatnonzero(met[:limit] > min(bound, 254)).astype(NODE)
    return nodes, subset.of(nodes, len(met))


def _links(whole: Groups, xs: Array, partners: Array, count: int) -> Csr:
    links = csr.take(whole.links, xs)
    subset.restrict(partners, links)
    return _spread(links, subset.count_before(partners, xs), count)


def _wedges(groups: Groups, hub: int) -> float:
    lengths = np.diff(groups.lists.offsets).astype(np.float64)
    return float((lengths * lengths).sum(where=lengths <= hub) / 2)


def _rows_of(whole: Groups, xs: Array) -> tuple[Csr, Array]:
    """With their lists numbered afresh, and the lists' old numbers."""
    rows = csr.take(whole.rows, xs)
    ws = subset.of(rows.values[: rows.offsets[-1]], len(whole.lists.offsets))
    subset.restrict(ws, rows)
    return rows, subset.members(ws)


def _spread(lists: Csr, places: Array, count: int) -> Csr:
    """The same lists at these places, among empty ones."""
    lengths = np.zeros(count + 1, np.int64)
    lengths[places + 1] = np.diff(lists.offsets)
    return Csr(np.cumsum(lengths), lists.values)


@compiled
def _tally_to_255(ys: Array, counts: Array) -> None:
    for y in ys:
        counts[y] += np.uint8(counts[y] < 255)


@compiled
def _restrict(partners: Array, lists: Csr, roles: Array, places: Csr) -> tuple[int, int]:
    """`subset.restrict` the lists, and note the new places of the members that have a role.

    Returns the sum of their old places, which is their work, and the part of it that Lemma 2 leaves.
    """
    at = kept = noted = work = examined = _U(0)
    for w in range(1, len(lists.offsets)):
        start, new_start, stop = at, kept, _U(lists.offsets[w])
        while at < stop:
            y, is_partner = subset.look_up(partners, lists.values[at])
            lists.values[kept], places.values[noted], role = y, kept - new_start, _U(roles[y]) * is_partner
            work, examined = work + (at - start) * (role & _U(1)), examined + (at - start) * (role >> _U(1))
            at, kept, noted = at + _U(1), kept + is_partner, noted + (role & _U(1))
        lists.offsets[w], places.offsets[w] = kept, noted
    return int(np.int64(work)), int(np.int64(examined))


@compiled
def _take_in_turn(places: Csr, ws: Array, sizes: Array) -> None:
    """Each list's places are in order of x, as the rows are."""
    cursors = places.offsets
    for at in range(len(sizes)):
        prefetch(places.values, cursors[ws[_U(min(at + 2 * AHEAD, len(sizes) - 1))]])
        sizes[at] = places.values[_U(cursors[ws[at]])]
        cursors[ws[at]] += 1
