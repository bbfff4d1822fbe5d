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
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Consumer, Scored, Tile

Found = tuple[Array, Array, Array, Array]  # x, y, score, cn


def _unlinked(block: Scored, least: float = 0.0) -> Found:
    pairs, (scores,) = block
    kept = np.flatnonzero(~pairs.linked & (comparable(scores) >= least) if least else ~pairs.linked)
    return pairs.x.take(kept), pairs.y.take(kept), scores.take(kept), pairs.cn.take(kept)


def _pick(found: Found, rows: Array) -> Found:
    sources, targets, scores, cn = found
    return sources[rows], targets[rows], scores[rows], cn[rows]


def _tabulate(tile: Tile, found: Found, in_id_order: bool) -> pa.Table:
    xs, ys, scores, cn = found
    return tile.named(xs, ys, {"score": scores, "cn": cn.astype(np.int64)}, in_id_order)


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

    @property
    def both_ways(self) -> bool:
        return self.nodes is not None

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        wanted, consumer = self._wanted(tile), self._consumer(tile)
        if self.both_ways:
            return tile.partners(self.lower_bound, wanted, self.index, consumer)
        return tile.pairs(self.lower_bound, [self.index], consumer)

    def _wanted(self, tile: Tile) -> Array:
        if self.nodes is None:
            return np.ones(len(tile.xs), bool)
        wanted = _marked(tile.places(self.nodes)[0], len(tile.xs))
        tile.tally["nodes_found"] += int(wanted.sum()) * tile.is_diagonal
        return wanted

    def _consumer(self, tile: Tile) -> Consumer[pa.Table]:
        _ = tile.id_order  # before the threads race to find it
        return lambda blocks: (_tabulate(tile, _unlinked(block), not self.both_ways) for block in blocks)


def _marked(places: Array, length: int) -> Array:
    marks = np.zeros(length, bool)
    marks[places[places >= 0]] = True
    return marks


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

    def _consumer(self, tile: Tile) -> Consumer[pa.Table]:
        x_order, y_order = tile.id_order
        requested = _marked(
            np.empty(0, int) if self.nodes is None else tile.places(self.nodes)[1], len(tile.ys)
        )

        def best(parts: list[Found]) -> Found:
            xs, ys, scores, cn = (np.concatenate(column) for column in zip(*parts, strict=True))
            ends = np.stack([x_order[xs], y_order[ys]])
            sources, targets = ends if self.both_ways else np.sort(ends, axis=0)
            return _pick(
                (xs, ys, scores, cn), np.lexsort((targets, sources, -comparable(scores)))[: self.count]
            )

        def keep_best(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            held, least = [], 0.0
            for block in blocks:
                found = _unlinked(block, least)
                # Two requested nodes find each other twice.
                held.append(_pick(found, ~requested[found[1]] | (x_order[found[0]] < y_order[found[1]])))
                if sum(len(part[0]) for part in held) >= 2 * self.count:
                    held = [best(held)]
                    least = float(comparable(held[0][2])[-1])
            if held:
                yield _tabulate(tile, best(held), not self.both_ways)

        return keep_best


class BestPerNode(_Best):
    merges_by_source = True

    def merge(self, rows: pa.Table) -> pa.Table:
        sources, scores, targets = _sort_keys(rows)
        order = np.lexsort((targets, scores, sources))
        place = np.arange(len(order)) - np.searchsorted(sources[order], sources[order])
        return rows.take(to_arrow(order[place < self.count]))

    @property
    def both_ways(self) -> bool:
        return True

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        wanted, k = self._wanted(tile), max(1, min(self.count, len(tile.ys)))
        if self.lower_bound == 0 and INDICES[self.index].is_sum:
            return (_tabulate(tile, found, False) for found in tile.best_by_sum(wanted, self.index, k))
        return tile.partners(self.lower_bound, wanted, self.index, self._chooser(tile, k))

    def _chooser(self, tile: Tile, k: int) -> Consumer[pa.Table]:
        from mr_bounded.kernel.best import best_of_runs, new_heap

        id_order = tile.id_order[1]

        def choose(blocks: Iterator[Scored]) -> Iterator[pa.Table]:
            heap = new_heap(k)
            for block in blocks:
                sources, targets, scores, _ = found = _unlinked(block)
                chosen = np.empty(len(sources), np.int64)
                count = best_of_runs(sources, scores, id_order.take(targets), heap, chosen)
                yield _tabulate(tile, _pick(found, chosen[:count]), False)

        return choose
