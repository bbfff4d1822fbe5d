"""The three-step indices' queries. Each needs the whole graph as one tile.

In a bipartite graph a pair has an end on each side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.threads import stream
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.indices import THREE_STEP
from mr_bounded.queries.nodes import AmongLevels
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.kernel.walks import Walker
    from mr_bounded.queries.tile import Tile

Result = TypeVar("Result")
Found = tuple[Array, Array, Array]  # x, y, score

_CHUNK_ROWS = 256  # worth a call from Python, yet over in a moment


class _Walking:
    """One index on one tile."""

    def __init__(self, tile: Tile, index: str) -> None:
        from mr_bounded.kernel.walks import Walks

        self.tile, self.index, block = tile, THREE_STEP[index], tile.ys
        self.across = block.neighbour_ids is not None
        self.targets: pa.Array = block.neighbour_ids if self.across else block.ids
        degrees = block.neighbour_degree, np.diff(block.rows.offsets)
        u_weights, v_weights = (self.index.weight(degree.clip(1).astype(float)) for degree in degrees)
        common = 0.0 if self.across else self.index.common
        self._walks = Walks(block.rows, block.lists, u_weights, v_weights, common, not self.across)
        self.floor = 0.0  # no lower score is of use; a consumer may raise it

    @cached_property
    def id_order(self) -> tuple[Array, Array]:
        sources = self.tile.id_order[0]
        return sources, ids.order(self.targets) if self.across else sources

    def shared_out(
        self, work: Callable[[Walker, Iterator[Array]], Iterator[Result]], chunks: list[Array]
    ) -> Iterator[Result]:
        from mr_bounded.kernel.walks import Walker

        def reported(mine: Iterator[Array]) -> Iterator[Array]:
            for chunk in mine:
                yield chunk
                self.tile.effort.on_progress(1 / len(chunks))

        return stream(lambda mine: work(Walker(self._walks), reported(mine)), chunks, self.tile.threads)

    def unlinked(
        self, xs: Array, both_ways: bool, k: int, consumer: Callable[[Iterator[Found]], Iterator[Result]]
    ) -> Iterator[Result]:
        """Give each thread's batches of pairs to a consumer."""
        from mr_bounded.kernel.walks import Slots, alike_together

        slots, chunks = Slots.of(self._walks), _cut(alike_together(self._walks.rows, xs), _CHUNK_ROWS)
        once, unit, k = not (both_ways or self.across), self.index.unit, min(k, len(self.targets))

        def batches(walker: Walker, chunks: Iterator[Array]) -> Iterator[Found]:
            for chunk in chunks:
                for sources, targets, sums in walker.unlinked(slots, chunk, once, self.floor * unit, k):
                    yield sources, targets, sums / unit

        return self.shared_out(lambda *work: consumer(batches(*work)), chunks)


def _cut(values: Array, size: int) -> list[Array]:
    return [values[start : start + size] for start in range(0, len(values), size)]


def _pick(found: Found, rows: Array) -> Found:
    return found[0][rows], found[1][rows], found[2][rows]


@dataclass(frozen=True)
class GivenWalks(Query):
    """row and the index's score, for pairs of two known nodes. Across two sides, linked too."""

    names: pa.Array
    sources: Array  # positions among the names
    targets: Array
    index: str | None  # None asks only whether they are linked

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.kernel.intersect import find_links

        walking = _Walking(tile, self.index or next(iter(THREE_STEP)))
        xs = ids.positions(self.names, tile.xs.ids)[self.sources]
        ys = ids.positions(self.names, walking.targets)[self.targets]
        strangers = np.bincount(np.append(self.sources[xs < 0], self.targets[ys < 0]))
        tile.counters[RunCounter.NODES_FOUND] += len(self.names) - int(np.count_nonzero(strangers))
        rows = np.flatnonzero((xs >= 0) & (ys >= 0) & ((xs != ys) | walking.across))
        if not walking.across:  # the way round in which a pair is found when it is found once
            xs, ys = np.maximum(xs, ys), np.minimum(xs, ys)

        def measure(walker: Walker, chunks: Iterator[Array]) -> Iterator[pa.Table]:
            for chunk in chunks:
                ends, columns = (xs[chunk].astype(np.uint32), ys[chunk].astype(np.uint32)), {"row": chunk}
                if self.index:
                    columns[self.index] = walker.sums(*ends) / walking.index.unit
                if walking.across:
                    columns["linked"] = np.empty(len(chunk), bool)
                    find_links(tile.xs.rows, *ends, columns["linked"])
                yield table(columns)

        return walking.shared_out(measure, _cut(rows[np.argsort(xs[rows])], 64 * _CHUNK_ROWS))


