"""The overlap of pairs that are already chosen: the intersection of two rows.

In come pairs, and out come their numbers of common neighbours, or the sums of those neighbours'
contributions. One row is marked in an array with a byte for each neighbour, and the other is read against the
marks, so a run of pairs with the same source marks it once.

Every sum runs over w in ascending order, and equal degrees contribute equally, so a pair's sum is the same to
the last bit whichever function finds it, in whichever tile.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import prefetch, trailing_zeros

_SEARCH = 24  # entries of a row that are read in the time of one binary search


def overlaps(
    rows: Csr, y_rows: Csr, contributions: Array, xs: Array, ys: Array, marks: Array
) -> tuple[Array, Array]:
    """The CN and the sum of any pairs. Quickest in runs of equal x. `marks` is a zero for each w."""
    cns, sums = np.empty(len(xs), NODE), np.empty(len(xs))
    _overlaps(rows, y_rows, contributions, xs, ys, marks, cns, sums)
    return cns, sums


@compiled
def _overlaps(
    rows: Csr, y_rows: Csr, contributions: Array, xs: Array, ys: Array, marks: Array, cns: Array, sums: Array
) -> None:
    last = len(xs) - 1
    for i, x in enumerate(xs):
        if i == 0 or xs[i - 1] != x:
            mark(row(rows, x), marks, 1)
        prefetch(y_rows.offsets, ys[min(i + AHEAD, last)])
        prefetch(y_rows.values, y_rows.offsets[ys[min(i + AHEAD // 2, last)]])
        cns[i], sums[i] = shared(row(rows, x), marks, row(y_rows, ys[i]), contributions)
        if i == last or xs[i + 1] != x:
            mark(row(rows, x), marks, 0)


@compiled
def sum_counted_pairs(
    join: Join,
    sizes: Array,
    contributions: Array,
    xs: Array,
    ys: Array,
    marks: Array,
    totals: Array,
    sums: Array,
) -> None:
    """The sums of pairs that the count has found, in order of x, with the `sizes` of its groups.

    A source with many pairs reads its groups once more, if that is less than its partners' rows.
    `marks` is a zero for each w, and `totals` any float for each partner.
    """
    start = 0
    while start < len(xs):
        x, stop, in_rows, in_groups = xs[start], start + count_below(xs[start:], xs[start] + 1), 0, 0
        neighbours, own_sizes = row(join.rows, x), sizes[join.rows.offsets[x] : join.rows.offsets[x + 1]]
        partners, out = ys[start:stop], sums[start:stop]
        for size in own_sizes:
            in_groups += size
        for y in partners:
            in_rows += len(row(join.partner_rows, y))
            if in_rows >= in_groups:
                break
        if in_rows < in_groups:
            mark(neighbours, marks, 1)
            for i in range(len(partners)):
                out[i] = shared(neighbours, marks, row(join.partner_rows, partners[i]), contributions)[1]
            mark(neighbours, marks, 0)
        else:
            for i in range(len(partners)):
                totals[partners[i]] = 0.0  # the other totals are never read, so they need no clearing
            for i in range(len(neighbours)):
                w = neighbours[i]
                contribution, group = contributions[w], row(join.lists, w)[: own_sizes[i]]
                for j in range(len(group)):
                    totals[group[j]] += contribution
            for i in range(len(partners)):
                out[i] = totals[partners[i]]
        start = stop


@compiled
def find_links(links: Csr, xs: Array, ys: Array, linked: Array) -> None:
    for i in range(len(xs)):
        others = row(links, xs[i])
        at = count_below(others, ys[i])
        linked[i] = at < len(others) and others[at] == ys[i]


@inlined
def mark(neighbours: Array, marks: Array, value: int) -> None:
    for i in range(len(neighbours)):
        marks[neighbours[i]] = value


@inlined
def shared(neighbours: Array, marks: Array, others: Array, contributions: Array) -> tuple[int, float]:
    """How many of these marked neighbours are among the others, and their sum. By default each counts 1.

    Further neighbours may be marked too, if they come after these.
    """
    count, total = 0, 0.0
    if not len(neighbours):
        return count, total
    size = count_below(others, neighbours[len(neighbours) - 1] + 1)
    if size > _SEARCH * len(neighbours):
        for w in neighbours:
            if others[min(count_below(others[:size], w), size - 1)] == w:
                count, total = count + 1, total + (contributions[w] if len(contributions) else 1.0)
    elif len(contributions):
        for start in range(0, size, 64):
            hits = np.uint64(0)  # a word of them first: a branch for each entry would be mispredicted
            for i in range(min(64, size - start)):
                hits |= np.uint64(marks[others[np.uint64(start + i)]]) << np.uint64(i)
            while hits:
                count += 1
                total += contributions[others[np.uint64(start + trailing_zeros(hits))]]
                hits &= hits - np.uint64(1)
    else:
        for i in range(size):
            count += marks[others[i]]
        total = float(count)
    return count, total
