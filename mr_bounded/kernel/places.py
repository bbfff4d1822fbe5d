"""Where scores stand among given levels: place 2i + 1 ties with level i, and place 2i is just under it.

Positive floats are in the order of their bits. So a table on the leading bits finds most places at once,
where a binary search would cost more than counting the pair did.
"""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.csr import NODE, count_below
from mr_bounded.kernel.formula import call
from mr_bounded.kernel.heap import comparable
from mr_bounded.kernel.rows import Pairs

_BUCKETS_PER_LEVEL, _MOST_BUCKETS = 4, 1 << 20
_STEPS = 2  # along a bucket, without a branch
_STRIDES = 256, 1  # to the end of a run of equal degrees
_COMMON_CN = 16
_AT_ONCE = 512


class Levels(NamedTuple):
    values: Array  # positive, comparable, distinct and ascending; then infinity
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
    return Levels(np.append(values, np.inf), np.append(0, np.cumsum(sizes)).astype(NODE), lowest, shift)


def add_places(levels: Levels, scores: Array, linked: Array, counts: Array) -> None:
    """counts[place, linked] counts the pairs."""
    _add_places(levels, scores, linked, np.empty(_AT_ONCE, np.uint64), counts)


@compiled
def _add_places(levels: Levels, scores: Array, linked: Array, places: Array, counts: Array) -> None:
    """In two short loops, of which more turns can wait on memory together."""
    for start in range(0, len(scores), len(places)):
        some, flags = scores[start : start + len(places)], linked[start:]
        for i in range(len(some)):
            places[i] = _place(levels, some[i])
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
    values, starts = levels.values, levels.starts
    score: Any = np.float64(comparable(given))
    bucket = np.uint64(min(max(score.view(np.int64) - levels.lowest, 0) >> levels.shift, len(starts) - 2))
    at = np.uint64(starts[bucket])
    for _ in range(_STEPS):
        at += np.uint64(values[at] < score)
    if values[at] < score:
        at += np.uint64(count_below(values[at : starts[bucket + np.uint64(1)]], score))
    return at + at + np.uint64(values[at] == score)
