"""The paper's Step 3 in shared memory: each accompanied group as an address and a size.

In comes a join, and out comes one size for each entry of the sources' rows. Every list is sorted, so x's
accompanied group in w's list, the members before x, is a prefix of that list. Its address is the list's, and
only its size has to be found.
"""

import threading

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, view
from mr_bounded.base.threads import each
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives.csr import NODE, count_below, row


class Groups:
    """The accompanied groups of a join's sources. Their sizes are found as far as they are asked for.

    If the sources are among the partners and each pair is to come once, a size is x's position in the list.
    Then `passed` says how many of each list's members come before the first source, and is moved on.
    Otherwise it is None, and a group is all the partners in a list.
    """

    def __init__(self, join: Join, passed: Array | None, wanted: Array) -> None:
        self.join, self._passed, self._wanted = join, passed, wanted
        self.sizes = np.zeros(join.rows.offsets[join.sources], NODE)  # beside join.rows.values
        self._sources_done, self._lock = 0, threading.Lock()
        self._lists_run_on = len(join.partner_rows.offsets) - 1 > join.partners
        self._partners_in_list = np.zeros(
            len(join.lists.offsets) * (passed is None and self._lists_run_on), NODE
        )

    @property
    def are_whole_lists(self) -> bool:
        return self._passed is None and not self._lists_run_on

    def find_sizes(self, start: int, stop: int) -> None:
        """For these sources.

        Positions have to be found in order of x, so one thread takes that a chunk further while others count.
        """
        if self._passed is None:
            _find_lengths(self.join, start, stop, self._wanted, self._partners_in_list, self.sizes)
        elif stop > self._sources_done:
            with self._lock:
                _find_positions(self.join, self._sources_done, stop, self._passed, self.sizes)
                self._sources_done = max(self._sources_done, stop)

    def wedges(self) -> Array:
        """For each source, the total size of its groups: the additions that the plain algorithm makes."""
        each(lambda stop: self.find_sizes(0, stop), [self.join.sources], 1)  # on a thread, so Ctrl-C works
        totals = np.zeros(self.join.sources, np.int64)
        _add_sizes(self.join, self.sizes, totals)
        return totals


@view
def sizes_of(join: Join, sizes: Array, x: int) -> Array:
    return sizes[join.rows.offsets[x] : join.rows.offsets[x + 1]]


@compiled
def _find_positions(join: Join, start: int, stop: int, passed: Array, sizes: Array) -> None:
    for entry in range(np.uint64(join.rows.offsets[start]), np.uint64(join.rows.offsets[stop])):
        w = join.rows.values[entry]
        sizes[entry] = size = passed[w]
        passed[w] = size + 1


@compiled
def _find_lengths(join: Join, start: int, stop: int, wanted: Array, known: Array, sizes: Array) -> None:
    """If the lists run on past the partners, `known` remembers where. Threads that race write the same."""
    for x in range(start, stop):
        own = sizes_of(join, sizes, x)
        for i, w in enumerate(row(join.rows, x)[: len(own) * wanted[x]]):
            if len(known) and not known[w]:
                known[w] = count_below(row(join.lists, w), join.partners)
            own[i] = known[w] if len(known) else len(row(join.lists, w))


@compiled
def _add_sizes(join: Join, sizes: Array, totals: Array) -> None:
    for x in range(join.sources):
        total = 0
        for size in sizes_of(join, sizes, x):
            total += size
        totals[x] = total
