"""F(G, L) itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Scored, Tile

ID_FIELDS = [(name, pa.string()) for name in ids.ID_COLUMNS]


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

    @property
    def needs_rows(self) -> bool:
        return any(INDICES[name].weight for name in self.indices)

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        _ = tile.id_order  # before the threads race to find it

        def tabulate(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            for pairs, scores in blocks:
                columns = {"cn": pairs.cn.astype(np.int64)}
                if self.with_linked:
                    columns["linked"] = pairs.linked.astype(np.int8)
                columns.update(zip(self.indices, scores, strict=True))
                yield tile.named(pairs.x, pairs.y, columns)

        return tile.pairs(self.lower_bound, self.indices, tabulate)
