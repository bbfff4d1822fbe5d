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
from mr_bounded.kernel.primitives.csr import NODE, Csr, count_below, row


class Groups(NamedTuple):
    """The pairs to examine: x under `last`, with the partners y, of another run of nodes or of the same."""

    rows: Csr  # x: its neighbours w, ascending
    links: Csr  # x: the y that it is linked to, ascending
    lists: Csr  # w: the y that have it as a neighbour, ascending
    partner_rows: Csr  # y: its neighbours w, ascending
    sizes: Array  # beside rows.values: how many members of w's list are partners of x
    last: int
    partners: int  # the lists may run on past these
    shift: int  # x itself would be y = x + shift, which may be outside the partners on either side
    both_ways: bool  # whether y may come after x too; x then meets itself, as if linked


class Sizes:
    """Finds the groups' sizes, as far as they are asked for.

    Among the partners themselves, a size is a position in a list, and those are found in order of x. That
    pass does not share out well, so one thread takes it a chunk further while the others count. `seen` is
    how many of each list's members come before the first x, and is moved on.
    """

    def __init__(self, groups: Groups, seen: Array | None, wanted: Array) -> None:
        self.groups, self._seen, self._wanted = groups, seen, wanted
        self._known, self._turn = 0, threading.Lock()
        self._are_cut = len(groups.partner_rows.offsets) - 1 > groups.partners
        self._cuts = np.zeros(len(groups.lists.offsets) * (seen is None and self._are_cut), NODE)

    @property
    def are_whole_lists(self) -> bool:
        return self._seen is None and not self._are_cut

    def find(self, start: int, stop: int) -> None:
        if self._seen is None:
            _find_lengths(self.groups, start, stop, self._wanted, self._cuts)
        elif stop > self._known:
            with self._turn:
                _find_positions(self.groups, self._known, stop, self._seen)
                self._known = max(self._known, stop)

    def complete(self) -> Groups:
        each(lambda stop: self.find(0, stop), [self.groups.last], 1)  # on a thread, so Ctrl-C need not wait
        return self.groups


def row_work(groups: Groups) -> Array:
    """For each x, the total size of its groups: the additions that the plain algorithm makes."""
    work = np.zeros(groups.last, np.int64)
    _add_sizes(groups, work)
    return work


@inlined
def partner_limit(groups: Groups, x: int) -> int:
    return groups.partners if groups.both_ways else min(x + groups.shift, groups.partners)


@inlined
def itself(groups: Groups, x: int) -> int:
    """x among the partners. If it is not one, the place just after them."""
    return x + groups.shift if 0 <= x + groups.shift < groups.partners else groups.partners


@view
def sizes_of(groups: Groups, x: int) -> Array:
    return groups.sizes[groups.rows.offsets[x] : groups.rows.offsets[x + 1]]


@view
def members(groups: Groups, w: int, size: int) -> Array:
    return groups.lists.values[groups.lists.offsets[w] : groups.lists.offsets[w] + size]


@compiled
def _find_positions(groups: Groups, start: int, stop: int, seen: Array) -> None:
    for at in range(np.uint64(groups.rows.offsets[start]), np.uint64(groups.rows.offsets[stop])):
        w = groups.rows.values[at]
        groups.sizes[at] = size = seen[w]
        seen[w] = size + 1


@compiled
def _find_lengths(groups: Groups, start: int, stop: int, wanted: Array, cuts: Array) -> None:
    """If the lists run on past the partners, `cuts` remembers where. Threads that race write the same."""
    for x in range(start, stop):
        sizes = sizes_of(groups, x)
        for i, w in enumerate(row(groups.rows, x)[: len(sizes) * wanted[x]]):
            if len(cuts) and not cuts[w]:
                cuts[w] = count_below(row(groups.lists, w), groups.partners)
            sizes[i] = cuts[w] if len(cuts) else len(row(groups.lists, w))


@compiled
def _add_sizes(groups: Groups, work: Array) -> None:
    for x in range(groups.last):
        total = 0
        for size in sizes_of(groups, x):
            total += size
        work[x] = total
