"""Candidates under an index of edge weights, from one pass over each source's lists.

In come sources, and out come the pairs that may be among the best, for `intersect_weighted.py` to score
exactly. No degree bounds such a score, so every list is read. But the sums here are plain floating-point
ones, which cost a third of the exact ones, and only the pairs within their rounding error of the best are
handed on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.intersect_weighted import Terms, term
from mr_bounded.kernel.join import Join, as_partner, partner_limit
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.primitives.csr import NODE, between, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import prefetch

_MARGIN = 1 - 2.0**-18  # more than a sum of 2^32 terms can lose to rounding
_BATCH_PAIRS = 1 << 16  # they stay in the cache until they are scored


class WeightedProblem(NamedTuple):
    join: Join  # its links are the pairs to leave out
    row_weights: Array  # beside join.rows.values
    list_weights: Array  # beside join.lists.values
    terms: Terms
    formula: int  # its address, or 0 if the score is the sum itself
    source_totals: Array  # what the formula takes in place of degrees
    partner_totals: Array
    bound: int  # L
    per_source: bool  # whether each source gets its own best K
    thresholds: Array  # one for each source, or else one for all


class WeightedWorkspace(NamedTuple):
    """One thread's memory."""

    sums: Array  # per partner: its sum and its CN; all zero between sources
    touched: Array  # the partners whose sums are not zero
    best: Array  # a heap of the K highest scores so far. Empty if any number of pairs is wanted
    xs: Array  # the candidates
    ys: Array
    cn: Array
    scores: Array


def new_weighted_workspace(partners: int, k: int) -> WeightedWorkspace:
    xs, ys, cn = np.empty((3, partners + _BATCH_PAIRS), NODE)
    sums, touched = np.zeros((partners + 1, 2)), np.empty(partners + 1, NODE)
    return WeightedWorkspace(sums, touched, np.zeros(k), xs, ys, cn, np.empty(len(xs)))


def candidates(
    problem: WeightedProblem, xs: Array, work: WeightedWorkspace
) -> Iterator[tuple[Array, Array, Array]]:
    """x, y and CN, in batches of whole sources."""
    while len(xs):
        done, found = _search_sources(problem, xs, work)
        xs = xs[done:]
        yield work.xs[:found].copy(), work.ys[:found].copy(), work.cn[:found].copy()


@compiled
def _search_sources(problem: WeightedProblem, xs: Array, work: WeightedWorkspace) -> tuple[int, int]:
    """Stops when another source might not fit. Returns how many sources are done, and their candidates."""
    join, done, found = problem.join, 0, 0
    while done < len(xs) and found <= _BATCH_PAIRS:
        x = xs[done]
        touched = _add_lists(problem, x, work.sums, work.touched)
        work.sums[as_partner(join, x), 1] = 0  # without common neighbours, a partner is under any bound
        for y in row(join.links, x):
            if y < join.partners:
                work.sums[y, 1] = 0
        done, found = done + 1, _take_candidates(problem, x, work.touched[:touched], work, found)
    return done, found


@inlined
def _add_lists(problem: WeightedProblem, x: int, sums: Array, touched: Array) -> int:
    """Returns how many partners it has touched."""
    rows, lists, limit = problem.join.rows, problem.join.lists, partner_limit(problem.join, x)
    neighbours, own, count = row(rows, x), problem.row_weights[rows.offsets[x] :], np.uint64(0)
    for i, w in enumerate(neighbours):
        ahead = lists.offsets[neighbours[min(i + 2, len(neighbours) - 1)]]
        prefetch(lists.values, ahead)
        prefetch(problem.list_weights, ahead)
        ys, theirs = row(lists, w), problem.list_weights[lists.offsets[w] :]
        weight, contribution = own[i], problem.terms.contributions[w]
        for j in range(np.uint64(len(between(ys, 0, limit)))):
            y = touched[count] = ys[j]
            cn = sums[y, 1]
            sums[y, 0] += term(problem.terms.kind, weight, theirs[j], contribution)
            sums[y, 1], count = cn + 1, count + np.uint64(cn == 0)
    return int(count)


@inlined
def _take_candidates(
    problem: WeightedProblem, x: int, touched: Array, work: WeightedWorkspace, start: int
) -> int:
    """Write x's candidates from `start` on, and clear the sums. Returns where they end."""
    best, sums, stop = work.best, work.sums, start
    for i in range(len(best) * problem.per_source):
        best[i] = 0.0
    threshold = _MARGIN * max(problem.thresholds[x * problem.per_source], best[0] if len(best) else 0.0)
    for y in touched:
        score, cn = sums[y, 0], sums[y, 1]
        sums[y, 0] = sums[y, 1] = 0.0
        if problem.formula:
            score = formulas.call(problem.formula, score, problem.source_totals[x], problem.partner_totals[y])
        if score >= threshold and cn > problem.bound:
            work.ys[stop], work.cn[stop], work.scores[stop] = y, cn, score
            stop += 1
            if len(best) and score > best[0]:
                threshold = max(threshold, _MARGIN * replace_least(best, score))
    kept = start
    for i in range(start, stop):  # the threshold has risen since the first were written
        work.xs[kept], work.ys[kept], work.cn[kept] = x, work.ys[i], work.cn[i]
        kept += work.scores[i] >= threshold
    return kept
