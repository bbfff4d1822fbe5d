"""Queries about particular pairs: ones that the user gives, and links to hold out."""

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
from mr_bounded.graph.view import Holdout
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile

EVERY_NODE = -1  # the bound that even an isolated node is above


@dataclass(frozen=True)
class GivenPairs(Query):
    """row, count (the CN), a column for each index, and linked, for pairs of two known nodes."""

    names: pa.Array
    sources: Array  # positions among the names
    targets: Array
    indices: tuple[str, ...]
    with_linked: bool

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        as_x, as_y = tile.places(self.names)
        tile.counters[RunCounter.NODES_FOUND] += int(np.count_nonzero(as_x >= 0)) * tile.is_diagonal

        def measure(span: slice) -> pa.Table:
            ends = self.sources[span], self.targets[span]
            backwards = tile.holds(as_x.take(ends[1]), as_y.take(ends[0]))
            xs, ys = as_x.take(np.where(backwards, *ends[::-1])), as_y.take(np.where(backwards, *ends))
            rows = np.flatnonzero(tile.holds(xs, ys))
            xs, ys = xs.take(rows).view(np.uint32), ys.take(rows).view(np.uint32)
            cn, scores = tile.measure(xs, ys, self.indices)
            columns = {"row": rows + span.start, "count": cn, **dict(zip(self.indices, scores, strict=True))}
            return table(columns | ({"linked": tile.linked(xs, ys)} if self.with_linked else {}))

        return tile.in_spans(measure, len(self.sources))


@dataclass(frozen=True)
class LowestLots(Query):
    """source, target, lot: a little more than `fraction` of the links, those with the lowest lots."""

    seed: int
    fraction: float

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        xs, ys = tile.links()
        theirs = tile.memo.once("hashes", lambda: ids.stable_hash(tile.ys.ids))
        ours = theirs if tile.xs is tile.ys else ids.stable_hash(tile.xs.ids)
        lots = Holdout(self.seed).lots(ours[xs], theirs[ys])
        # A tile's part of the lowest lots overall varies by chance; this margin is 12 standard deviations.
        count = math.ceil(self.fraction * len(lots) + 6 * math.sqrt(len(lots))) + 40
        lowest = np.flatnonzero(lots <= np.partition(lots, count)[count] if count < len(lots) else lots >= 0)
        lowest = lowest[np.argsort(lots[lowest])]
        yield tile.named(xs[lowest], ys[lowest], {"lot": lots[lowest]}, in_id_order=False)

    def merge(self, rows: pa.Table) -> pa.Table:
        return rows.take(to_arrow(np.argsort(to_numpy(rows["lot"]))))
