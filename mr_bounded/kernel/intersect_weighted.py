"""The overlap of pairs that are already chosen, under edge weights.

In come pairs, and out comes for each the sum, over their common neighbours w, of a term of the two edges'
weights. As in `intersect.py`, a run of pairs with one source either reads the source's lists or its partners'
rows, whichever is less. The sums are compensated (`primitives/sums.py`), so both give the same to the last
bit.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import NODE, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import prefetch, trailing_zeros
from mr_bounded.kernel.primitives.sums import plus

SUM, LEAST, PRODUCT = range(3)
TERMS = {"sum": SUM, "least": LEAST, "product": PRODUCT}

_SEARCH = 16  # entries that are read in the time of one binary search
_ADDITION = 2  # entries of a row that are looked at in the time that a list's member is added


class WeightedCsr(NamedTuple):
    lists: Csr  # ascending
    weights: Array  # beside their values


class Terms(NamedTuple):
    """A neighbour adds the two weights' sum times its contribution, their least, or their product."""

    kind: int
    contributions: Array  # per w


class IntersectWorkspace(NamedTuple):
    """One thread's memory."""

    marks: Array  # per w: whether the source has it; all zero between sources
    own_weights: Array  # and if so, that edge's weight
    sums: Array  # per partner: a total, and what rounding has taken from it
    sizes: Array  # for each of the source's lists: how much of it can hold a partner


def new_intersect_workspace(neighbours: int, partners: int) -> IntersectWorkspace:
    marks, sizes = np.zeros(neighbours, np.uint8), np.empty(neighbours, NODE)
    return IntersectWorkspace(marks, np.empty(neighbours), np.zeros((partners, 2)), sizes)


@compiled
def weighted_overlaps(
    rows: WeightedCsr,
    y_rows: WeightedCsr,
    lists: WeightedCsr,
    terms: Terms,
    xs: Array,
    ys: Array,
    work: IntersectWorkspace,
    out: Array,
) -> None:
    """Quickest in runs of equal x. `lists` has the y of each w. If it has no weights, it is never read."""
    start = 0
    while start < len(xs):
        x, stop, in_rows, last = xs[start], start, 0, 0
        while stop < len(xs) and xs[stop] == x:
            in_rows, last = in_rows + len(row(y_rows.lists, ys[stop])), max(last, ys[stop])
            stop += 1
        neighbours, own = row(rows.lists, x), rows.weights[rows.lists.offsets[x] :]
        if len(lists.weights) and _lists_are_less(lists.lists, neighbours, last, in_rows, work.sizes):
            _from_lists(neighbours, own, lists, terms, ys[start:stop], work, out[start:])
        else:
            _from_rows(neighbours, own, y_rows, terms, ys[start:stop], work, out[start:])
        start = stop


@inlined
def term(kind: int, a: float, b: float, contribution: float) -> float:
    return (a + b) * contribution if kind == SUM else min(a, b) if kind == LEAST else a * b


@inlined
def _lists_are_less(lists: Csr, neighbours: Array, last: int, in_rows: int, sizes: Array) -> bool:
    """If they are, `sizes` says how far each goes up to the last partner."""
    cost = _SEARCH * len(neighbours)
    for i in range(len(neighbours)):
        if cost >= in_rows:
            return False
        sizes[i] = count_below(row(lists, neighbours[i]), last + 1)
        cost += _ADDITION * sizes[i]
    return cost < in_rows


@inlined
def _from_lists(
    neighbours: Array,
    own: Array,
    lists: WeightedCsr,
    terms: Terms,
    ys: Array,
    work: IntersectWorkspace,
    out: Array,
) -> None:
    sums, (offsets, members) = work.sums, lists.lists
    for y in ys:
        sums[y, 0] = sums[y, 1] = 0.0  # the other sums are never read, so they need no clearing
    for i, w in enumerate(neighbours):
        prefetch(lists.weights, offsets[neighbours[min(i + 2, len(neighbours) - 1)]])
        weight, contribution = own[i], terms.contributions[w]
        for at in range(np.uint64(offsets[w]), np.uint64(offsets[w] + work.sizes[i])):
            y, gain = members[at], term(terms.kind, weight, lists.weights[at], contribution)
            sums[y, 0], sums[y, 1] = plus(sums[y, 0], sums[y, 1], gain)
    for i, y in enumerate(ys):
        out[i] = sums[y, 0] + sums[y, 1]


@inlined
def _from_rows(
    neighbours: Array,
    own: Array,
    rows: WeightedCsr,
    terms: Terms,
    ys: Array,
    work: IntersectWorkspace,
    out: Array,
) -> None:
    for i, w in enumerate(neighbours):
        work.marks[w], work.own_weights[w] = 1, own[i]
    for i, y in enumerate(ys):
        prefetch(rows.lists.offsets, ys[min(i + 4, len(ys) - 1)])
        ahead = rows.lists.offsets[ys[min(i + 2, len(ys) - 1)]]
        prefetch(rows.lists.values, ahead)
        prefetch(rows.weights, ahead)
        prefetch(rows.weights, ahead + 8)
        others, theirs = row(rows.lists, y), rows.weights[rows.lists.offsets[y] :]
        total = lost = 0.0
        for start in range(0, len(others), 64):
            hits = np.uint64(0)  # a word of them first: a branch for each entry would be mispredicted
            for j in range(min(64, len(others) - start)):
                hits |= np.uint64(work.marks[others[np.uint64(start + j)]]) << np.uint64(j)
            while hits:
                at = np.uint64(start + trailing_zeros(hits))
                gain = term(
                    terms.kind, work.own_weights[others[at]], theirs[at], terms.contributions[others[at]]
                )
                total, lost = plus(total, lost, gain)
                hits &= hits - np.uint64(1)
        out[i] = total + lost
    for w in neighbours:
        work.marks[w] = 0
