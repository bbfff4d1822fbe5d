"""Compensated sums of edge weights, which do not depend on the order of their terms.

The runners meet rows and neighbours in different orders, yet have to give the same scores. So each sum keeps
what rounding took from it (Dekker 1971). That is exact while a sum is under 2^52 / n times its least term.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import AHEAD, Csr, count_below, row
from mr_bounded.kernel.primitives.simd import prefetch


@inlined
def plus(total: float, lost: float, term: float) -> tuple[float, float]:
    """Neither the total nor the term is negative. The true sum is total + lost."""
    rounded = total + term
    return rounded, lost + (min(total, term) - (rounded - max(total, term)))


def of_rows(offsets: Array, terms: Array) -> Array:
    totals = np.empty(len(offsets) - 1)
    _add_rows(offsets, terms, totals)
    return totals


@compiled
def add_at(places: Array, terms: Array, sums: Array) -> None:
    """sums[place] is a total and what it has lost."""
    for i, place in enumerate(places):
        sums[place, 0], sums[place, 1] = plus(sums[place, 0], sums[place, 1], terms[i])


def places_in(rows: Csr, owners: Array, members: Array) -> Array:
    """Where each member stands in rows.values. The rows are ascending, and each has its members."""
    places = np.empty(len(owners), np.int64)
    _search_rows(rows, owners, members, places)
    return places


@compiled
def scatter(keys: Array, weights: Array, cursors: Array, out: Array) -> None:
    """Put weights where `grouping` and `csr` put their entries. Any that do not fit are left out."""
    for i, key in enumerate(keys):
        if cursors[key] < len(out):
            out[cursors[key]] = weights[i]
        cursors[key] += 1


@compiled
def _add_rows(offsets: Array, terms: Array, totals: Array) -> None:
    for i in range(len(totals)):
        total = lost = 0.0
        for term in terms[offsets[i] : offsets[i + 1]]:
            total, lost = plus(total, lost, term)
        totals[i] = total + lost


@compiled
def _search_rows(rows: Csr, owners: Array, members: Array, places: Array) -> None:
    for i, owner in enumerate(owners):
        prefetch(rows.values, rows.offsets[owners[min(i + AHEAD, len(owners) - 1)]])
        places[i] = rows.offsets[owner] + count_below(row(rows, owner), members[i])
