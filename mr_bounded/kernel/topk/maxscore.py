"""MaxScore (Turtle and Flood, 1995): take candidates from the essential lists only.

In comes a source with its remaining lists, and out come candidates from the shortest of them. A list is
*essential* while it and all the longer ones together could lift a partner to the threshold. A partner that is
only in the non-essential lists cannot win, so those bring no candidates.

The chosen lists are read twice. The first pass adds them to the accumulator. The second bounds each member's
score, by supposing that it is in every list that was not read. A partner's signature stands in for the very
longest lists.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import as_partner, partner_limit
from mr_bounded.kernel.primitives.csr import AHEAD, between, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.simd import COPY, count_ones, prefetch
from mr_bounded.kernel.topk.accumulator import add_list, start_generation, units_of
from mr_bounded.kernel.topk.hubs import first_bits, overlap_of
from mr_bounded.kernel.topk.length_filter import classes_that_reach, degree_of, least_overlap, score_of
from mr_bounded.kernel.topk.tie_break import key_of, loses_tie
from mr_bounded.kernel.topk.workspace import (
    COMMON_OVERLAPS,
    TopKProblem,
    TopKWorkspace,
    add_candidate,
    max_overlap,
)
from mr_bounded.kernel.tuning import Technique

_LISTS_AHEAD, _LINES_AHEAD = 3, 10  # prefetched: one trip to memory, for lists of the usual length


@inlined
def apply_length_filter(problem: TopKProblem, work: TopKWorkspace) -> bool:
    """Keep the degree classes in which the remaining lists can reach the threshold. Are there any?"""
    search, classes = work.search, problem.classes
    if search.remaining <= problem.bound:  # as in Lemma 2: too few lists for more than L common neighbours
        return False
    overlap = max_overlap(problem.contributions, work.prefix_sums, search.remaining)
    first, last = classes_that_reach(
        classes, overlap, search.kx, search.threshold, search.first_class, search.last_class
    )
    search.first_class, search.last_class = first, last
    if first == last:
        return False
    least = least_overlap(classes, search.kx, search.threshold, first, last)
    search.least_overlap = least if len(problem.contributions) else max(least, problem.bound + 1)
    return True


@inlined
def choose_lists(problem: TopKProblem, work: TopKWorkspace) -> int:
    """Choose the lists to read next, by setting `unread`. Returns how many members they have.

    An essential list waits if it is much longer than those before it, since they may make it non-essential.
    A non-essential one is read if it is short, since it tightens the candidates' bounds.
    """
    search, costs, lists = work.search, problem.costs, problem.join.lists
    neighbours, unread, essential_members, members = row(problem.join.rows, search.x), search.remaining, 0, 0
    while unread > search.signed:
        prefetch(lists.offsets, neighbours[np.uint64(max(unread - AHEAD, 0))])
        size = len(row(lists, neighbours[np.uint64(unread - 1)]))
        if _is_essential(problem, work, unread):
            if unread < search.remaining and size > costs.verify * members + costs.round:
                break
            essential_members += size
        elif members + size > costs.tighten * essential_members:
            break
        unread, members = unread - 1, members + size
    search.unread = unread
    return members


@inlined
def start(problem: TopKProblem, work: TopKWorkspace) -> None:
    """Make the accumulator ready for this source, with the source itself and its links as done."""
    search, (words, layout) = work.search, work.accumulator
    unsigned, is_sum = search.remaining - search.signed, len(problem.contributions) > 0
    total = max_overlap(problem.contributions, work.prefix_sums, search.remaining)
    mask_bits = unsigned if unsigned <= problem.costs.mask_bits else -1
    start_generation(work.accumulator, search.remaining, total, is_sum, mask_bits)
    low, high = partner_range(problem, work)
    for y in between(row(problem.join.links, search.x), low, high):
        words[y] = layout.done
    words[as_partner(problem.join, search.x)] = layout.done
    for overlap in range(COMMON_OVERLAPS):
        work.losers_before[overlap] = 0
    work.uses[Technique.LIST_MASKS.value] += layout.is_mask


@inlined
def find_candidates(problem: TopKProblem, work: TopKWorkspace, members: int) -> None:
    """From the chosen lists, which have so many members. It finishes one remaining list or more."""
    search, neighbours = work.search, row(problem.join.rows, work.search.x)
    work.uses[Technique.MAXSCORE.value] += 1
    work.uses[Technique.SIGNATURES.value] += search.signed > 0
    _accumulate(problem, work, neighbours)
    repays_lower_bounds = len(work.lower_bounds) < members + problem.costs.round
    lower_bounds = work.lower_bounds[: len(work.lower_bounds) * repays_lower_bounds]
    for i in range(len(lower_bounds)):
        lower_bounds[i] = search.threshold
    while True:
        _take_candidates(problem, work, neighbours, lower_bounds)
        search.remaining -= 1
        if not _is_essential(problem, work, search.remaining):
            search.remaining = 0
        if search.remaining <= search.unread:
            return
        is_long = len(row(problem.join.lists, neighbours[search.remaining - 1])) > problem.costs.filter
        if is_long and not apply_length_filter(problem, work):
            search.remaining = 0
            return


@inlined
def partner_range(problem: TopKProblem, work: TopKWorkspace) -> tuple[int, int]:
    """The partners that the length filter has left."""
    search, starts = work.search, problem.classes.starts
    return starts[search.first_class], min(starts[search.last_class], partner_limit(problem.join, search.x))


@inlined
def _is_essential(problem: TopKProblem, work: TopKWorkspace, lists: int) -> bool:
    """Whether the last of the source's first `lists` can bring a new candidate."""
    most = max_overlap(problem.contributions, work.prefix_sums, lists)
    return lists > problem.bound and most >= work.search.least_overlap


