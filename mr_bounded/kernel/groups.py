"""The paper's Step 3 in shared memory: accompanied groups as (address, size).

Every list is sorted, so x's accompanied group in w's list, the members ahead of x, is a prefix of
that list. Its address is the list's, and only its size has to be found.
"""

import threading
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, view
from mr_bounded.base.threads import each
from mr_bounded.kernel.csr import NODE, Csr, count_below, row


class Neighbourhoods(NamedTuple):
    """All that the kernel knows of a graph. For a whole undirected graph the three are one.

    The nodes that may pair (x, y) and their neighbours (w) are both numbered from 0, best by falling
    degree: a long list is then cut short for the nodes that are in the most lists.
    """

    rows: Csr  # x: its neighbours w, ascending
    lists: Csr  # w: the nodes x that have it as a neighbour, ascending
    links: Csr  # x: the nodes y that it is linked to, ascending


class Groups(NamedTuple):
    """The pairs to examine: x from `first` up to `last`, with y under `partners`."""

    rows: Csr
    lists: Csr
    links: Csr
    sizes: Array  # beside rows.values: how many members of w's list are partners of x
    first: int
    last: int
    partners: int
    both_ways: bool  # whether y may come after x too; x then meets itself, as if linked


class AccompaniedGroups:
    """Each pair once: y < x. Sizes are found in order of x, as far as they are asked for.

    That pass does not share out well, so one thread takes it a chunk further while the others count.
    """

    def __init__(self, graph: Neighbourhoods, first: int, last: int, partners: int) -> None:
        self.groups = Groups(*graph, np.empty(graph.rows.offsets[last], NODE), first, last, partners, False)
        self._seen = np.zeros(len(graph.lists.offsets), NODE)
        self._known = 0
        self._turn = threading.Lock()

    def up_to(self, stop: int) -> Groups:
        """The groups, with their sizes known for every x under `stop`."""
        if stop > self._known:
            with self._turn:
                _find_positions(self.groups, self._known, stop, self._seen)
                self._known = max(self._known, stop)
        return self.groups

    def complete(self) -> Groups:
        each(self.up_to, [self.groups.last], 1)  # on a thread, so that Ctrl-C need not wait
        return self.groups

    def lists_used(self) -> int:
        """How many of the lists seen so far hold a partner."""
        return int(np.count_nonzero(self._seen))


def whole_groups(graph: Neighbourhoods, first: int, last: int, partners: int, wanted: Array) -> Groups:
    """Each wanted x with all its partners, at a cost that follows its neighbourhood."""
    sizes = np.zeros(graph.rows.offsets[last], NODE)
    groups = Groups(*graph, sizes, first, last, partners, True)
    _find_lengths(groups, wanted, np.zeros(len(graph.lists.offsets), NODE))
    return groups


def row_work(groups: Groups) -> Array:
    """For each x, the total size of its groups: the additions that the plain algorithm makes."""
    work = np.zeros(groups.last, np.int64)
    _add_sizes(groups, work)
    return work


@compiled
def count_members(rows: Csr, wanted: Array, counts: Array) -> None:
    """For each w, how many wanted nodes are in its list."""
    for x in range(len(wanted)):
        if wanted[x]:
            for w in row(rows, x):
                counts[w] += 1


@inlined
def partner_limit(groups: Groups, x: int) -> int:
    return groups.partners if groups.both_ways else min(x, groups.partners)


@view
def sizes_of(groups: Groups, x: int) -> Array:
    return groups.sizes[groups.rows.offsets[x] : groups.rows.offsets[x + 1]]


@view
def members(groups: Groups, w: int, size: int) -> Array:
    return groups.lists.values[groups.lists.offsets[w] : groups.lists.offsets[w] + size]


@compiled
def _find_positions(groups: Groups, start: int, stop: int, seen: Array) -> None:
    for x in range(start, stop):
        neighbours, sizes, is_partner = row(groups.rows, x), sizes_of(groups, x), x < groups.partners
        for i in range(len(neighbours)):
            w = neighbours[i]
            sizes[i] = size = seen[w]
            seen[w] = size + is_partner


@compiled
def _find_lengths(groups: Groups, wanted: Array, known: Array) -> None:
    for x in range(groups.first, groups.last):
        if wanted[x]:
            sizes = sizes_of(groups, x)
            for i, w in enumerate(row(groups.rows, x)):
                if not known[w]:
                    known[w] = count_below(row(groups.lists, w), groups.partners)
                sizes[i] = known[w]


@compiled
def _add_sizes(groups: Groups, work: Array) -> None:
    for x in range(groups.first, groups.last):
        total = 0
        for size in sizes_of(groups, x):
            total += size
        work[x] = total
