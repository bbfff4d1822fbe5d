"""The records that the parts of the count share: the problem, one thread's memory, and a batch of results."""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import view
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import COPY, LINE
from mr_bounded.kernel.tuning import CountCosts


class CountProblem(NamedTuple):
    """What is to be counted. All threads share it."""

    join: Join
    sizes: Array  # of the accompanied groups, beside join.rows.values
    whole_lists: bool  # whether each group is a whole list. The count then fills `sizes` in as it goes
    bitmaps: Array  # of the first lists
    wanted: Array  # per source: whether to count it
    bound: int  # L
    costs: CountCosts


class SourceTotals:
    """What one thread's sources came to, before and after Lemma 2."""

    with_groups: int
    wedges: int
    with_many_groups: int
    examined_wedges: int


class CountWorkspace(NamedTuple):
    """One thread's memory. The counters and `linked` are all zero between sources."""

    counts: Array  # per partner; as narrow as the source's degree allows, so that they stay in the cache
    linked: Array  # per partner
    neighbours: Array  # the w of the source's groups that are not empty
    sizes: Array  # the sizes of those groups
    as_bitmaps: Array  # the w of the groups that are added as bitmaps
    gathered: Array  # the members of groups, end to end
    totals: SourceTotals
    uses: Array  # per Technique


class Pairs(NamedTuple):
    """A batch of results. Pairs with the same source are adjacent."""

    x: Array
    y: Array
    cn: Array
    linked: Array


def new_workspace(
    join: Join, counter: np.dtype[np.generic], totals: SourceTotals, uses: Array
) -> CountWorkspace:
    """For sources whose degree fits a `counter`. The spare room at the ends is for whole vectors."""
    most_groups = min(len(join.lists.offsets), 1 << 8 * counter.itemsize)
    return CountWorkspace(
        counts=np.zeros(join.partners + LINE, counter),
        linked=np.zeros(join.partners + 1, bool),
        neighbours=np.empty(most_groups, NODE),
        sizes=np.empty(most_groups, NODE),
        as_bitmaps=np.empty(most_groups, NODE),
        gathered=np.empty(join.partners + 3 * LINE + COPY, NODE),
        totals=totals,
        uses=uses,
    )


@view
def members(lists: Csr, w: int, size: int) -> Array:
    """An accompanied group: the first members of w's list."""
    return lists.values[lists.offsets[w] : lists.offsets[w] + size]
