"""Unlinked pairs with their scores: all, the best overall, or each node's best.

Rows are source, target, score, cn. Equal scores go by the ids' order. Where the index's formula shows which
pairs cannot be among the best, the kernel leaves those out. Otherwise every pair is scored.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.found import Found, Goal, pick, reaching
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Consumer, Scored, Tile

_TELLING_BOUND = 16  # where plain counts are concerned. For weighted sums, any bound tells
_HUGE_HUB = 1 << 14  # neighbours
_LARGEST_HEAP = 1 << 22  # pairs; each thread sets one aside before it knows how many pairs there are


@dataclass(frozen=True)
class Candidates(Query):
    """Every unlinked pair, or every one that each of `nodes` is in, with that node as the source."""

    index: str
    nodes: pa.Array | None
    min_score: float | None = field(default=None, kw_only=True)

    @property
    def lists_pairs(self) -> bool:
        return self.nodes is None and not self.min_score

    @property
    def advice(self) -> str | None:
        if self.index not in INDICES and self.nodes is None:  # weights leave nothing to prune by
            return "a higher -L, --nodes, or an unweighted index"
        return "a higher -L, --top, --top-k or --min-score" if self.lists_pairs else None

    @property
    def only_nodes(self) -> pa.Array | None:
        return self.nodes

    @property
    def both_ways(self) -> bool:
        return self.nodes is not None

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        return self._answer(tile, self._wanted(tile))

    def _answer(self, tile: Tile, wanted: Array) -> Iterator[pa.Table]:
        from mr_bounded.queries import weighted
        from mr_bounded.queries.ranking import best_pairs

        goal = self._goal()
        _ = tile.id_order  # before the threads race to find it
        if self.index in INDICES and _is_worth_pruning(tile, goal):
            return best_pairs(tile, goal, wanted, lambda found: self._tabulate(tile, found))
        if self.index not in INDICES and (goal.count or goal.min_score):
            return weighted.contenders(tile, goal, wanted, self._consumer(tile))
        if self.both_ways:
            return tile.partners(self.lower_bound, wanted, self.index, self._consumer(tile))
        return tile.pairs(self.lower_bound, [self.index], self._consumer(tile))

    def _goal(self) -> Goal:
        return Goal(self.lower_bound, self.index, self.min_score or 0.0, self.both_ways)

    def _wanted(self, tile: Tile) -> Array:
        if self.nodes is None:
            return np.ones(len(tile.xs), bool)
        wanted = _marked(tile.places(self.nodes)[0], len(tile.xs))
        tile.counters[RunCounter.NODES_FOUND] += int(wanted.sum()) * tile.is_diagonal
        return wanted

    def _consumer(self, tile: Tile) -> Consumer[pa.Table]:
        """What becomes of the pairs where all are scored."""
        return lambda blocks: (self._tabulate(tile, self._unlinked(block)) for block in blocks)

    def _unlinked(self, block: Scored, least: float = 0.0) -> Found:
        pairs, (scores,) = block
        least = max(least, self.min_score or 0.0)
        kept = np.flatnonzero(~pairs.linked & reaching(scores, least) if least else ~pairs.linked)
        return pick((pairs.x, pairs.y, scores, pairs.cn), kept)

    def _tabulate(self, tile: Tile, found: Found) -> pa.Table:
        xs, ys, scores, cn = found
        return tile.named(xs, ys, {"score": scores, "cn": cn.astype(np.int64)}, not self.both_ways)


@dataclass(frozen=True)
class _Best(Candidates):
    count: int

    @property
    def lists_pairs(self) -> bool:
        return False


class BestOverall(_Best):
    def merge(self, rows: pa.Table) -> pa.Table:
        sources, scores, targets = _sort_keys(rows)
        return rows.take(to_arrow(np.lexsort((targets, sources, scores))[: self.count]))

    @property
    def _kept(self) -> int:
        """Two requested nodes find each other twice, so half of the pairs may be repeats."""
        return self.count * (1 + self.both_ways)

    def _goal(self) -> Goal:
        goal = super()._goal()
        return replace(goal, count=self._kept, per_node=False) if self._kept <= _LARGEST_HEAP else goal

    def _tabulate(self, tile: Tile, found: Found) -> pa.Table:
        if (nodes := self.nodes) is not None:
            requested = tile.memo.once("requested", lambda: _marked(tile.places(nodes)[1], len(tile.ys)))
            (xs, ys, _, _), (x_order, y_order) = found, tile.id_order
            found = pick(found, np.flatnonzero(~requested[ys] | (x_order[xs] < y_order[ys])))
        return super()._tabulate(tile, found)

    def _consumer(self, tile: Tile) -> Consumer[pa.Table]:
        x_order, y_order = tile.id_order

        def best(parts: list[Found]) -> Found:
            xs, ys, scores, cn = (np.concatenate(column) for column in zip(*parts, strict=True))
            ends = np.stack([x_order[xs], y_order[ys]])
            sources, targets = ends if self.both_ways else np.sort(ends, axis=0)
            return pick(
                (xs, ys, scores, cn), np.lexsort((targets, sources, -comparable(scores)))[: self._kept]
            )

        def keep_best(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            held, least = [], 0.0
            for block in blocks:
                held.append(self._unlinked(block, least))
                if sum(len(part[0]) for part in held) >= 2 * self._kept:
                    held = [best(held)]
                    least = float(held[0][2][-1])
            if held:
                yield self._tabulate(tile, best(held))

        return keep_best


class BestPerNode(_Best):
    @property
    def rows_per_source(self) -> int:
        return self.count

    def merge(self, rows: pa.Table) -> pa.Table:
        sources, scores, targets = _sort_keys(rows)
        order = np.lexsort((targets, scores, sources))
        place = np.arange(len(order)) - np.searchsorted(sources[order], sources[order])
        return rows.take(to_arrow(order[place < self.count]))

    @property
    def both_ways(self) -> bool:
        return True

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        is_plain = self.nodes is None and self.index in INDICES
        if is_plain and (patches := tile.patches(self.lower_bound, both_ways=True)):
            return tile.by_patch(patches, self.lower_bound, self._answer)
        return super().answer(tile)

    def _goal(self) -> Goal:
        return replace(super()._goal(), count=self.count)

    def _consumer(self, tile: Tile) -> Consumer[pa.Table]:
        from mr_bounded.kernel.primitives.heap import best_of_runs, new_heap

        def choose(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            heap = new_heap(max(1, min(self.count, len(tile.ys))))
            slots = np.empty(len(heap.scores), np.int64)
            for block in blocks:
                sources, targets, scores, _ = found = self._unlinked(block)
                chosen = np.empty(len(sources), np.int64)
                count = best_of_runs(sources, scores, tile.id_order[1].take(targets), heap, slots, chosen)
                yield self._tabulate(tile, pick(found, chosen[:count]))

        return choose


def _is_worth_pruning(tile: Tile, goal: Goal) -> bool:
    """A bound rules out more of a node's partners than its own floor does, unless more huge hubs than the
    bound join them all.
    """
    if not goal.per_node or goal.min_score:
        return bool(goal.count or goal.min_score)
    is_low = goal.bound < (1 if INDICES[goal.index].weight else _TELLING_BOUND)
    return bool(goal.count) and (is_low or tile.memo.lists_from(_HUGE_HUB) > goal.bound)


def _marked(places: Array, length: int) -> Array:
    marks = np.zeros(length, bool)
    marks[places[places >= 0]] = True
    return marks


def _sort_keys(rows: pa.Table) -> tuple[Array, Array, Array]:
    """Source, score and target, as numbers in which less is better."""
    names, (sources, targets) = ids.number([one_chunk(rows["source"]), one_chunk(rows["target"])])
    id_order = ids.order(names)
    return id_order[sources], -comparable(to_numpy(rows["score"])), id_order[targets]
