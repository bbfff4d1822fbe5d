"""What a count would cost and find, from a sample of its rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.queries.query import Totals

if TYPE_CHECKING:
    from mr_bounded.kernel.count.workspace import Pairs
    from mr_bounded.queries.tile import Tile

_COLUMNS = "L", "survivors", "entries", "id_bytes", "text_ids", "work", "pairs", "linked", "bytes"
_SAMPLED_ROWS = 2000  # for each bound and tile: a few per cent of error on the benchmark's graphs


@dataclass(frozen=True)
class Estimate(Totals):
    """For each L: the survivors, their entries, the length of their ids, how many of those are text, and the
    work, which are exact; then pairs, linked and bytes as TSV, which are not.
    """

    bounds: tuple[int, ...]

    @property
    def needs_rows(self) -> bool:
        return False

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        work, rows = tile.accompanied.wedges(), []
        widths, is_text = _widths(tile.xs.ids), tile.xs.ids.type == pa.string()
        for bound in self.bounds:
            survives = tile.xs.degree > bound
            chance = _chances(np.sqrt(work) * survives)
            # At even steps through the degree order, which varies far less than independent draws.
            sampled = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
            found = self._weighted_count(tile, widths, bound, sampled, chance)
            own = survives & tile.is_diagonal  # each node is on the diagonal once
            sizes = own.sum(), tile.xs.degree[own].sum(), widths[own].sum(), own.sum() * is_text
            rows.append([bound, *sizes, work[survives].sum(), *found])
        columns = np.array(rows, np.int64).T
        yield table(dict(zip(_COLUMNS, columns, strict=True)))

    def _weighted_count(
        self, tile: Tile, x_width: Array, bound: int, sampled: Array, chance: Array
    ) -> list[int]:
        """Horvitz and Thompson's estimate: each pair found stands for 1 / chance pairs."""
        y_width = tile.memo.once("widths", lambda: _widths(tile.ys.ids))

        def add_up(batches: Iterator[Pairs]) -> Iterator[Array]:
            for pairs in batches:
                weight = 1 / chance.take(pairs.x)
                line = x_width.take(pairs.x) + y_width.take(pairs.y) + len(f"\t\t{bound + 1}\t0\n")
                yield np.array([weight.sum(), weight[pairs.linked].sum(), (weight * line).sum()])

        return [
            round(total) for total in sum(tile.count(tile.accompanied, bound, sampled, add_up), np.zeros(3))
        ]


def _widths(names: pa.Array) -> Array:
    return np.diff(ids.text_offsets(ids.as_text(names)))


def _chances(sizes: Array) -> Array:
    """In proportion to size. Where the rows are few, all are counted."""
    if np.count_nonzero(sizes) <= _SAMPLED_ROWS:
        return (sizes > 0).astype(float)
    chances: Array = np.minimum(1.0, sizes * (_SAMPLED_ROWS / sizes.sum()))
    return chances
