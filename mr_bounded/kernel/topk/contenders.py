"""The few pairs that may be the best under a weighted index, from one walk over each x's lists.

No degree bounds a weighted score, so every list is walked. But its sums are plain ones, which cost a third of
the exact, and only the pairs that come within their error of the best leave the kernel, to be scored exactly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.groups import Groups, itself, partner_limit
from mr_bounded.kernel.primitives import formula
from mr_bounded.kernel.primitives.csr import NODE, count_below, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import prefetch
from mr_bounded.kernel.weighted import Terms, term

_MARGIN = 1 - 2.0**-18  # more than a sum of 2^32 terms can lose
_BATCH_PAIRS = 1 << 16
_U = np.uint64


class Contest(NamedTuple):
    groups: Groups
    row_weights: Array
    list_weights: Array
    terms: Terms
    formula: int  # its address, or 0 where the score is the sum
    x_sums: Array  # what the formula takes beside that
    y_sums: Array
    bound: int
    least: float
    per_node: bool  # whether `best` starts afresh with each x
    with_links: bool


class Judge(NamedTuple):
    """One thread's scratch space."""

    sums: Array  # for each y, its sum and its CN; all zero between rows
    met: Array
    best: Array  # a heap of the highest scores so far. Empty where any number of pairs is wanted
    xs: Array
    ys: Array
    cn: Array
    scores: Array

    @classmethod
    def of(cls, partners: int, k: int) -> "Judge":
        room = partners + _BATCH_PAIRS
        xs, ys, cn = np.empty((3, room), NODE)
        sums, met = np.zeros((partners + 1, 2)), np.empty(partners + 1, NODE)
        return cls(sums, met, np.zeros(k), xs, ys, cn, np.empty(room))


def contenders(contest: Contest, xs: Array, judge: Judge) -> Iterator[tuple[Array, Array, Array]]:
    """x, y and CN, in batches of whole rows."""
    while len(xs):
        done, found = _judge_rows(contest, xs, judge)
        xs = xs[done:]
        yield judge.xs[:found].copy(), judge.ys[:found].copy(), judge.cn[:found].copy()


@compiled
def _judge_rows(contest: Contest, xs: Array, judge: Judge) -> tuple[int, int]:
    """Stops when another row might not fit. Returns how many x are done, and how many pairs they gave."""
    done = found = 0
    while done < len(xs) and found <= _BATCH_PAIRS:
        x = xs[done]
        met = _walk(contest, x, judge.sums, judge.met)
        judge.sums[itself(contest.groups, x), 1] = 0
        for y in row(contest.groups.links, x):
            if not contest.with_links and y < contest.groups.partners:
                judge.sums[y, 1] = 0
        done, found = done + 1, _take(contest, x, judge.met[:met], judge, found)
    return done, found


@inlined
def _walk(contest: Contest, x: int, sums: Array, met: Array) -> int:
    rows, lists, limit = contest.groups.rows, contest.groups.lists, partner_limit(contest.groups, x)
    zs, own, count = row(rows, x), contest.row_weights[rows.offsets[x] :], _U(0)
    for i, z in enumerate(zs):
        ahead = lists.offsets[zs[min(i + 2, len(zs) - 1)]]
        prefetch(lists.values, ahead)
        prefetch(contest.list_weights, ahead)
        ys, theirs = row(lists, z), contest.list_weights[lists.offsets[z] :]
        weight, factor = own[i], contest.terms.factors[z]
        for j in range(_U(len(ys) if ys[len(ys) - 1] < limit else count_below(ys, limit))):
            y = met[count] = ys[j]
            cn = sums[y, 1]
            sums[y, 0] += term(contest.terms.kind, weight, theirs[j], factor)
            sums[y, 1], count = cn + 1, count + _U(cn == 0)
    return int(count)


@inlined
def _take(contest: Contest, x: int, met: Array, judge: Judge, start: int) -> int:
    """Move the pairs that may be wanted to the output, and clear the sums. Returns where they end."""
    best, sums, stop = judge.best, judge.sums, start
    for i in range(len(best) * contest.per_node):
        best[i] = 0.0
    floor = _MARGIN * max(contest.least, best[0] if len(best) else 0.0)
    for y in met:
        score, cn = sums[y, 0], sums[y, 1]
        sums[y, 0] = sums[y, 1] = 0.0
        if contest.formula:
            score = formula.call(contest.formula, score, contest.x_sums[x], contest.y_sums[y])
        if score >= floor and cn > contest.bound:
            judge.ys[stop], judge.cn[stop], judge.scores[stop] = y, cn, score
            stop += 1
            if len(best) and score > best[0]:
                replace_least(best, score)
                floor = max(floor, _MARGIN * best[0])
    kept = start
    for i in range(start, stop):
        judge.xs[kept], judge.ys[kept], judge.cn[kept] = x, judge.ys[i], judge.cn[i]
        kept += judge.scores[i] >= floor
    return kept
