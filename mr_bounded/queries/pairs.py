"""F(G, L) itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Scored, Tile

ID_FIELDS = [(name, pa.string()) for name in ids.ID_COLUMNS]


def smaller_first(id_order: Array, xs: Array, ys: Array) -> tuple[Array, Array]:
    swap = (xs ^ ys) * (id_order.take(xs) > id_order.take(ys))
    return xs ^ swap, ys ^ swap


def named(tile: Tile, sources: Array, targets: Array, columns: dict[str, Array]) -> pa.Table:
    return table(
        {"source": ids.take(tile.graph.ids, sources), "target": ids.take(tile.graph.ids, targets)} | columns
    )


@dataclass(frozen=True)
class AllPairs(Query):
    """source, target, cn, linked, and a column for each index."""

    indices: tuple[str, ...] = ()
    with_linked: bool = True

    @classmethod
    def of(cls, bound: int, indices: Sequence[str], with_linked: bool) -> AllPairs:
        others = tuple(name for name in indices if name != "cn")  # cn has a column anyway
        return cls(bound, others, with_linked)

    @property
    def schema(self) -> pa.Schema:
        linked = [("linked", pa.int8())] if self.with_linked else []
        return pa.schema(
            [*ID_FIELDS, ("cn", pa.int64()), *linked, *((name, pa.float64()) for name in self.indices)]
        )

    @property
    def lists_pairs(self) -> bool:
        return True

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        id_order = tile.id_order

        def tabulate(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            for pairs, scores in blocks:
                columns = {"cn": pairs.cn.astype(np.int64)}
                if self.with_linked:
                    columns["linked"] = pairs.linked.astype(np.int8)
                columns.update(zip(self.indices, scores, strict=True))
                yield named(tile, *smaller_first(id_order, pairs.x, pairs.y), columns)

        return tile.pairs(self.lower_bound, self.indices, tabulate)
