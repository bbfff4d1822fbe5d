"""Verification, as in AllPairs: find the candidates' exact scores, and offer them to the heap.

In come candidates, each with what the lists that were read have shown. The rest of a candidate's overlap is
looked up in its own row, which is far shorter than the lists that were not read. A sum is always added in the
order of the source's row, so a pair has the same score to the last bit however it was found.
"""

import numpy as np

from mr_bounded.base.jit import inlined
from mr_bounded.kernel.intersect import shared
from mr_bounded.kernel.primitives.bitmaps import holds
from mr_bounded.kernel.primitives.csr import AHEAD, row
from mr_bounded.kernel.primitives.heap import Entry, comparable, free_slot, offer, threshold_of
from mr_bounded.kernel.primitives.simd import COPY, count_ones, prefetch, trailing_zeros
from mr_bounded.kernel.topk.hubs import first_bits, overlap_of
from mr_bounded.kernel.topk.length_filter import score_of
from mr_bounded.kernel.topk.workspace import TopKProblem, TopKWorkspace
from mr_bounded.kernel.tuning import Technique

_ROW_LINES_AHEAD = 3  # cache lines of a candidate's row to prefetch, which cover most rows
_BITMAP_PROBE = 3  # entries of a row that are read in the time of one look into a bitmap


@inlined
def verify_candidates(problem: TopKProblem, work: TopKWorkspace) -> None:
    search, rows, contributions = work.search, problem.join.partner_rows, problem.contributions
    neighbours, is_mask = row(problem.join.rows, search.x), work.accumulator.layout.is_mask
    kept = np.uint64(0)
    for i in range(search.candidates):  # the threshold has risen since the first were found
        work.candidates[kept] = work.candidates[i]
        kept += np.uint64(work.candidates[i].upper_bound >= search.threshold)
    candidates, search.candidates = work.candidates[: np.int64(kept)], 0

    # Without a mask, a sum has only been bounded, so all of it is looked up.
    unknown = len(neighbours) if len(contributions) and not is_mask else search.unread
    reads_rows, last = unknown > search.signed, len(candidates) - 1
    for i in range(min(AHEAD, len(candidates))):
        prefetch(problem.partner_order, candidates[i].y)
        prefetch(rows.offsets, candidates[i].y * reads_rows)
    for i in range(len(candidates)):
        candidate = candidates[i]
        prefetch(problem.partner_order, candidates[min(i + AHEAD, last)].y)
        if reads_rows:
            prefetch(rows.offsets, candidates[min(i + AHEAD, last)].y)
            ahead = rows.offsets[candidates[min(i + AHEAD // 4, last)].y]
            for line in range(_ROW_LINES_AHEAD):
                prefetch(rows.values, ahead + line * COPY)
            if candidate.upper_bound < search.threshold:
                continue
        cn, overlap = shared_with(problem, work, unknown, candidate.y)
        if not len(contributions):
            cn, overlap = cn + candidate.lists, overlap + candidate.lists
        mask = np.uint64(candidate.lists * is_mask)
        while mask:
            cn, overlap = cn + 1, overlap + contributions[neighbours[search.signed + trailing_zeros(mask)]]
            mask &= mask - np.uint64(1)
        offer_partner(problem, work, candidate.y, cn, overlap)


@inlined
def shared_with(problem: TopKProblem, work: TopKWorkspace, lists: int, y: int) -> tuple[int, float]:
    """How many of the source's first lists hold y, and what they contribute."""
    search, contributions, hubs = work.search, problem.contributions, problem.hubs
    neighbours = row(problem.join.rows, search.x)[:lists]
    if lists <= search.signed:
        common = hubs.signatures[y * (lists > 0)] & first_bits(search.signature, neighbours, lists)
        return count_ones(common), overlap_of(common, contributions)
    others = row(problem.join.partner_rows, y)
    if y >= hubs.row_bitmaps.shape[1] or len(others) < _BITMAP_PROBE * len(neighbours):
        return shared(neighbours, work.neighbours, others, contributions)
    work.uses[Technique.ROW_BITMAPS.value] += 1  # the best partners by a sum are mostly hubs, with long rows
    count, total = 0, 0.0
    for w in neighbours:
        hit = holds(hubs.row_bitmaps, y, w)
        count, total = count + hit, total + contributions[w] * hit
    return count, total


@inlined
def offer_partner(problem: TopKProblem, work: TopKWorkspace, y: int, cn: int, overlap: float) -> None:
    search, slot = work.search, free_slot(work.heap)
    score = score_of(problem.classes, overlap, search.kx, y)
    if score < search.threshold or cn <= problem.bound:
        return
    if offer(work.heap, entry_of(problem, search.x, y, score, slot)):
        result = work.results[slot]
        result.x, result.y, result.cn, result.overlap = search.x, y, cn, overlap
        search.threshold = max(search.threshold, threshold_of(work.heap))


@inlined
def entry_of(problem: TopKProblem, x: int, y: int, score: float, slot: int) -> Entry:
    """A pair that comes once is written with the smaller id first, and so it ranks."""
    source, target = problem.source_order[x], problem.partner_order[y]
    if not problem.join.both_ways:
        source, target = min(source, target), max(source, target)
    return comparable(score), source, target, int(np.int64(slot))
