"""Which partners can reach a score, and with how much overlap. It all follows from the index's formula.

The formula must not fall as the overlap grows, nor as the overlap and ky grow together, and for a fixed
overlap it must go one way with ky. Partners are in falling order of degree, so those that can reach a
score are a range.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.csr import count_below
from mr_bounded.kernel.primitives.formula import address_of, call

_RUN = 128


class Scale(NamedTuple):
    """An index, and a block's partners in *tiers*: runs whose degrees make no difference to a score."""

    formula: int  # its address, or 0 if the score is the overlap itself
    rising: bool  # whether a higher ky is better
    degree: Array  # per partner
    run_degree: Array  # per `_RUN` partners: their degree if they all have the same, or else 0
    tier_degree: Array
    tier_starts: Array  # and the end of the last


def new_scale(formula: Callable[[Any, Any, Any], Any] | None, degree: Array) -> Scale:
    degree = degree.astype(np.uint32)
    if formula is None:
        return Scale(0, False, degree, degree[:1], degree[:1], np.array([0, len(degree)]))
    (low, high), (degrees, lengths) = formula(np.ones(2), np.ones(2), np.array([1.0, 2.0])), runs(degree)
    firsts, starts = degree[::_RUN], np.append(0, np.cumsum(lengths))
    run_degree = firsts * (firsts == np.append(firsts[1:], degree[-1:]))
    return Scale(address_of(formula), bool(high > low), degree, run_degree, degrees, starts)


@inlined
def score_of(scale: Scale, overlap: float, kx: float, y: int) -> float:
    """The score with this overlap, or with all of y's neighbours if those are fewer."""
    if not scale.formula:
        return overlap
    ky = degree_of(scale, y)
    return float(call(scale.formula, min(overlap, ky), kx, ky))


@inlined
def degree_of(scale: Scale, y: int) -> float:
    """Most come from the short table, which stays in the cache."""
    return float(scale.run_degree[np.uint64(y) // np.uint64(_RUN)] or scale.degree[np.uint64(y)])


@inlined
def tier_of(scale: Scale, y: int) -> int:
    return count_below(scale.tier_starts, y + 1) - 1


@inlined
def window(scale: Scale, overlap: float, kx: float, floor: float, first: int, last: int) -> tuple[int, int]:
    """Of the tiers from first to last, the range that reaches the floor with this overlap at most."""
    if not scale.formula:
        return first, last if overlap >= floor else first
    low, high = first, last
    while low < high:  # the first tier that reaches the floor, or that is past the best one
        middle = (low + high) >> 1
        past = scale.rising or scale.tier_degree[middle] < overlap
        if past or _tier_score(scale, overlap, kx, middle) >= floor:
            high = middle
        else:
            low = middle + 1
    first, high = low, last
    while low < high:
        middle = (low + high) >> 1
        if _tier_score(scale, overlap, kx, middle) >= floor:
            low = middle + 1
        else:
            high = middle
    return first, low


@inlined
def least_overlap(scale: Scale, kx: float, floor: float, first: int, last: int) -> float:
    """With less, no partner in these tiers reaches the floor."""
    if not scale.formula:
        return floor
    best_degree, low, high = float(scale.tier_degree[first if scale.rising else last - 1]), 1, int(kx) + 1
    while low < high:
        middle = (low + high) >> 1
        if call(scale.formula, middle, kx, max(best_degree, middle)) >= floor:
            high = middle
        else:
            low = middle + 1
    return float(low)


@inlined
def _tier_score(scale: Scale, overlap: float, kx: float, tier: int) -> float:
    ky = float(scale.tier_degree[np.uint64(tier)])
    return float(call(scale.formula, min(overlap, ky), kx, ky))
