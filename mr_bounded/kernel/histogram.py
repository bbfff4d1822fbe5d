"""Where scores stand among given levels: place 2i + 1 ties with level i, and place 2i is just under it.

Positive floats are in the order of their bits. So a table on the leading bits finds most places at once,
where a binary search would cost more than counting the pair did.
"""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.rows import Pairs
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, count_below
from mr_bounded.kernel.primitives.formula import call
from mr_bounded.kernel.primitives.heap import comparable
from mr_bounded.kernel.primitives.simd import prefetch

_BUCKETS_PER_LEVEL, _MOST_BUCKETS = 4, 1 << 20
_STRIDES = 256, 1  # to the end of a run of equal degrees
_COMMON_CN = 16
_AT_ONCE = 512


class Levels(NamedTuple):
    values: Array  # positive, comparable, distinct and ascending; then infinity twice
    starts: Array  # per bucket: how many values are in earlier ones
    lowest: int  # the bits of the first value
    shift: int


class Degrees(NamedTuple):
    """One thread's. Both sides are in falling order of degree, and a tier is a run of equal ones."""

    of_x: Array
    tier_of_y: Array
    of_tier: Array
    alike: Array  # [cn, tier]; zero between calls


def tiers_of(degree: Array) -> tuple[Array, Array]:
    """Each node's tier, and each tier's degree."""
    distinct, lengths = runs(degree)
    return np.repeat(np.arange(len(distinct), dtype=NODE), lengths), distinct.astype(NODE)


def new_degrees(x_degree: Array, tiers: tuple[Array, Array]) -> Degrees:
    return Degrees(x_degree, *tiers, np.zeros((_COMMON_CN, len(tiers[1])), np.int64))


def new_levels(values: Array) -> Levels:
    bits = values.astype(np.float64).view(np.int64)
    lowest, highest = bits[[0, -1]].tolist() if len(bits) else (0, 0)
    shift = ((highest - lowest) // min(_BUCKETS_PER_LEVEL * len(bits) + 1, _MOST_BUCKETS)).bit_length()
    sizes = np.bincount(bits - lowest >> shift, minlength=1)
    starts = np.append(0, np.cumsum(sizes)).astype(NODE)
    return Levels(np.append(values, [np.inf] * 2), starts, lowest, shift)


def add_places(levels: Levels, scores: Array, linked: Array, counts: Array) -> None:
    """counts[place, linked] counts the pairs."""
    _add_places(levels, scores, linked, np.empty(_AT_ONCE), np.empty((2, _AT_ONCE), np.uint64), counts)


@compiled
def _add_places(
    levels: Levels, scores: Array, linked: Array, rounded: Array, scratch: Array, counts: Array
) -> None:
    """A loop for each table that is read, so that many turns wait on memory together."""
    buckets, places = scratch[0], scratch[1]
    for start in range(0, len(scores), len(places)):
        some, flags = scores[start : start + len(places)], linked[start:]
        for i in range(len(some)):
            rounded[i] = comparable(some[i])
            buckets[i] = _bucket(levels, rounded[i])
        for i in range(len(some)):
            places[i] = levels.starts[buckets[i]]
        for i in range(len(some)):
            prefetch(levels.values, places[min(i + 3 * AHEAD, len(some) - 1)])
            places[i] = _place_from(levels, rounded[i], buckets[i], places[i])
        for i in range(len(some)):
            counts[places[i], np.uint8(flags[i])] += 1


@compiled
def add_by_formula(levels: Levels, formula: int, degrees: Degrees, pairs: Pairs, counts: Array) -> None:
    """The same by a formula. Pairs with equal CN and degrees are counted first, and then placed at once."""
    alike, start = degrees.alike, 0
    while start < len(pairs.x):
        kx, stop = degrees.of_x[pairs.x[start]], start + 1
        for step in _STRIDES:
            while stop + step <= len(pairs.x) and degrees.of_x[pairs.x[stop + step - 1]] == kx:
                stop += step
        few = len(alike) * (stop - start > alike.size // 8)
        for i in range(np.uint64(start), np.uint64(stop)):
            cn, tier = pairs.cn[i], degrees.tier_of_y[pairs.y[i]]
            if (cn < few) & ~pairs.linked[i]:
                alike[cn, tier] += 1
            else:
                score = call(formula, cn, kx, degrees.of_tier[tier])
                counts[_place(levels, score), np.uint8(pairs.linked[i])] += 1
        for cn in range(few):
            for tier in range(len(degrees.of_tier)):
                if alike[cn, tier]:
                    counts[_place(levels, call(formula, cn, kx, degrees.of_tier[tier])), 0] += alike[cn, tier]
                    alike[cn, tier] = 0
        start = stop


@inlined
def _place(levels: Levels, given: float) -> np.uint64:
    score = comparable(given)
    bucket = _bucket(levels, score)
    return _place_from(levels, score, bucket, np.uint64(levels.starts[bucket]))


@inlined
def _bucket(levels: Levels, score: float) -> np.uint64:
    bits: Any = np.float64(score).view(np.int64)
    return np.uint64(min(max(bits - levels.lowest, 0) >> levels.shift, len(levels.starts) - 2))


@inlined
def _place_from(levels: Levels, score: Any, bucket: np.uint64, at: np.uint64) -> np.uint64:
    """From the start of its bucket."""
    values = levels.values
    at += np.uint64(values[at] < score) + np.uint64(values[at + np.uint64(1)] < score)  # most need no branch
    if values[at] < score:
        at += np.uint64(count_below(values[at : levels.starts[bucket + np.uint64(1)]], score))
    return at + at + np.uint64(values[at] == score)