@inlined
def _accumulate(problem: TopKProblem, work: TopKWorkspace, neighbours: Array) -> None:
    """The first pass."""
    search, lists, (low, high) = work.search, problem.join.lists, partner_range(problem, work)
    for place in range(search.remaining - 1, search.unread - 1, -1):
        ahead = neighbours[np.uint64(max(place - _LISTS_AHEAD, search.unread))]
        first, last = lists.offsets[ahead], lists.offsets[ahead + np.uint64(1)]
        for line in range(_LINES_AHEAD):
            prefetch(lists.values, min(first + line * COPY, last))
        w = neighbours[np.uint64(place)]
        ys = between(row(lists, w), low, high)
        units = units_of(work.accumulator.layout, problem.contributions, w)
        add_list(work.accumulator, ys, units, place - search.signed)
        for y in ys[-AHEAD:] if problem.classes.formula else ys[:AHEAD]:  # where the second pass will start
            prefetch(problem.hubs.signatures, y * (search.signed > 0))


@inlined
def _take_candidates(
    problem: TopKProblem, work: TopKWorkspace, neighbours: Array, lower_bounds: Array
) -> None:
    """The second pass, over the shortest remaining list, from the end whose degrees score better.

    A test in the accumulator's whole units turns most members away, before any formula is called.
    """
    search, contributions, classes = work.search, problem.contributions, problem.classes
    signatures, (words, layout), (low, high) = (
        problem.hubs.signatures,
        work.accumulator,
        partner_range(problem, work),
    )
    # Of the unread lists, signatures tell about the first, and nothing is known about the others.
    signed = min(search.signed, search.unread)
    signature = first_bits(search.signature, neighbours, signed)
    units_per_hub = units_of(layout, contributions, neighbours[signed - 1]) if signed else 0
    unknown = max_overlap(contributions, work.prefix_sums, search.unread)
    unknown -= max_overlap(contributions, work.prefix_sums, signed)
    unknown_units, needed = (
        int(unknown / layout.unit) + (len(contributions) > 0),
        _units_needed(problem, work),
    )

    ys = between(row(problem.join.lists, neighbours[search.remaining - 1]), low, high)
    i, direction = (len(ys) - 1, -1) if classes.formula and not classes.prefers_high_degree else (0, 1)
    zero, done, shift, losers_before = layout.zero, layout.done, layout.shift, work.losers_before
    for _ in range(len(ys)):
        y, i = ys[np.uint64(i)], i + direction
        prefetch(signatures, ys[min(np.uint64(i + AHEAD * direction), np.uint64(len(ys) - 1))] * (signed > 0))
        word, hubs = max(words[y], zero), signatures[y if signed else np.uint32(0)] & signature
        most = (np.int64(word - zero) >> shift) + count_ones(hubs) * units_per_hub + unknown_units
        may_win = (
            (most >= needed) & (word < done) & (y >= losers_before[np.uint64(min(most, COMMON_OVERLAPS))])
        )
        if may_win and _consider(
            problem, work, y, int(np.int64(word - zero)), hubs, unknown, most, lower_bounds
        ):
            needed = _units_needed(problem, work)


@inlined
def _consider(
    problem: TopKProblem,
    work: TopKWorkspace,
    y: int,
    word: int,
    hubs: np.uint64,
    unknown: float,
    most_units: int,
    lower_bounds: Array,
) -> bool:
    """Make y a candidate if its score may reach the threshold. Returns whether the threshold has risen."""
    search, classes, (words, layout) = work.search, problem.classes, work.accumulator
    is_sum, units = len(problem.contributions) > 0, word >> layout.shift
    lists = word & ((1 << layout.shift) - 1) if is_sum else units
    read = count_ones(np.uint64(lists)) if layout.is_mask else lists
    known_cn = read + count_ones(hubs)
    if known_cn + max(search.unread - search.signed, 0) <= problem.bound:
        return False
    known = units * layout.unit + overlap_of(hubs, problem.contributions)
    upper_bound = score_of(classes, known + unknown, search.kx, y)
    if upper_bound < search.threshold:
        prefers_low_degree = classes.formula and not classes.prefers_high_degree
        if prefers_low_degree and most_units <= min(degree_of(classes, y), COMMON_OVERLAPS - 1):
            work.losers_before[np.uint64(most_units)] = y + 1  # they have y's degree or a higher one
        return False
    if loses_tie(problem.quantiles, upper_bound, y, lower_bounds):
        work.uses[Technique.TIE_BREAK.value] += 1
        return False
    words[y] = layout.done
    add_candidate(search, work.candidates, y, lists, upper_bound)

    # K candidates that are sure of a score make it the threshold, before any of them is verified.
    if not len(lower_bounds) or known_cn <= problem.bound:
        return False
    is_exact = not is_sum and not unknown
    sure = upper_bound if is_exact else score_of(classes, known - read * layout.unit * is_sum, search.kx, y)
    sure = key_of(problem.quantiles, sure, y)
    if sure <= lower_bounds[0]:
        return False
    search.threshold = max(search.threshold, replace_least(lower_bounds, sure) * search.margin)
    if not classes.formula:
        search.least_overlap = max(search.least_overlap, search.threshold)
    return True


@inlined
def _units_needed(problem: TopKProblem, work: TopKWorkspace) -> int:
    """The least overlap in the accumulator's units. A sum's is rounded down, and then some, to be safe."""
    least = work.search.least_overlap
    return (
        int(least / work.accumulator.layout.unit) - 1 if len(problem.contributions) else int(np.ceil(least))
    )
