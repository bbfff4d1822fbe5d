"""Histograms of the pairs' scores, from which curves and ranking metrics follow.

In come batches of pairs, and ascending *cutoffs*, such as the scores of the probe links. Out comes a count
for each bin: bin 2i + 1 has the scores that tie with cutoff i, and bin 2i those just under it. Each bin
counts the unlinked pairs and the linked ones apart.

A binary search for each pair would cost more than counting the pair did. But positive floats are in the order
of their bits, so a table on the leading bits finds most bins at once, as in a radix sort.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, count_below
from mr_bounded.kernel.primitives.heap import comparable
from mr_bounded.kernel.primitives.simd import prefetch

_BUCKETS_PER_CUTOFF = 4  # so that most buckets hold two cutoffs or fewer, which take no branch
_MOST_BUCKETS = 1 << 20  # 4 MB; a larger table would miss the cache more than it spares searches
_COMMON_CN = 16  # nearly all pairs have fewer common neighbours
_STRIDES = 256, 1  # to find the end of a run of equal degrees: most runs are long
_AT_ONCE = 512  # scores, whose scratch arrays then fit the first-level cache


class Cutoffs(NamedTuple):
    values: Array  # positive, comparable, distinct and ascending; then infinity twice
    starts: Array  # per bucket: how many values are in earlier ones
    lowest: int  # the bits of the first value
    shift: int  # from bits to buckets


class PairDegrees(NamedTuple):
    """Both ends' degrees. A degree class is a run of partners that have the same."""

    of_source: Array
    class_of_partner: Array
    of_class: Array


def new_cutoffs(values: Array) -> Cutoffs:
    bits = values.astype(np.float64).view(np.int64)
    lowest, highest = bits[[0, -1]].tolist() if len(bits) else (0, 0)
    shift = ((highest - lowest) // min(_BUCKETS_PER_CUTOFF * len(bits) + 1, _MOST_BUCKETS)).bit_length()
    sizes = np.bincount(bits - lowest >> shift, minlength=1)
    starts = np.append(0, np.cumsum(sizes)).astype(NODE)
    return Cutoffs(np.append(values, [np.inf] * 2), starts, lowest, shift)


def new_histogram(cutoffs: Cutoffs) -> Array:
    """histogram[bin, linked], all zero."""
    return np.zeros((2 * (len(cutoffs.values) - 2) + 1, 2), np.int64)


def classes_of(degree: Array) -> tuple[Array, Array]:
    """Each partner's degree class, and each class's degree."""
    distinct, lengths = runs(degree)
    return np.repeat(np.arange(len(distinct), dtype=NODE), lengths), distinct.astype(NODE)


@compiled
def add_by_cn(pairs: Pairs, histogram: Array) -> None:
    """Here a pair's bin is its number of common neighbours."""
    for i in range(len(pairs.cn)):
        histogram[pairs.cn[i], np.uint8(pairs.linked[i])] += 1


def add_scores(cutoffs: Cutoffs, scores: Array, linked: Array, histogram: Array) -> None:
    _add_scores(cutoffs, scores, linked, np.empty(_AT_ONCE), np.empty((2, _AT_ONCE), np.uint64), histogram)


def add_by_formula(
    cutoffs: Cutoffs, formula: int, degrees: PairDegrees, pairs: Pairs, histogram: Array
) -> None:
    """For scores that follow from CN and the degrees. Pairs that agree in all three are scored only once."""
    alike = np.zeros((_COMMON_CN, len(degrees.of_class)), np.int64)
    _add_by_formula(cutoffs, formula, degrees, pairs, alike, histogram)


@compiled
def _add_scores(
    cutoffs: Cutoffs, scores: Array, linked: Array, rounded: Array, scratch: Array, histogram: Array
) -> None:
    """A loop for each table that is read, so that many reads wait on memory together."""
    buckets, bins = scratch[0], scratch[1]
    for start in range(0, len(scores), len(bins)):
        some, flags = scores[start : start + len(bins)], linked[start:]
        for i in range(len(some)):
            rounded[i] = comparable(some[i])
            buckets[i] = _bucket(cutoffs, rounded[i])
        for i in range(len(some)):
            bins[i] = cutoffs.starts[buckets[i]]
        for i in range(len(some)):
            prefetch(cutoffs.values, bins[min(i + 3 * AHEAD, len(some) - 1)])
            bins[i] = _bin_from(cutoffs, rounded[i], buckets[i], bins[i])
        for i in range(len(some)):
            histogram[bins[i], np.uint8(flags[i])] += 1


@compiled
def _add_by_formula(
    cutoffs: Cutoffs, formula: int, degrees: PairDegrees, pairs: Pairs, alike: Array, histogram: Array
) -> None:
    """alike[cn, class] counts the unlinked pairs of one run of sources with equal degrees."""
    start = 0
    while start < len(pairs.x):
        kx, stop = degrees.of_source[pairs.x[start]], start + 1
        for stride in _STRIDES:
            while stop + stride <= len(pairs.x) and degrees.of_source[pairs.x[stop + stride - 1]] == kx:
                stop += stride
        repays_table = stop - start > alike.size // 8  # a short run would not repay the table's scan
        common_cn = len(alike) * repays_table
        for i in range(np.uint64(start), np.uint64(stop)):
            cn, y_class = pairs.cn[i], degrees.class_of_partner[pairs.y[i]]
            if (cn < common_cn) & ~pairs.linked[i]:
                alike[cn, y_class] += 1
            else:
                at = _bin(cutoffs, formula, cn, kx, degrees.of_class[y_class])
                histogram[at, np.uint8(pairs.linked[i])] += 1
        for cn in range(common_cn):
            for y_class in range(len(degrees.of_class)):
                if alike[cn, y_class]:
                    at = _bin(cutoffs, formula, cn, kx, degrees.of_class[y_class])
                    histogram[at, 0] += alike[cn, y_class]
                    alike[cn, y_class] = 0
        start = stop


@inlined
def _bin(cutoffs: Cutoffs, formula: int, cn: int, kx: int, ky: int) -> np.uint64:
    score = comparable(formulas.call(formula, cn, kx, ky) if formula else float(cn))
    bucket = _bucket(cutoffs, score)
    return _bin_from(cutoffs, score, bucket, np.uint64(cutoffs.starts[bucket]))


@inlined
def _bucket(cutoffs: Cutoffs, score: float) -> np.uint64:
    bits = int(np.float64(score).view(np.int64))
    return np.uint64(min(max(bits - cutoffs.lowest, 0) >> cutoffs.shift, len(cutoffs.starts) - 2))


@inlined
def _bin_from(cutoffs: Cutoffs, score: float, bucket: np.uint64, at: np.uint64) -> np.uint64:
    """`at` is the first cutoff of the score's bucket."""
    values = cutoffs.values
    at += np.uint64(values[at] < score) + np.uint64(values[at + np.uint64(1)] < score)
    if values[at] < score:
        at += np.uint64(count_below(values[at : cutoffs.starts[bucket + np.uint64(1)]], score))
    return at + at + np.uint64(values[at] == score)
