"""Unlinked pairs with their scores: all, the best overall, or each node's best.

Rows are source, target, score, cn. Equal scores go by the ids' order.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.kernel.ties import comparable
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.pairs import named, smaller_first
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Consumer, Scored, Tile

Found = tuple[Array, Array, Array, Array]  # source, target, score, cn; nodes by their numbers in the tile


def _unlinked(block: Scored, least: float = 0.0) -> Found:
    pairs, (scores,) = block
    kept = np.flatnonzero(~pairs.linked & (comparable(scores) >= least) if least else ~pairs.linked)
    return pairs.x.take(kept), pairs.y.take(kept), scores.take(kept), pairs.cn.take(kept)


def _pick(found: Found, rows: Array) -> Found:
    sources, targets, scores, cn = found
    return sources[rows], targets[rows], scores[rows], cn[rows]


def _tabulate(tile: Tile, found: Found) -> pa.Table:
    sources, targets, scores, cn = found
    return named(tile, sources, targets, {"score": scores, "cn": cn.astype(np.int64)})


def _sort_keys(rows: pa.Table) -> tuple[Array, Array, Array]:
    """Source, score and target, as numbers in which less is better."""
    names, (sources, targets) = ids.number([one_chunk(rows["source"]), one_chunk(rows["target"])])
    id_order = ids.order(names)
    return id_order[sources], -comparable(to_numpy(rows["score"])), id_order[targets]


@dataclass(frozen=True)
class Candidates(Query):
    """Every unlinked pair, or every one that each of `nodes` is in, with that node as the source."""

    index: str
    nodes: pa.Array | None

    @property
    def lists_pairs(self) -> bool:
        return self.nodes is None

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for side, wanted in self._sides(tile, once=self.nodes is None):
            yield from self._search(side, wanted, self._consumer(side, wanted))

    def _sides(self, tile: Tile, once: bool) -> Iterator[tuple[Tile, Array]]:
        for side in [tile] if once else tile.both_ways():
            wanted = np.full(side.nodes, self.nodes is None)
            if self.nodes is not None:
                places = ids.positions(self.nodes, side.graph.ids)
                wanted[places[places >= 0]] = True
                tile.tally["nodes_found"] += int(wanted.sum()) * tile.is_diagonal
            yield side, wanted

    def _search(self, tile: Tile, wanted: Array, consumer: Consumer[pa.Table]) -> Iterator[pa.Table]:
        if self.nodes is None:
            return tile.pairs(self.lower_bound, [self.index], consumer)
        return tile.partners(self.lower_bound, wanted, self.index, consumer)

    def _oriented(self, id_order: Array, found: Found) -> Found:
        return (*smaller_first(id_order, *found[:2]), *found[2:]) if self.nodes is None else found

    def _consumer(self, tile: Tile, wanted: Array) -> Consumer[pa.Table]:
        id_order = tile.id_order
        return lambda blocks: (
            _tabulate(tile, self._oriented(id_order, _unlinked(block))) for block in blocks
        )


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

    def _consumer(self, tile: Tile, wanted: Array) -> Consumer[pa.Table]:
        id_order, requested = tile.id_order, wanted & (self.nodes is not None)

        def best(parts: list[Found]) -> Found:
            sources, targets, scores, cn = (np.concatenate(column) for column in zip(*parts, strict=True))
            order = np.lexsort((id_order[targets], id_order[sources], -comparable(scores)))
            return _pick((sources, targets, scores, cn), order[: self.count])

        def keep_best(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            held, least = [], 0.0
            for block in blocks:
                found = self._oriented(id_order, _unlinked(block, least))
                # Two requested nodes find each other twice.
                held.append(_pick(found, ~requested[found[1]] | (id_order[found[0]] < id_order[found[1]])))
                if sum(len(part[0]) for part in held) >= 2 * self.count:
                    held = [best(held)]
                    least = float(comparable(held[0][2])[-1])
            if held:
                yield _tabulate(tile, best(held))

        return keep_best


class BestPerNode(_Best):
    merges_by_source = True

    def merge(self, rows: pa.Table) -> pa.Table:
        sources, scores, targets = _sort_keys(rows)
        order = np.lexsort((targets, scores, sources))
        place = np.arange(len(order)) - np.searchsorted(sources[order], sources[order])
        return rows.take(to_arrow(order[place < self.count]))

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        for side, wanted in self._sides(tile, once=False):
            k = max(1, min(self.count, side.nodes))
            if self.lower_bound == 0 and INDICES[self.index].is_sum:
                yield from (_tabulate(side, found) for found in side.best_by_sum(wanted, self.index, k))
            else:
                yield from side.partners(self.lower_bound, wanted, self.index, self._chooser(side, k))

    def _chooser(self, tile: Tile, k: int) -> Consumer[pa.Table]:
        from mr_bounded.kernel.best import best_of_runs, new_heap

        id_order = tile.id_order

        def choose(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            heap = new_heap(k)
            for block in blocks:
                sources, targets, scores, _ = found = _unlinked(block)
                chosen = np.empty(len(sources), np.int64)
                count = best_of_runs(sources, scores, id_order.take(targets), heap, chosen)
                yield _tabulate(tile, _pick(found, chosen[:count]))

        return choose
