"""How many pairs there are at each CN or score. Curves and ranking metrics follow from these."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, table
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.query import Totals

if TYPE_CHECKING:
    from mr_bounded.kernel.count.workspace import Pairs
    from mr_bounded.queries.tile import Tile


@dataclass(frozen=True)
class CnHistogram(Totals):
    """cn, pairs, linked."""

    @property
    def needs_rows(self) -> bool:
        return self.ordered

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.kernel.histogram import add_by_cn

        tile = self._of_pairs(tile)
        most = int(tile.xs.degree[tile.shift == 0 :].max(initial=0))  # the very first node has no partner

        def add_up(batches: Iterator[Pairs]) -> Iterator[pa.Table]:
            histogram = np.zeros((most + 1, 2), np.int64)
            for pairs in batches:
                add_by_cn(pairs, histogram)
            yield _filled_bins("cn", histogram)

        return tile.pairs(self.lower_bound, add_up)


@cache
def thresholds() -> Array:
    """0, and every number of two significant digits that a score can come near."""
    return np.array(
        [0.0] + [float(f"{digits}e{power}") for power in range(-21, 20) for digits in range(10, 100)]
    )


@dataclass(frozen=True)
class ScoreHistogram(Totals):
    """threshold, pairs, linked: the pairs whose score is above that one of `thresholds`, but not the next."""

    index: str

    @property
    def advice(self) -> str:
        return "a higher -L"

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for bins in _histograms(tile, self.lower_bound, {self.index: comparable(thresholds()[1:])}):
            yield _filled_bins("threshold", np.add.reduceat(bins, np.arange(0, len(bins), 2)))


@dataclass(frozen=True)
class UnlinkedHistograms(Totals):
    """bin, pairs: where the unlinked pairs' scores fall among given cutoffs, for each index.

    Bin 2i + 1 ties with cutoff i, and bin 2i is just under it. The indices' bins follow each other.
    """

    indices: tuple[str, ...]
    cutoffs: tuple[Array, ...]  # for each index: comparable, distinct and ascending

    @property
    def advice(self) -> str:
        return "a higher -L, --sample-negatives N, or --metrics recall@K"

    @property
    def starts(self) -> Array:
        """Each index's first bin, and then the end."""
        return np.cumsum([0] + [2 * len(cutoffs) + 1 for cutoffs in self.cutoffs])

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for bins in _histograms(tile, self.lower_bound, dict(zip(self.indices, self.cutoffs, strict=True))):
            filled = np.flatnonzero(bins[:, 0])
            yield table({"bin": filled, "pairs": bins[filled, 0]})


def _histograms(tile: Tile, bound: int, values: dict[str, Array]) -> Iterator[Array]:
    """Each thread's histogram[bin, linked], for each index's cutoffs in turn."""
    from mr_bounded.kernel.histogram import new_cutoffs, new_histogram
    from mr_bounded.queries.scorers import scorer_of

    cutoffs = tile.memo.once("cutoffs", lambda: [new_cutoffs(some) for some in values.values()])
    scorers, groups = [scorer_of(tile, name) for name in values], tile.accompanied

    def add_up(batches: Iterator[Pairs]) -> Iterator[Array]:
        histograms = [new_histogram(some) for some in cutoffs]
        for pairs in batches:
            for scorer, some, histogram in zip(scorers, cutoffs, histograms, strict=True):
                scorer.add_to_histogram(pairs, groups, some, histogram)
        yield np.concatenate(histograms)

    return tile.pairs(bound, add_up)


def _filled_bins(key: str, histogram: Array) -> pa.Table:
    """From histogram[bin, linked]."""
    pairs = histogram[:, 0] + histogram[:, 1]
    bins = np.flatnonzero(pairs)
    return table({key: bins, "pairs": pairs[bins], "linked": histogram[bins, 1]})
