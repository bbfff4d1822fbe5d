"""What goes into a search for the unlinked partners of some sources, and what comes out."""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.kernel.primitives.csr import NODE, Csr

BATCH_PAIRS = 1 << 16  # enough to repay a return to Python


class Wanted(NamedTuple):
    """Which of a source's unlinked partners to report. Some with a lower score may come too."""

    once: bool  # only the y before x
    min_score: float
    top_k: int  # or 0 for all
    excluded: Csr  # x: further y to leave out
    is_target: Array  # y: whether it may be reported


class FoundPairs(NamedTuple):
    xs: Array
    ys: Array
    scores: Array

    @classmethod
    def with_room(cls, pairs: int) -> "FoundPairs":
        return cls(np.empty(pairs, NODE), np.empty(pairs, NODE), np.empty(pairs))

    def followed_by(self, *others: "FoundPairs") -> "FoundPairs":
        return FoundPairs(*map(np.concatenate, zip(self, *others, strict=True)))

    def take(self, rows: Array) -> "FoundPairs":
        return FoundPairs(self.xs[rows], self.ys[rows], self.scores[rows])

    def copy_of_first(self, count: int) -> "FoundPairs":
        return FoundPairs(*(column[:count].copy() for column in self))
