"""Weighted sums over the common neighbours of pairs that are already chosen.

Every sum runs over w in ascending order, and equal degrees have equal weights, so a pair's sum is
the same to the last bit whichever function finds it, in whichever tile.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.groups import Groups, members, sizes_of
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import prefetch, trailing_zeros

_SEARCH = 24  # members that are read in the time of one binary search


@compiled
def weigh_pairs(
    groups: Groups, weights: Array, xs: Array, ys: Array, marks: Array, scratch: Array, sums: Array
) -> None:
    """For counted pairs, in order of x. `marks` is a zero for each w, and `scratch` a float for each y."""
    start = 0
    while start < len(xs):
        x, stop, probing, walking = xs[start], start + count_below(xs[start:], xs[start] + 1), 0, 0
        for size in sizes_of(groups, x):
            walking += size
        for y in ys[start:stop]:
            probing += len(row(groups.partner_rows, y))
            if probing >= walking:
                break
        if probing < walking:
            mark(row(groups.rows, x), marks, 1)
            for i in range(start, stop):
                sums[i] = shared(row(groups.rows, x), marks, row(groups.partner_rows, ys[i]), weights)[1]
            mark(row(groups.rows, x), marks, 0)
        else:
            partners, out = ys[start:stop], sums[start:stop]
            for i in range(len(partners)):
                scratch[partners[i]] = 0.0  # the other sums are never read, so they need no clearing
            add_weights(groups, x, weights, scratch)
            for i in range(len(partners)):
                out[i] = scratch[partners[i]]
        start = stop


def overlaps(
    rows: Csr, y_rows: Csr, weights: Array, xs: Array, ys: Array, marks: Array
) -> tuple[Array, Array]:
    """The CN and the sum of any pairs. Quickest in runs of equal x. `marks` is a zero for each w."""
    cns, sums = np.empty(len(xs), NODE), np.empty(len(xs))
    _overlaps(rows, y_rows, weights, xs, ys, marks, cns, sums)
    return cns, sums


@compiled
def _overlaps(
    rows: Csr, y_rows: Csr, weights: Array, xs: Array, ys: Array, marks: Array, cns: Array, sums: Array
) -> None:
    last = len(xs) - 1
    for i, x in enumerate(xs):
        if i == 0 or xs[i - 1] != x:
            mark(row(rows, x), marks, 1)
        prefetch(y_rows.offsets, ys[min(i + AHEAD, last)])
        prefetch(y_rows.values, y_rows.offsets[ys[min(i + AHEAD // 2, last)]])
        cns[i], sums[i] = shared(row(rows, x), marks, row(y_rows, ys[i]), weights)
        if i == last or xs[i + 1] != x:
            mark(row(rows, x), marks, 0)


@compiled
def find_links(links: Csr, xs: Array, ys: Array, linked: Array) -> None:
    for i in range(len(xs)):
        others = row(links, xs[i])
        at = count_below(others, ys[i])
        linked[i] = at < len(others) and others[at] == ys[i]


@inlined
def add_weights(groups: Groups, x: int, weights: Array, sums: Array) -> None:
    neighbours, sizes = row(groups.rows, x), sizes_of(groups, x)
    for i in range(len(neighbours)):
        weight, group = weights[neighbours[i]], members(groups, neighbours[i], sizes[i])
        for j in range(len(group)):
            sums[group[j]] += weight


@inlined
def mark(neighbours: Array, marks: Array, value: int) -> None:
    for i in range(len(neighbours)):
        marks[neighbours[i]] = value


@inlined
def shared(neighbours: Array, marks: Array, others: Array, weights: Array) -> tuple[int, float]:
    """How many of the first marked neighbours are among the others, and their weight: 1 each by default."""
    count, total = 0, 0.0
    if not len(neighbours):
        return count, total
    size = count_below(others, neighbours[len(neighbours) - 1] + 1)
    if size > _SEARCH * len(neighbours):
        for w in neighbours:
            if others[min(count_below(others[:size], w), size - 1)] == w:
                count, total = count + 1, total + (weights[w] if len(weights) else 1.0)
    elif len(weights):
        for start in range(
            0, size, 64
        ):  # a word of hits first: a branch for each member would be mispredicted
            hits = np.uint64(0)
            for i in range(min(64, size - start)):
                hits |= np.uint64(marks[others[np.uint64(start + i)]]) << np.uint64(i)
            while hits:
                count, total = count + 1, total + weights[others[np.uint64(start + trailing_zeros(hits))]]
                hits &= hits - np.uint64(1)
    else:
        for i in range(size):
            count += marks[others[i]]
        total = float(count)
    return count, total
