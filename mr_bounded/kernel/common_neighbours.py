"""The common neighbours of given pairs themselves, and not just their number.

In come pairs and both ends' sorted neighbour lists. Out go, for each pair, its few common neighbours of
lowest degree. Neighbours are numbered by falling degree, so those are at the ends of the lists: we mark one
end's neighbours, read the other's backwards, and stop once enough are found and the degree rises.
"""

from collections.abc import Iterator

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.primitives.csr import AHEAD, Csr, row
from mr_bounded.kernel.primitives.simd import prefetch

_FOUND_AT_ONCE = 1 << 15  # few enough to be sorted in the cache


def lowest_common_neighbours(
    x_rows: Csr, y_rows: Csr, xs: Array, ys: Array, degree: Array, rank: Array, most: int
) -> tuple[Array, Array]:
    """Offsets and values: for each pair, the ranks of its `most` lowest common neighbours, ascending.

    `degree` and `rank` have a value for each neighbour, and the rank rises with the degree. It is quickest
    with the pairs in runs of equal x.
    """
    counts, ranks = np.zeros(len(xs), np.int64), [np.empty(0, np.uint32)]
    for keys in _found_with_ties(x_rows, y_rows, xs, ys, degree, rank, most):
        keys.sort()
        ranks.append(np.empty(len(keys), np.uint32))
        ranks[-1] = ranks[-1][: _keep_first(keys, most, counts, ranks[-1])]
    return np.append(0, np.cumsum(counts)), np.concatenate(ranks)


def _found_with_ties(
    x_rows: Csr, y_rows: Csr, xs: Array, ys: Array, degree: Array, rank: Array, most: int
) -> Iterator[Array]:
    """Batches of keys, each a pair's place above a neighbour's rank. A batch holds whole pairs."""
    longest = int((y_rows.offsets[1:].take(ys) - y_rows.offsets.take(ys)).max(initial=0))
    keys, marks = np.empty(_FOUND_AT_ONCE + longest, np.int64), np.zeros(len(degree), np.uint8)
    pair = 0
    while pair < len(xs):
        pair, found = _find(x_rows, y_rows, xs, ys, pair, degree, rank, most, marks, keys)
        yield keys[:found]


@compiled
def _find(
    x_rows: Csr,
    y_rows: Csr,
    xs: Array,
    ys: Array,
    pair: int,
    degree: Array,
    rank: Array,
    most: int,
    marks: Array,
    keys: Array,
) -> tuple[int, int]:
    """Go on from `pair` until a batch is full. Returns the next pair, and the number of keys."""
    found, last = 0, len(xs) - 1
    while pair <= last and found < _FOUND_AT_ONCE:
        x = xs[pair]
        for w in row(x_rows, x):
            marks[w] = 1
        while pair <= last and xs[pair] == x and found < _FOUND_AT_ONCE:
            prefetch(y_rows.offsets, ys[min(pair + AHEAD, last)])
            prefetch(y_rows.values, y_rows.offsets[ys[min(pair + AHEAD // 2, last)] + 1] - 1)
            theirs, first = row(y_rows, ys[pair]), found
            at = len(theirs)
            # Each neighbour is written down, and kept only if it is marked: there is no branch to mispredict.
            while at and found - first < most:
                at -= 1
                keys[found] = theirs[at]
                found += marks[theirs[at]]
            while at and degree[theirs[at - 1]] == degree[theirs[at]]:  # those that tie with the last
                at -= 1
                keys[found] = theirs[at]
                found += marks[theirs[at]]
            for i in range(first, found):
                keys[i] = pair << 32 | rank[keys[i]]
            pair += 1
        for w in row(x_rows, x):
            marks[w] = 0
    return pair, found


@compiled
def _keep_first(keys: Array, most: int, counts: Array, ranks: Array) -> int:
    kept = 0
    for key in keys:
        if counts[key >> 32] < most:
            counts[key >> 32] += 1
            ranks[kept] = key & 0xFFFFFFFF
            kept += 1
    return kept
