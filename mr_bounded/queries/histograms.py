"""How many pairs there are at each CN or score."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, table
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.indices import INDICES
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
        from mr_bounded.kernel.count.driver import add_to_histogram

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

    @property
    def advice(self) -> str:
        return "a higher -L"

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for counts in _count_places(tile, self.lower_bound, {self.index: comparable(thresholds()[1:])}):
            yield _filled_bins("threshold", np.add.reduceat(counts, np.arange(0, len(counts), 2)))


@dataclass(frozen=True)
class Standings(Totals):
    """Where the unlinked pairs stand among given scores, for each index.

    Place 2i + 1 ties with level i, and place 2i is just under it. The indices' places follow each other.
    """

    indices: tuple[str, ...]
    levels: tuple[Array, ...]  # for each index: comparable, distinct and ascending

    @property
    def advice(self) -> str:
        return "a higher -L, --sample-negatives N, or --metrics recall@K"

    @property
    def starts(self) -> Array:
        return np.cumsum([0] + [2 * len(levels) + 1 for levels in self.levels])

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for counts in _count_places(
            tile, self.lower_bound, dict(zip(self.indices, self.levels, strict=True))
        ):
            places = np.flatnonzero(counts[:, 0])
            yield table({"place": places, "pairs": counts[places, 0]})


def _count_places(tile: Tile, bound: int, levels: dict[str, Array]) -> Iterator[Array]:
    """Each thread's counts[place, linked], with the places of `Standings`."""
    from mr_bounded.kernel.histogram import add_by_formula, add_places, new_degrees, new_levels, tiers_of
    from mr_bounded.kernel.primitives.csr import NODE
    from mr_bounded.kernel.primitives.formula import address_of

    tables = tile.memo.once("levels", lambda: [new_levels(values) for values in levels.values()])
    formulas = {
        name: address_of(INDICES[name].formula)
        for name in levels
        if name in INDICES and not INDICES[name].weight
    }
    others = [name for name in levels if name not in formulas]
    x_degree, tiers = tile.xs.degree.astype(NODE), tile.memo.once("tiers", lambda: tiers_of(tile.ys.degree))

    def add_up(blocks: Iterator[Scored]) -> Iterator[Array]:
        counts = [np.zeros((2 * len(values) + 1, 2), np.int64) for values in levels.values()]
        degrees = new_degrees(x_degree, tiers)
        for pairs, sums in blocks:
            scores = dict(zip(others, sums, strict=True))
            for name, among, counted in zip(levels, tables, counts, strict=True):
                if name in formulas:
                    add_by_formula(among, formulas[name], degrees, pairs, counted)
                else:
                    add_places(among, scores[name], pairs.linked, counted)
        yield np.concatenate(counts)

    return tile.pairs(bound, others, add_up)
