"""The common neighbours of given pairs themselves, and not just their number.

In come pairs and both ends' sorted neighbour lists. Out go, for each pair, its few common neighbours of
lowest degree. Neighbours are numbered by falling degree, so those are at the ends of the lists: we mark one
end's neighbours, read the other's backwards, and stop once enough are found and the degree rises. Pairs that
share the marked end share the marking. So a hub, which is suggested to many, is marked once and never read.
"""

from collections.abc import Iterator

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.primitives.csr import AHEAD, Csr, row
from mr_bounded.kernel.primitives.simd import prefetch

_FOUND_AT_ONCE = 1 << 15  # few enough to be sorted in the cache
_MUCH_LONGER = 3  # marking a list and clearing the marks costs about three times as much as reading it


def lowest_common_neighbours(
    x_rows: Csr, y_rows: Csr, xs: Array, ys: Array, first_alike: Array, rank: Array, most: int
) -> tuple[Array, Array]:
    """Offsets and values: for each pair, the ranks of its `most` lowest common neighbours, ascending.

    For each neighbour, `first_alike` is the first number with the same degree, and `rank` rises with the
    degree. It is quickest with the pairs in runs of equal x.
    """
    marks_y = _lengths(y_rows, ys) > _MUCH_LONGER * _lengths(x_rows, xs)
    by_x, by_y = np.flatnonzero(~marks_y), np.flatnonzero(marks_y)
    by_y = by_y.take(np.sort(ys.take(by_y).astype(np.int64) << 32 | np.arange(len(by_y))) & 0xFFFFFFFF)
    counts, kept = np.zeros(len(xs), np.int64), []
    for pairs, marked_rows, read_rows, marked, read in (
        (by_x, x_rows, y_rows, xs, ys),
        (by_y, y_rows, x_rows, ys, xs),
    ):
        ends = marked.take(pairs), read.take(pairs)
        for keys in _found_with_ties(marked_rows, read_rows, *ends, pairs, first_alike, rank, most):
            keys.sort()
            kept.append(keys[: _keep_first(keys, most, counts)].copy())
    offsets = np.append(0, np.cumsum(counts))
    cursors, ranks = offsets.copy(), np.empty(offsets[-1], np.uint32)
    for keys in kept:
        _place(keys, cursors, ranks)
    return offsets, ranks


def _lengths(rows: Csr, nodes: Array) -> Array:
    lengths: Array = rows.offsets[1:].take(nodes) - rows.offsets.take(nodes)
    return lengths


def _found_with_ties(
    x_rows: Csr, y_rows: Csr, xs: Array, ys: Array, pairs: Array, first_alike: Array, rank: Array, most: int
) -> Iterator[Array]:
    """Batches of keys, each a pair's number above a neighbour's rank. A batch holds whole pairs."""
    longest = int(_lengths(y_rows, ys).max(initial=0))
    keys, marks = np.empty(_FOUND_AT_ONCE + longest, np.int64), np.zeros(len(rank), np.uint8)
    done = 0
    while done < len(xs):
        done, found = _find(x_rows, y_rows, xs, ys, pairs, done, first_alike, rank, most, marks, keys)
        yield keys[:found]


@compiled
def _find(
    x_rows: Csr,
    y_rows: Csr,
    xs: Array,
    ys: Array,
    pairs: Array,
    pair: int,
    first_alike: Array,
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
            tied_from = first_alike[theirs[at]] if at else 0
            while at and theirs[at - 1] >= tied_from:  # those with the degree of the last
                at -= 1
                keys[found] = theirs[at]
                found += marks[theirs[at]]
            for i in range(first, found):
                keys[i] = pairs[pair] << 32 | rank[keys[i]]
            pair += 1
        for w in row(x_rows, x):
            marks[w] = 0
    return pair, found


@compiled
def _keep_first(keys: Array, most: int, counts: Array) -> int:
    """Move each pair's first keys to the front. Returns how many those are."""
    kept = 0
    for key in keys:
        if counts[key >> 32] < most:
            counts[key >> 32] += 1
            keys[kept] = key
            kept += 1
    return kept


@compiled
def _place(keys: Array, cursors: Array, ranks: Array) -> None:
    for key in keys:
        ranks[cursors[key >> 32]] = key & 0xFFFFFFFF
        cursors[key >> 32] += 1
