"""More about pairs that are already chosen: their scores by further indices, and their common neighbours.

The columns are computed in the tile that found the pairs, so on a cluster no row passes through the client.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs, to_arrow
from mr_bounded.io.write.results import VIA

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile


@dataclass(frozen=True)
class ExtraColumns:
    """What a prediction is to have besides source, target, score and cn."""

    indices: tuple[str, ...]  # all that were asked for; the first is the one that `score` holds
    explain: int = 0  # the most common neighbours to name

    def columns(self, tile: Tile, xs: Array, ys: Array) -> dict[str, Array | pa.Array]:
        """For pairs that are given by their places in the tile."""
        from mr_bounded.queries.scorers import measure

        columns: dict[str, Array | pa.Array] = {}
        if further := [name for name in self.indices[1:] if name != "cn"]:
            _, scores = measure(tile, xs.astype(np.uint32), ys.astype(np.uint32), further)
            columns.update(zip(further, scores, strict=True))
        if self.explain:
            columns[VIA] = common_neighbours(tile, xs, ys, self.explain)
        return columns

    def arranged(self, rows: pa.Table) -> pa.Table:
        """The rows as the user gets them. Of several indices, each has a column by its own name."""
        if len(self.indices) > 1 and self.indices[0] != "cn":
            rows = rows.rename_columns({"score": self.indices[0]})
        return rows.select(self.schema.names)

    @property
    def schema(self) -> pa.Schema:
        scores = ["score"] if len(self.indices) == 1 else [name for name in self.indices if name != "cn"]
        fields = [(name, pa.string()) for name in ids.ID_COLUMNS]
        fields += [*((name, pa.float64()) for name in scores), ("cn", pa.int64())]
        return pa.schema(fields + [(VIA, pa.list_(pa.string()))] * bool(self.explain))


def common_neighbours(tile: Tile, xs: Array, ys: Array, most: int) -> pa.Array:
    """For each pair, a list of at most so many ids, by rising degree and then in id order."""
    from mr_bounded.kernel.common_neighbours import lowest_common_neighbours

    first_alike, rank, ranked_ids = tile.memo.once(
        "neighbours by degree and id", lambda: _ranked_neighbours(tile)
    )
    xs, ys = xs.astype(np.uint32), ys.astype(np.uint32)
    offsets, ranks = lowest_common_neighbours(tile.xs.rows, tile.ys.rows, xs, ys, first_alike, rank, most)
    return pa.ListArray.from_arrays(to_arrow(offsets).cast(pa.int32()), ids.take(ranked_ids, ranks))


def _ranked_neighbours(tile: Tile) -> tuple[Array, Array, pa.Array]:
    """Each neighbour's first of equal degree, its rank by degree and id, and the ids by rank."""
    degree, names = tile.ys.neighbour_degree.astype(np.uint32), tile.ys.neighbour_ids
    assert names is not None, "the query must say that it needs the neighbours' ids"
    order = np.argsort(degree.astype(np.uint64) << np.uint64(32) | ids.order(names).astype(np.uint64))
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    repeats = runs(degree)[1]
    first_alike = np.repeat(np.cumsum(repeats) - repeats, repeats).astype(np.uint32)
    return first_alike, rank, ids.take(names, order)