@dataclass(frozen=True)
class WalkStandings(AmongLevels):
    """The unlinked pairs that have a score."""

    index: str

    @property
    def advice(self) -> str:
        return "--sample-negatives N"

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        def add_up(batches: Iterator[Found]) -> Iterator[pa.Table]:
            counts = np.zeros(2 * len(self.levels) + 1, np.int64)
            for _, _, scores in batches:
                values, repeats = np.unique(scores, return_counts=True)
                np.add.at(counts, self.places(values), repeats)
            yield self.rows(counts)

        return _Walking(tile, self.index).unlinked(np.arange(len(tile.xs)), False, 0, add_up)


@dataclass(frozen=True)
class WalkPredictions(Query):
    """source, target, score, cn, as `Candidates` and its kinds give them. The rows need no merging."""

    index: str
    nodes: pa.Array | None
    top_k: int | None = None
    top: int | None = None
    min_score: float | None = None

    @property
    def advice(self) -> str | None:
        return "--nodes" if self.nodes is None else None

    @property
    def both_ways(self) -> bool:
        return self.nodes is not None or self.top_k is not None

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        walking, xs = _Walking(tile, self.index), np.arange(len(tile.xs))
        walking.floor, _ = self.min_score or 0.0, walking.id_order  # before the threads race to find it
        if self.nodes is not None:
            xs = np.flatnonzero(ids.positions(tile.xs.ids, ids.number([self.nodes])[0]) >= 0)
            tile.counters[RunCounter.NODES_FOUND] += len(xs)
        if self.top:
            parts = list(
                walking.unlinked(xs, self.both_ways, 0, lambda found: self._best(walking, xs, found))
            )
            yield from (self._named(walking, best) for best in self._best(walking, xs, iter(parts)))
            return

        def tabulate(batches: Iterator[Found]) -> Iterator[pa.Table]:
            for found in map(self._high_enough, batches):
                yield self._named(walking, self._best_of_each(walking, found) if self.top_k else found)

        yield from walking.unlinked(xs, self.both_ways, self.top_k or 0, tabulate)

    def _high_enough(self, found: Found) -> Found:
        return _pick(found, comparable(found[2]) >= comparable(self.min_score)) if self.min_score else found

    def _best_of_each(self, walking: _Walking, found: Found) -> Found:
        xs, ys, scores = found
        order = np.lexsort((walking.id_order[1][ys], -comparable(scores), xs))
        place = np.arange(len(xs)) - np.searchsorted(xs[order], xs[order])
        return _pick(found, order[place < (self.top_k or 0)])

    def _best(self, walking: _Walking, wanted: Array, batches: Iterator[Found]) -> Iterator[Found]:
        assert self.top
        (x_order, y_order), held = walking.id_order, list[Found]()

        def best() -> Found:
            xs, ys, scores = (np.concatenate(column) for column in zip(*held, strict=True))
            ends = np.stack([x_order[xs], y_order[ys]])
            sources, targets = ends if self.both_ways or walking.across else np.sort(ends, axis=0)
            return _pick((xs, ys, scores), np.lexsort((targets, sources, -comparable(scores)))[: self.top])

        for found in map(self._high_enough, batches):
            if self.both_ways and not walking.across:  # two requested nodes find each other twice
                found = _pick(found, ~np.isin(found[1], wanted) | (x_order[found[0]] < y_order[found[1]]))
            held.append(found)
            if sum(len(part[0]) for part in held) >= 2 * self.top:
                held = [best()]
                walking.floor = max(walking.floor, held[0][2][-1])
        if held:
            yield best()

    def _named(self, walking: _Walking, found: Found) -> pa.Table:
        (xs, ys, scores), tile = found, walking.tile
        if not walking.across:
            cn = tile.measure(xs, ys, ())[0].astype(np.int64)
            return tile.named(xs, ys, {"score": scores, "cn": cn}, in_id_order=not self.both_ways)
        ends = {"source": ids.take(tile.xs.ids, xs), "target": ids.take(walking.targets, ys)}
        return table(ends | {"score": scores, "cn": np.zeros(len(xs), np.int64)})
