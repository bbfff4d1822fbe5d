"""F(G, L) itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import RunCounter
from mr_bounded.queries.found import Found, Goal, pick, reaching
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.kernel.count.rows import Pairs
    from mr_bounded.queries.tile import Scored, Tile

ID_FIELDS = [(name, pa.string()) for name in ids.ID_COLUMNS]


@dataclass(frozen=True)
class AllPairs(Query):
    """source, target, cn, linked, and a column for each index."""

    indices: tuple[str, ...] = ()
    with_linked: bool = True
    min_score: tuple[str, float] | None = None  # an index, and what it has to reach

    @classmethod
    def of(
        cls, bound: int, indices: Sequence[str], with_linked: bool, min_score: float | None = None
    ) -> AllPairs:
        """`min_score` applies to the first index, or to cn if there is none."""
        others = tuple(name for name in indices if name != "cn")  # cn has a column anyway
        return cls(bound, others, with_linked, ((*indices, "cn")[0], min_score) if min_score else None)

    @property
    def schema(self) -> pa.Schema:
        linked = [("linked", pa.int8())] if self.with_linked else []
        return pa.schema(
            [*ID_FIELDS, ("cn", pa.int64()), *linked, *((name, pa.float64()) for name in self.indices)]
        )

    @property
    def lists_pairs(self) -> bool:
        return self.min_score is None

    @property
    def advice(self) -> str | None:
        if self.min_score and self.min_score[0] not in INDICES:  # weights leave nothing to prune by
            return "a higher -L, or an unweighted index"
        return "a higher -L, --min-score or --count-only" if self.lists_pairs else None

    @property
    def needs_rows(self) -> bool:
        return bool(self.min_score) or any(
            name not in INDICES or INDICES[name].weight for name in self.indices
        )

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        _ = tile.id_order  # before the threads race to find it
        if self.min_score:
            return self._reaching(tile, *self.min_score)
        return tile.pairs(
            self.lower_bound, self.indices, lambda blocks: (self._tabulate(tile, *block) for block in blocks)
        )

    def _reaching(self, tile: Tile, index: str, least: float) -> Iterator[pa.Table]:
        from mr_bounded.kernel.count.rows import Pairs
        from mr_bounded.queries import weighted
        from mr_bounded.queries.ranking import best_pairs

        others, linked = [name for name in self.indices if name != index], []

        def complete(found: Found) -> pa.Table:
            xs, ys, scores, cn = found
            known = dict(zip(others, tile.measure(xs, ys, others)[1] if others else (), strict=True))
            pairs = Pairs(xs, ys, cn, tile.linked(xs, ys))
            linked.append(int(np.count_nonzero(pairs.linked)))
            return self._tabulate(tile, pairs, [known.get(name, scores) for name in self.indices])

        def sift(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            for pairs, (scores,) in blocks:
                yield complete(
                    pick((pairs.x, pairs.y, scores, pairs.cn), np.flatnonzero(reaching(scores, least)))
                )

        goal, everyone = Goal(self.lower_bound, index, least, with_links=True), np.ones(len(tile.xs), bool)
        tile.counters[RunCounter.PAIRS] += 0
        for rows in (
            best_pairs(tile, goal, everyone, complete)
            if index in INDICES
            else weighted.contenders(tile, goal, everyone, sift)
        ):
            tile.counters[RunCounter.PAIRS] += len(rows)
            yield rows
        tile.counters[RunCounter.LINKED] += sum(linked)

    def _tabulate(self, tile: Tile, pairs: Pairs, scores: list[Array]) -> pa.Table:
        columns = {"cn": pairs.cn.astype(np.int64)}
        if self.with_linked:
            columns["linked"] = pairs.linked.astype(np.int8)
        return tile.named(pairs.x, pairs.y, columns | dict(zip(self.indices, scores, strict=True)))
