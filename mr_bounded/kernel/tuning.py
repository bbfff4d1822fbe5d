"""The kernels' techniques, and the numbers that choose between them. No choice changes a result.

A cost is a time, in units of one list member that is added to a counter. The costs were fitted on the graphs
of the benchmark, whose section `ablation` switches each technique off in turn.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

NEVER = 1e9  # as a cost or a degree. A whole number as a cost would compile the kernel once more


class Technique(IntEnum):
    """The kernels count how often each one runs, so that a test can tell that it did."""

    DENSE_COUNT = 0  # count/dense.py
    SPARSE_COUNT = 1  # count/sparse.py
    PREFIX_FILTER = 2  # count/sources.py
    BITMAPS = 3  # primitives/bitmaps.py, in both kernels
    MAXSCORE = 4  # topk/maxscore.py
    SIGNATURES = 5  # topk/hubs.py
    LIST_MASKS = 6  # topk/accumulator.py
    EARLY_STOP = 7  # topk/early_stop.py
    DENSE_SEARCH = 8  # topk/dense.py
    ROW_BITMAPS = 9  # topk/verify.py
    TIE_BREAK = 10  # topk/tie_break.py


class CountCosts(NamedTuple):
    line: float = 4.0  # adding one cache line of a bitmap
    scan: float = 12.0  # scanning and clearing as many counters as such a line covers
    probe: float = 0.4  # looking a possible candidate up in a bitmap; most possible ones never appear
    search: float = 8.0  # the same by binary search


class TopKCosts(NamedTuple):
    verify: float = 16.0  # verifying one candidate
    round: float = 512.0  # one more round of filter, candidates and verification
    tighten: float = 3.0  # members of non-essential lists that are worth reading for each possible candidate
    filter: float = 48.0  # applying the length filter again
    accumulate: float = 5.0  # a member's two passes through the sparse accumulator
    scan: float = 0.035  # scanning one byte of the dense accumulator
    line: float = 4.0  # adding one cache line of a bitmap
    mask_bits: int = 32  # the most lists for a mask. A candidate has room for no more


@dataclass(frozen=True)
class Tuning:
    count: CountCosts = CountCosts()  # noqa: RUF009 (a tuple)
    topk: TopKCosts = TopKCosts()  # noqa: RUF009
    hub_degree: float = 512  # a shorter list is read sooner than its members' signatures are looked up
    signature_bits: int = 64  # one word
    sorted_degree: float = 512  # a shorter list is read sooner than it is sorted by id
    bitmap_bytes: int = 128 << 20  # for a tile; small beside a graph whose hubs could fill it
    sparsest_bitmap: float = (
        128  # partners for each member: 512 / `line`, where a bitmap costs as its list does
    )
    row_bitmaps: bool = True
    tie_break: bool = True
    batch_pairs: int = 1 << 17  # so many stay in the cache until their consumer has read them

    def without(self, technique: Technique) -> "Tuning":
        count, topk = self.count._replace, self.topk._replace
        return {
            Technique.DENSE_COUNT: replace(self, count=count(scan=NEVER)),
            Technique.SPARSE_COUNT: replace(self, count=count(scan=-NEVER)),
            Technique.PREFIX_FILTER: replace(self, count=count(probe=NEVER, search=NEVER)),
            Technique.BITMAPS: replace(self, sparsest_bitmap=1 / NEVER),
            Technique.MAXSCORE: replace(self, topk=topk(scan=-NEVER)),
            Technique.SIGNATURES: replace(self, signature_bits=0),
            Technique.LIST_MASKS: replace(self, topk=topk(mask_bits=-1)),
            Technique.EARLY_STOP: replace(self, sorted_degree=NEVER),
            Technique.DENSE_SEARCH: replace(self, topk=topk(scan=NEVER)),
            Technique.ROW_BITMAPS: replace(self, row_bitmaps=False),
            Technique.TIE_BREAK: replace(self, tie_break=False),
        }[technique]
