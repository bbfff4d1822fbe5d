"""The length filter of AllPairs: which degrees a partner may have, and still reach the threshold.

In come a threshold and the largest overlap that is still possible. Out come a range of partners, and the
least overlap that they need. By Jaccard, for example, a source of degree 10 reaches 0.5 only with partners of
degree 5 to 20. Partners are numbered by falling degree, so those are one range of every list.

No index has bounds of its own here: a binary search on its formula finds them. For that the formula must not
fall as the overlap grows, nor as the overlap and ky grow together, and for a fixed overlap it must go one way
with ky. A test checks this for every index.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.primitives.csr import count_below

_SAMPLE_EVERY = 128  # partners. A table with a degree for so many stays in the cache, and most share theirs


class DegreeClasses(NamedTuple):
    """The partners as runs of equal degree. If the score is the overlap itself, they are all one class."""

    formula: int  # the address of the index's formula, or 0 if the score is the overlap itself
    prefers_high_degree: bool  # as preferential attachment does. The other formulas prefer a low one
    starts: Array  # per class: its first partner; and then the end of the last
    of_class: Array  # per class: its degree
    of_partner: Array
    sampled: Array  # per `_SAMPLE_EVERY` partners: their degree if they all have the same, or else 0


def degree_classes(formula: int, degree: Array) -> DegreeClasses:
    degree = degree.astype(np.uint32)
    if not formula:
        return DegreeClasses(0, False, np.array([0, len(degree)]), degree[:1], degree, degree[:1])
    low, high = formulas.apply(formula, np.ones(2), np.ones(2), np.array([1.0, 2.0]))
    (distinct, lengths), firsts = runs(degree), degree[::_SAMPLE_EVERY]
    sampled = firsts * (firsts == np.append(firsts[1:], degree[-1:]))
    return DegreeClasses(
        formula, bool(high > low), np.append(0, np.cumsum(lengths)), distinct, degree, sampled
    )


@inlined
def degree_of(classes: DegreeClasses, y: int) -> float:
    return float(
        classes.sampled[np.uint64(y) // np.uint64(_SAMPLE_EVERY)] or classes.of_partner[np.uint64(y)]
    )


@inlined
def class_of(classes: DegreeClasses, y: int) -> int:
    return count_below(classes.starts, y + 1) - 1


@inlined
def score_of(classes: DegreeClasses, overlap: float, kx: float, y: int) -> float:
    """y's score with this overlap, or with all of its neighbours if those are fewer."""
    return _score(classes.formula, overlap, kx, degree_of(classes, y)) if classes.formula else overlap


@inlined
def classes_that_reach(
    classes: DegreeClasses, overlap: float, kx: float, threshold: float, first: int, last: int
) -> tuple[int, int]:
    """Of the classes from `first` up to `last`, the range that reaches the threshold with this overlap.

    As the degree falls, the score rises until the degree is the overlap, and falls from there.
    """
    if not classes.formula:
        return first, last if overlap >= threshold else first
    low, high = first, last
    while low < high:  # the first class that reaches the threshold, or that is past the peak
        middle = (low + high) >> 1
        ky = float(classes.of_class[np.uint64(middle)])
        if (
            classes.prefers_high_degree
            or ky < overlap
            or _score(classes.formula, overlap, kx, ky) >= threshold
        ):
            high = middle
        else:
            low = middle + 1
    first, high = low, last
    while low < high:  # the first one after it that does not
        middle = (low + high) >> 1
        if _score(classes.formula, overlap, kx, float(classes.of_class[np.uint64(middle)])) >= threshold:
            low = middle + 1
        else:
            high = middle
    return first, low


@inlined
def least_overlap(classes: DegreeClasses, kx: float, threshold: float, first: int, last: int) -> float:
    """With less, no partner of these classes reaches the threshold."""
    if not classes.formula:
        return threshold
    best_degree = float(classes.of_class[first if classes.prefers_high_degree else last - 1])
    low, high = 1, int(kx) + 1
    while low < high:
        middle = (low + high) >> 1
        if formulas.call(classes.formula, middle, kx, max(best_degree, middle)) >= threshold:
            high = middle
        else:
            low = middle + 1
    return float(low)


@inlined
def _score(formula: int, overlap: float, kx: float, ky: float) -> float:
    return float(formulas.call(formula, min(overlap, ky), kx, ky))
