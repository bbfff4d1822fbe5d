"""The records that the parts of the search share: the problem, and one thread's memory."""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives.bitmaps import aligned_zeros
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.kernel.primitives.heap import Heap, new_heap
from mr_bounded.kernel.primitives.records import new_record
from mr_bounded.kernel.primitives.simd import LINE
from mr_bounded.kernel.reporter import new_uses
from mr_bounded.kernel.topk.accumulator import Accumulator, new_accumulator
from mr_bounded.kernel.topk.hubs import Hubs
from mr_bounded.kernel.topk.length_filter import DegreeClasses
from mr_bounded.kernel.tuning import TopKCosts

COMMON_OVERLAPS = 64  # larger ones are too rare to keep a table for

RESULT = np.dtype([("x", NODE), ("y", NODE), ("cn", NODE), ("overlap", np.float64)], align=True)

# A partner that may win. `lists` counts the lists that were read and hold it, or is their mask.
CANDIDATE = np.dtype([("y", NODE), ("lists", NODE), ("upper_bound", np.float64)])


class TopKProblem(NamedTuple):
    """What is to be found. All threads share it."""

    join: Join  # its links are the pairs to leave out
    classes: DegreeClasses
    contributions: Array  # per w, never falling as w rises. Empty if each common neighbour counts 1
    hubs: Hubs
    source_degree: Array
    source_order: Array  # numbers that compare as the ids do, to break ties
    partner_order: Array
    quantiles: Array  # for `tie_break.py`. Empty where it does not serve
    bound: int  # L
    per_source: bool  # whether each source gets its own best K. If not, a thread's heap fills over all
    thresholds: Array  # to start from: one for each source, or else one that all threads raise together
    costs: TopKCosts


class Search:
    """One source, and how far its search has come.

    Its lists are taken from the end of its row, where the shortest are. So each count of lists here means
    so many from the start:

        | signed ... | ... unread ... | ... remaining | finished |
    """

    x: int
    kx: float
    signature: np.uint64
    signed: int  # the lists that its signature covers
    unread: int  # the lists that have not been added to the accumulator
    remaining: int  # the lists that may still hold a partner that has not been considered
    threshold: float
    margin: float  # a score times this is safely under it, in whichever order it was added up
    least_overlap: float  # that a partner needs to reach the threshold
    first_class: int  # the degree classes that can reach it, up to `last_class`
    last_class: int
    candidates: int  # how many wait to be verified


class TopKWorkspace(NamedTuple):
    """One thread's memory."""

    search: Search
    neighbours: Array  # per w: whether the source has it
    prefix_sums: Array  # for a sum: what the source's first i lists contribute
    accumulator: Accumulator
    losers_before: Array  # per overlap: with it, the partners before this one are under the threshold
    bytes: Array  # per partner, for `dense.py`; all zero between sources
    double_bytes: Array  # the same memory, for larger counts
    candidates: Array
    lower_bounds: Array  # a heap of the K best keys that candidates are sure of
    heap: Heap
    results: Array  # the pairs that the heap's entries stand for
    uses: Array  # per Technique


def new_workspace(join: Join, k: int) -> TopKWorkspace:
    partners, neighbours = join.partners + 1, len(join.lists.offsets)  # with the spare of `as_partner`
    counters = aligned_zeros(2 * (partners + LINE))
    return TopKWorkspace(
        search=new_record(Search),
        neighbours=np.zeros(neighbours, np.uint8),
        prefix_sums=np.zeros(neighbours + 1),
        accumulator=new_accumulator(partners),
        losers_before=np.zeros(COMMON_OVERLAPS + 1, NODE),
        bytes=counters,
        double_bytes=counters.view(np.uint16),
        candidates=np.empty(partners, CANDIDATE),
        lower_bounds=np.empty(min(k, partners)),
        heap=new_heap(k),
        results=np.empty(k, RESULT),
        uses=new_uses(),
    )


@inlined
def max_overlap(contributions: Array, prefix_sums: Array, lists: int) -> float:
    """The overlap of a partner that is in all of the source's first lists."""
    return float(prefix_sums[np.uint64(lists)] if len(contributions) else lists)


@inlined
def add_candidate(search: Search, candidates: Array, y: int, lists: int, upper_bound: float) -> None:
    candidate = candidates[np.uint64(search.candidates)]
    candidate.y, candidate.lists, candidate.upper_bound = y, lists, upper_bound
    search.candidates += 1
