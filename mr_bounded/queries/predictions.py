"""Unlinked pairs with their scores: all of them, the best overall, or each node's best.

Rows are source, target, score and cn. Equal scores rank in the order of the ids. Where only the best are
wanted, the index's scorer searches for those. Otherwise the pairs are counted, and all are scored.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.graph import splitting
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.indices import LOCAL
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.kernel.count.workspace import Pairs
    from mr_bounded.queries.explanations import ExtraColumns
    from mr_bounded.queries.scorers.scorer import Goal, ScoredPairs
    from mr_bounded.queries.tile import Tile

    Finish = Callable[[ScoredPairs], pa.Table]

_LARGEST_HEAP = 1 << 22  # pairs, 230 MB: each thread sets one aside before it knows how many pairs there are


@dataclass(frozen=True)
class Predictions(Query):
    """Every unlinked pair, or every one that each of `nodes` is in, with that node as the source."""

    index: str
    nodes: pa.Array | None
    min_score: float | None = field(default=None, kw_only=True)
    targets: pa.Array | None = field(default=None, kw_only=True)  # the only nodes to suggest
    extra: ExtraColumns | None = field(default=None, kw_only=True)

    @property
    def lists_pairs(self) -> bool:
        return self.nodes is None and self.targets is None and not self.min_score

    @property
    def advice(self) -> str | None:
        if not LOCAL[self.index].can_prune and self.nodes is None and self.targets is None:
            return "a higher -L, --nodes, or an unweighted index"
        return "a higher -L, --top, --top-k or --min-score" if self.lists_pairs else None

    @cached_property
    def only_nodes(self) -> pa.Array | None:
        return splitting.source_copies(self.nodes) if self.ordered and self.nodes is not None else self.nodes

    @property
    def both_ways(self) -> bool:
        return self.ordered or self.nodes is not None

    @property
    def is_local(self) -> bool:
        return True

    @property
    def copies_block(self) -> bool:
        return self.ordered or self.targets is not None

    @property
    def needs_neighbour_ids(self) -> bool:
        return bool(self.extra and self.extra.explain)

    @property
    def score_column(self) -> str:
        """The name of the column that ranks the rows."""
        return self.extra.indices[0] if self.extra and len(self.extra.indices) > 1 else "score"

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.queries.selection import narrowed

        wanted, numbers = self._sources(tile), None
        if self.copies_block:
            tile, numbers = narrowed(
                tile, wanted, self.targets, both_ways=self.both_ways, ordered=self.ordered
            )
            wanted = np.ones(len(tile.xs), bool)

        def finish(pairs: ScoredPairs) -> pa.Table:
            rows = self._rows(tile, pairs)
            if tile.thresholds is None:
                return rows
            # For the task that carries the sources' lists from block to block.
            return rows.append_column("x", to_arrow(pairs.x if numbers is None else numbers.take(pairs.x)))

        _ = tile.id_order  # before the threads race to find it
        return self._find(tile, wanted, finish)

    def _sources(self, tile: Tile) -> Array:
        """Which of the tile's sources are wanted."""
        wanted = np.ones(len(tile.xs), bool)
        if self.only_nodes is not None:
            wanted = tile.among(self.only_nodes)[0]
            tile.counters[RunCounter.NODES_FOUND] += int(wanted.sum()) * tile.is_diagonal
        return wanted if tile.thresholds is None else wanted & np.isfinite(tile.thresholds)

    def _goal(self) -> Goal:
        from mr_bounded.queries.scorers.scorer import Goal

        sources = None if self.nodes is None else len(self.nodes)
        return Goal(
            bound=self.lower_bound, min_score=self.min_score or 0.0, both_ways=self.both_ways, sources=sources
        )

    def _find(self, tile: Tile, wanted: Array, finish: Finish) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers import scorer_of

        if (goal := self._goal()).count or goal.min_score:
            return scorer_of(tile, self.index).best(goal, wanted, finish)
        return self._score_all(tile, wanted, lambda batches: map(finish, batches))

    def _score_all(
        self, tile: Tile, wanted: Array, consumer: Callable[[Iterator[ScoredPairs]], Iterator[pa.Table]]
    ) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers import scorer_of
        from mr_bounded.queries.scorers.scorer import ScoredPairs
        from mr_bounded.queries.tile import contains

        scorer, excluded = scorer_of(tile, self.index), tile.xs.excluded
        groups = tile.accompanied if self.nodes is None else tile.whole_lists(wanted)

        def unlinked(pairs: Pairs) -> ScoredPairs:
            skipped = pairs.linked | contains(excluded, pairs.x, pairs.y) if excluded else pairs.linked
            scored = ScoredPairs(pairs.x, pairs.y, scorer.of_counted(pairs, groups), pairs.cn)
            return scored.take(np.flatnonzero(~skipped))

        def consume(batches: Iterator[Pairs]) -> Iterator[pa.Table]:
            return consumer(map(unlinked, batches))

        if self.nodes is None:
            return tile.pairs(self.lower_bound, consume)
        return tile.count(groups, self.lower_bound, wanted, consume)

    def _rows(self, tile: Tile, pairs: ScoredPairs) -> pa.Table:
        rows = self._unarranged_rows(tile, pairs)
        return self.extra.arranged(rows) if self.extra else rows

    def _unarranged_rows(self, tile: Tile, pairs: ScoredPairs) -> pa.Table:
        columns = {"score": pairs.score, "cn": pairs.cn.astype(np.int64)}
        more = self.extra.columns(tile, pairs.x, pairs.y) if self.extra else {}
        return tile.named(pairs.x, pairs.y, columns | more, in_id_order=not self.both_ways)


