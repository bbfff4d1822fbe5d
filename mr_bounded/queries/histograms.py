"""How many pairs there are at each CN or score."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, table
from mr_bounded.kernel.ties import comparable
from mr_bounded.queries.query import Totals

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Scored, Tile


def _filled_bins(key: str, histogram: Array) -> pa.Table:
    """From histogram[bin, linked]."""
    pairs = histogram[:, 0] + histogram[:, 1]
    bins = np.flatnonzero(pairs)
    return table({key: bins, "pairs": pairs[bins], "linked": histogram[bins, 1]})


@dataclass(frozen=True)
class CnHistogram(Totals):
    """cn, pairs, linked."""

    @property
    def needs_rows(self) -> bool:
        return False

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.kernel.count import add_to_histogram

        most = int(tile.xs.degree[tile.shift == 0 :].max(initial=0))  # the very first node has no partner

        def add_up(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            histogram = np.zeros((most + 1, 2), np.int64)
            for pairs, _ in blocks:
                add_to_histogram(pairs, histogram)
            yield _filled_bins("cn", histogram)

        return tile.pairs(self.lower_bound, (), add_up)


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

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        edges = comparable(thresholds())

        def add_up(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            histogram = np.zeros(2 * len(edges), np.int64)
            for pairs, (scores,) in blocks:
                bins = np.searchsorted(edges, comparable(scores)) - 1
                histogram += np.bincount(2 * bins + pairs.linked, minlength=len(histogram))
            yield _filled_bins("threshold", histogram.reshape(-1, 2))

        return tile.pairs(self.lower_bound, [self.index], add_up)


@dataclass(frozen=True)
class Standings(Totals):
    """Where the unlinked pairs stand among given scores, for each index.

    Place 2i + 1 ties with level i, and place 2i is just under it. The indices' places follow each other.
    """

    indices: tuple[str, ...]
    levels: tuple[Array, ...]  # for each index: comparable, distinct and ascending

    @property
    def starts(self) -> Array:
        return np.cumsum([0] + [2 * len(levels) + 1 for levels in self.levels])

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        starts = self.starts

        def add_up(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            counts = np.zeros(starts[-1], np.int64)
            for pairs, all_scores in blocks:
                for start, levels, scores in zip(starts, self.levels, all_scores, strict=False):
                    values, repeats = np.unique(comparable(scores[~pairs.linked]), return_counts=True)
                    places = np.searchsorted(levels, values) + np.searchsorted(levels, values, "right")
                    np.add.at(counts, start + places, repeats)
            yield table({"place": np.flatnonzero(counts), "pairs": counts[counts > 0]})

        return tile.pairs(self.lower_bound, self.indices, add_up)
