"""Each source's best K targets, kept while one block of targets after another passes.

A block is asked only for the targets that reach a source's threshold, the score of the K-th best so far. So
the later blocks cost little, and a list is final once the last has passed: no step has to merge anything.
Search engines carry the minimum competitive score from one segment of an index to the next in the same way.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.graph import splitting

if TYPE_CHECKING:
    from mr_bounded.queries.predictions import BestPerNode
    from mr_bounded.queries.tile import Tile


def row_bytes(query: BestPerNode, id_length: float) -> float:
    """Of a kept row: a target, a score and a count, and any further scores and common neighbours."""
    one_id = 4 + id_length if id_length else 8
    extra = query.extra
    return one_id + 16 + (8 * len(extra.indices) + extra.explain * one_id if extra else 0)


class BestLists:
    """Of the nodes of one strip. They are the query's own rows, so they may have any further columns."""

    def __init__(self, query: BestPerNode, sources: pa.Array) -> None:
        self._query, self._sources = query, splitting.original_ids(sources) if query.ordered else sources
        self._rows: pa.Table | None = None  # without their sources, each source's together and best first
        self._offsets = np.zeros(len(sources) + 1, np.int64)  # where each source's rows start

    def offer(self, tile: Tile) -> None:
        """Take the better targets of a tile that has these sources."""
        from mr_bounded.kernel.primitives import grouping
        from mr_bounded.kernel.topk.merge import merge_best

        tile.thresholds = self._thresholds()
        if not (tables := [rows for rows in self._query.answer(tile) if len(rows)]):
            return
        new = pa.concat_tables(tables)
        by_source = grouping.order_by(to_numpy(new["x"]).astype(np.uint32), len(tile.xs))
        new = new.drop_columns(["source", "x"])
        both = (new if self._rows is None else pa.concat_tables([self._rows, new])).combine_chunks()
        scores, targets = to_numpy(both[self._query.score_column]), one_chunk(both["target"])
        self._offsets, kept = merge_best(self._offsets, by_source, scores, targets, self._query.count)
        self._rows = both.take(to_arrow(kept))

    def rows(self) -> list[pa.Table]:
        """The lists as they stand."""
        if self._rows is None:
            return []
        places = np.repeat(np.arange(len(self._sources)), np.diff(self._offsets))
        return [self._rows.add_column(0, "source", ids.take(self._sources, places))]

    def _thresholds(self) -> Array:
        """0 for a source whose list is not yet full."""
        thresholds = np.zeros(len(self._offsets) - 1)
        if self._rows is not None:
            full = np.diff(self._offsets) == self._query.count
            thresholds[full] = to_numpy(self._rows[self._query.score_column])[self._offsets[1:][full] - 1]
        return thresholds
