"""Σ term(wxz, wzy) factor(z) over the common neighbours z of pairs that are already chosen.

As in `overlap`, a run of pairs with one x either walks x's lists or probes each partner's row, whichever
reads less. The sums are those of `sums`, so both give the same to the last bit.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import NODE, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import prefetch, trailing_zeros
from mr_bounded.kernel.primitives.sums import plus

SUM, LEAST, PRODUCT = range(3)
TERMS = {"sum": SUM, "least": LEAST, "product": PRODUCT}

_SEARCH = 16  # entries that are read in the time of one binary search
_U = np.uint64


class Weighted(NamedTuple):
    lists: Csr  # ascending
    weights: Array  # beside their values


class Terms(NamedTuple):
    kind: int
    factors: Array  # for each z


class Scratch(NamedTuple):
    marks: Array  # for each z, whether x has it; all zero between runs
    own: Array  # and if so, its weight
    sums: Array  # for each y, a total and what it has lost
    sizes: Array  # for each of x's lists, how much of it can hold a partner

    @classmethod
    def of(cls, neighbours: int, partners: int) -> "Scratch":
        marks, sizes = np.zeros(neighbours, np.uint8), np.empty(neighbours, NODE)
        return cls(marks, np.empty(neighbours), np.zeros((partners, 2)), sizes)


@compiled
def weigh_pairs(
    rows: Weighted,
    y_rows: Weighted,
    lists: Weighted,
    terms: Terms,
    xs: Array,
    ys: Array,
    scratch: Scratch,
    out: Array,
) -> None:
    """Quickest in runs of equal x. `lists` has the y of each z. If it has no weights, it is never walked."""
    start = 0
    while start < len(xs):
        x, stop, probing, last = xs[start], start, 0, 0
        while stop < len(xs) and xs[stop] == x:
            probing, last = probing + len(row(y_rows.lists, ys[stop])), max(last, ys[stop])
            stop += 1
        zs, own = row(rows.lists, x), rows.weights[rows.lists.offsets[x] :]
        if len(lists.weights) and _walk_is_shorter(lists.lists, zs, last, probing, scratch.sizes):
            _walk(zs, own, lists, terms, ys[start:stop], scratch, out[start:])
        else:
            _probe(zs, own, y_rows, terms, ys[start:stop], scratch, out[start:])
        start = stop


@inlined
def term(kind: int, a: float, b: float, factor: float) -> float:
    return (a + b) * factor if kind == SUM else min(a, b) if kind == LEAST else a * b


@inlined
def _walk_is_shorter(lists: Csr, zs: Array, last: int, probing: int, sizes: Array) -> bool:
    walking = _SEARCH * len(zs)
    for i in range(len(zs)):
        if walking >= probing:
            return False
        sizes[i] = count_below(row(lists, zs[i]), last + 1)
        walking += 2 * sizes[i]  # a step adds, where most of a probe's only look
    return walking < probing


@inlined
def _walk(
    zs: Array, own: Array, lists: Weighted, terms: Terms, ys: Array, scratch: Scratch, out: Array
) -> None:
    sums, (offsets, members) = scratch.sums, lists.lists
    for y in ys:
        sums[y, 0] = sums[y, 1] = 0.0  # the other sums are never read, so they need no clearing
    for i, z in enumerate(zs):
        prefetch(lists.weights, offsets[zs[min(i + 2, len(zs) - 1)]])
        weight, factor = own[i], terms.factors[z]
        for at in range(_U(offsets[z]), _U(offsets[z] + scratch.sizes[i])):
            y, gain = members[at], term(terms.kind, weight, lists.weights[at], factor)
            sums[y, 0], sums[y, 1] = plus(sums[y, 0], sums[y, 1], gain)
    for i, y in enumerate(ys):
        out[i] = sums[y, 0] + sums[y, 1]


@inlined
def _probe(
    zs: Array, own: Array, rows: Weighted, terms: Terms, ys: Array, scratch: Scratch, out: Array
) -> None:
    for i, z in enumerate(zs):
        scratch.marks[z], scratch.own[z] = 1, own[i]
    for i, y in enumerate(ys):
        prefetch(rows.lists.offsets, ys[min(i + 4, len(ys) - 1)])
        ahead = rows.lists.offsets[ys[min(i + 2, len(ys) - 1)]]
        prefetch(rows.lists.values, ahead)
        prefetch(rows.weights, ahead)
        prefetch(rows.weights, ahead + 8)
        others, theirs = row(rows.lists, y), rows.weights[rows.lists.offsets[y] :]
        total = lost = 0.0
        for start in range(0, len(others), 64):
            hits = _U(0)  # a word of them first: a branch for each entry would be mispredicted
            for j in range(min(64, len(others) - start)):
                hits |= _U(scratch.marks[others[_U(start + j)]]) << _U(j)
            while hits:
                at = _U(start + trailing_zeros(hits))
                gain = term(terms.kind, scratch.own[others[at]], theirs[at], terms.factors[others[at]])
                total, lost = plus(total, lost, gain)
                hits &= hits - _U(1)
        out[i] = total + lost
    for z in zs:
        scratch.marks[z] = 0
