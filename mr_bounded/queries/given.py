"""Queries about particular pairs: those that the user gives, and the links that an evaluation needs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table, to_arrow, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.graph.holdout import Holdout
from mr_bounded.queries.explanations import common_neighbours
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile

EVERY_NODE = -1  # the bound that even an isolated node is above


@dataclass(frozen=True)
class GivenPairs(Query):
    """row, count (the CN), a column for each index, linked and via, for pairs of two known nodes."""

    names: pa.Array
    sources: Array  # positions among the names
    targets: Array
    indices: tuple[str, ...]
    with_linked: bool
    explain: int = 0  # the most common neighbours to name in `via`

    @property
    def needs_neighbour_ids(self) -> bool:
        return bool(self.explain)

    @property
    def is_local(self) -> bool:
        return True

    @property
    def only_among(self) -> pa.Array:
        return self.names

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.queries.scorers import measure

        as_x, as_y = tile.places(self.names)
        tile.counters[RunCounter.NODES_FOUND] += int(np.count_nonzero(as_x >= 0)) * tile.is_diagonal

        def rows_of(span: slice) -> pa.Table:
            ends = self.sources[span], self.targets[span]
            backwards = tile.holds(as_x.take(ends[1]), as_y.take(ends[0]))
            xs, ys = as_x.take(np.where(backwards, *ends[::-1])), as_y.take(np.where(backwards, *ends))
            rows = np.flatnonzero(tile.holds(xs, ys))
            xs, ys = xs.take(rows).view(np.uint32), ys.take(rows).view(np.uint32)
            cn, scores = measure(tile, xs, ys, self.indices)
            columns = {"row": rows + span.start, "count": cn, **dict(zip(self.indices, scores, strict=True))}
            if self.with_linked:
                columns["linked"] = tile.linked(xs, ys)
            if self.explain:
                columns["via"] = common_neighbours(tile, xs, ys, self.explain)
            return table(columns)

        return tile.in_spans(rows_of, len(self.sources))


@dataclass(frozen=True)
class GivenPairsAcross(Query):
    """row, linked: for pairs with an end on each side of a bipartite graph, which must be one tile."""

    names: pa.Array
    sources: Array  # positions among the names
    targets: Array

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        from mr_bounded.kernel.intersect import find_links

        xs = ids.positions(self.names, tile.xs.ids)[self.sources]
        ys = ids.positions(self.names, tile.ys.neighbour_ids)[self.targets]
        is_absent = np.bincount(np.append(self.sources[xs < 0], self.targets[ys < 0]))
        tile.counters[RunCounter.NODES_FOUND] += len(self.names) - int(np.count_nonzero(is_absent))
        rows = np.flatnonzero((xs >= 0) & (ys >= 0))
        linked = np.empty(len(rows), bool)
        find_links(tile.xs.rows, xs[rows].astype(np.uint32), ys[rows].astype(np.uint32), linked)
        yield table({"row": rows, "linked": linked})


@dataclass(frozen=True)
class LinksOf(Query):
    """source, target: each link that has an end among the nodes, once.

    Across the sides of a bipartite graph, which must be one tile, the nodes are of the first side.
    """

    nodes: pa.Array  # distinct
    across: bool

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        is_asked = ids.positions(tile.xs.ids, self.nodes) >= 0
        if self.across:
            xs = np.repeat(np.arange(len(tile.xs)), tile.xs.degree)
            xs, ys = xs[is_asked[xs]], tile.xs.rows.values[: len(xs)][is_asked[xs]]
            yield table({"source": ids.take(tile.xs.ids, xs), "target": ids.take(tile.ys.neighbour_ids, ys)})
            return
        xs, ys = tile.links()
        kept = is_asked[xs] | tile.memo.once("asked", lambda: ids.positions(tile.ys.ids, self.nodes) >= 0)[ys]
        yield tile.named(xs[kept], ys[kept], {}, in_id_order=False)


@dataclass(frozen=True)
class LinkSample(Query):
    """source, target, hash: a little more than `fraction` of the links, those with the lowest hashes.

    This is bottom-k sampling: the lowest of the whole graph are among the lowest of each tile.
    """

    seed: int
    fraction: float

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        xs, ys = tile.links()
        theirs = tile.memo.once("hashes", lambda: ids.stable_hash(tile.ys.ids))
        ours = theirs if tile.xs is tile.ys else ids.stable_hash(tile.xs.ids)
        hashes = Holdout(self.seed).link_hashes(ours[xs], theirs[ys])
        # A tile's part of the whole sample varies by chance; this margin is 12 standard deviations or more.
        count = math.ceil(self.fraction * len(hashes) + 6 * math.sqrt(len(hashes))) + 40
        lowest = np.argpartition(hashes, count)[:count] if count < len(hashes) else np.arange(len(hashes))
        lowest = lowest[np.argsort(hashes[lowest])]
        yield tile.named(xs[lowest], ys[lowest], {"hash": hashes[lowest]}, in_id_order=False)

    def merge(self, rows: pa.Table) -> pa.Table:
        return rows.take(to_arrow(np.argsort(to_numpy(rows["hash"]))))