@dataclass(frozen=True)
class _Best(Predictions):
    count: int

    @property
    def lists_pairs(self) -> bool:
        return False


class BestPerNode(_Best):
    """In a table, a source's rows come together and best first."""

    @property
    def rows_per_source(self) -> int:
        return self.count

    @property
    def both_ways(self) -> bool:
        return True

    def _goal(self) -> Goal:
        return replace(super()._goal(), count=self.count)


class BestOverall(_Best):
    """Each thread of each tile gives its own best. `extra.arranged` is left until they have been merged."""

    def merge(self, rows: pa.Table) -> pa.Table:
        names, (sources, targets) = ids.number([one_chunk(rows["source"]), one_chunk(rows["target"])])
        id_order, scores = ids.order(names), comparable(to_numpy(rows["score"]))
        return rows.take(to_arrow(np.lexsort((id_order[targets], id_order[sources], -scores))[: self.count]))

    @property
    def _has_repeats(self) -> bool:
        """Whether two of the `nodes` find each other twice, so that half of the pairs may be repeats."""
        return self.nodes is not None and not self.ordered

    def _goal(self) -> Goal:
        return replace(super()._goal(), count=self.count * (1 + self._has_repeats), per_source=False)

    def _find(self, tile: Tile, wanted: Array, finish: Finish) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers.scorer import best_of_all

        if ((goal := self._goal()).count or 0) <= _LARGEST_HEAP:
            return super()._find(tile, wanted, finish)
        return self._score_all(tile, wanted, lambda batches: map(finish, best_of_all(tile, goal, batches)))

    def _rows(self, tile: Tile, pairs: ScoredPairs) -> pa.Table:
        if self._has_repeats:
            (x_order, y_order), is_repeat = tile.id_order, tile.among(self.nodes)[1].take(pairs.y)
            if self.targets is not None:
                is_repeat &= tile.among(self.targets)[0].take(pairs.x)
            pairs = pairs.take(np.flatnonzero(~is_repeat | (x_order[pairs.x] < y_order[pairs.y])))
        return self._unarranged_rows(tile, pairs)
