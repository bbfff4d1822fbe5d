"""Weighted sums over the common neighbours of pairs that are already chosen.

Every sum runs over w in ascending order, and equal degrees have equal weights, so a pair's sum is
the same to the last bit whichever function finds it, in whichever tile.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.csr import AHEAD, NODE, Csr, count_below, row
from mr_bounded.kernel.groups import Groups, members, sizes_of
from mr_bounded.kernel.simd import prefetch


@compiled
def weigh_pairs(groups: Groups, weights: Array, xs: Array, ys: Array, scratch: Array, sums: Array) -> None:
    """For a block of counted pairs. `scratch` is two rows of zeros, as long as lists and partners."""
    start = 0
    while start < len(xs):
        x, stop, probing, walking = xs[start], start, 0, 0
        while stop < len(xs) and xs[stop] == x:
            probing += len(row(groups.partner_rows, ys[stop]))
            stop += 1
        for size in sizes_of(groups, x):
            walking += size
        if probing < walking:
            _mark(row(groups.rows, x), weights, 1.0, scratch[0])
            for i in range(start, stop):
                sums[i] = _probe(row(groups.partner_rows, ys[i]), scratch[0])[1]
            _mark(row(groups.rows, x), weights, 0.0, scratch[0])
        else:
            for y in ys[start:stop]:
                scratch[1, y] = 0.0  # the other sums are never read, so they need no clearing
            add_weights(groups, x, weights, scratch[1])
            for i in range(start, stop):
                sums[i] = scratch[1, ys[i]]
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
            _mark(row(rows, x), weights, 1.0, marks)
        prefetch(y_rows.offsets, ys[min(i + AHEAD, last)])
        prefetch(y_rows.values, y_rows.offsets[ys[min(i + AHEAD // 2, last)]])
        cns[i], sums[i] = _probe(row(y_rows, ys[i]), marks)
        if i == last or xs[i + 1] != x:
            _mark(row(rows, x), weights, 0.0, marks)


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
        prefetch(groups.lists.values, groups.lists.offsets[neighbours[min(i + 2, len(neighbours) - 1)]])
        weight, group = weights[neighbours[i]], members(groups, neighbours[i], sizes[i])
        for j in range(len(group)):
            sums[group[j]] += weight


@inlined
def _mark(neighbours: Array, weights: Array, factor: float, marks: Array) -> None:
    for w in neighbours:
        marks[w] = weights[w] * factor


@inlined
def _probe(neighbours: Array, marks: Array) -> tuple[int, float]:
    count, total = 0, 0.0
    for i in range(len(neighbours)):
        mark = marks[neighbours[i]]
        count += mark > 0
        total += mark
    return count, total
