"""The paper's F(G, L) itself: every pair with more than L common neighbours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import RunCounter
from mr_bounded.queries.indices import LOCAL
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.kernel.count.workspace import Pairs
    from mr_bounded.queries.scorers.scorer import ScoredPairs
    from mr_bounded.queries.tile import Tile

ID_FIELDS = [(name, pa.string()) for name in ids.ID_COLUMNS]


@dataclass(frozen=True)
class AllPairs(Query):
    """source, target, cn, linked, and a column for each index."""

    indices: tuple[str, ...] = ()
    with_linked: bool = True
    min_score: tuple[str, float] | None = None  # an index, and what it has to reach

    @classmethod
    def of(
        cls,
        bound: int,
        indices: Sequence[str],
        with_linked: bool,
        min_score: float | None = None,
        ordered: bool = False,
    ) -> AllPairs:
        """`min_score` applies to the first index, or to cn if there is none."""
        others = tuple(name for name in indices if name != "cn")  # cn has a column anyway
        least = ((*indices, "cn")[0], min_score) if min_score else None
        return cls(bound, others, with_linked, least, ordered=ordered)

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
        if self.min_score and not LOCAL[self.min_score[0]].can_prune:
            return "a higher -L, or an unweighted index"
        return "a higher -L, --min-score or --count-only" if self.lists_pairs else None

    @property
    def needs_rows(self) -> bool:
        follow_from_cn = all(LOCAL[name].follows_from_cn for name in self.indices)
        return self.ordered or bool(self.min_score) or not follow_from_cn

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        tile = self._of_pairs(tile)
        _ = tile.id_order  # before the threads race to find it
        return self._reaching(tile, *self.min_score) if self.min_score else self._all(tile)

    def _all(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers import scorer_of

        scorers, groups = [scorer_of(tile, name) for name in self.indices], tile.accompanied

        def rows(pairs: Pairs) -> pa.Table:
            scores = [scorer.of_counted(pairs, groups) for scorer in scorers]
            return self._rows(tile, pairs.x, pairs.y, pairs.cn, pairs.linked, scores)

        return tile.pairs(self.lower_bound, lambda batches: map(rows, batches))

    def _reaching(self, tile: Tile, index: str, least: float) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers import measure, scorer_of
        from mr_bounded.queries.scorers.scorer import Goal

        others = [name for name in self.indices if name != index]

        def rows(pairs: ScoredPairs) -> tuple[pa.Table, int]:
            known = dict(
                zip(others, measure(tile, pairs.x, pairs.y, others)[1] if others else (), strict=True)
            )
            scores, linked = (
                [known.get(name, pairs.score) for name in self.indices],
                tile.linked(pairs.x, pairs.y),
            )
            return self._rows(tile, pairs.x, pairs.y, pairs.cn, linked, scores), int(np.count_nonzero(linked))

        goal = Goal(bound=self.lower_bound, min_score=least, both_ways=self.ordered, with_links=True)
        tile.counters.update({RunCounter.PAIRS: 0, RunCounter.LINKED: 0})
        for found, linked in scorer_of(tile, index).best(goal, np.ones(len(tile.xs), bool), rows):
            tile.counters.update({RunCounter.PAIRS: len(found), RunCounter.LINKED: linked})
            yield found

    def _rows(
        self, tile: Tile, xs: Array, ys: Array, cn: Array, linked: Array, scores: list[Array]
    ) -> pa.Table:
        columns = {"cn": cn.astype(np.int64)} | (
            {"linked": linked.astype(np.int8)} if self.with_linked else {}
        )
        return tile.named(
            xs, ys, columns | dict(zip(self.indices, scores, strict=True)), in_id_order=not self.ordered
        )
