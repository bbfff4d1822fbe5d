"""Queries that need the nodes' degrees, and no counting."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.query import Query, Totals

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile


@dataclass(frozen=True)
class _OfNodes(Query):
    @property
    def needs_rows(self) -> bool:
        return False


@dataclass(frozen=True)
class AllNodes(_OfNodes):
    """source, degree, has_link: a row for each node, and perhaps more that only say that it has a link."""

    second_side: bool

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        if self.second_side:
            degree = tile.ys.neighbour_degree
            yield _rows(tile.ys.neighbour_ids, degree, degree > 0)
            return
        if tile.is_diagonal:
            yield _rows(tile.xs.ids, tile.xs.degree, tile.xs.degree > 0)
        if tile.xs.links is not tile.xs.rows:  # in a directed graph, a node may have links but no neighbour
            for side, ends in zip((tile.xs, tile.ys), tile.links(), strict=True):
                bare = np.unique(ends[side.degree[ends] == 0])
                yield _rows(ids.take(side.ids, bare), side.degree[bare], np.ones(len(bare), bool))


def _rows(names: pa.Array, degree: Array, has_link: Array) -> pa.Table:
    return table({"source": names, "degree": degree.astype(np.int64), "has_link": has_link})


@dataclass(frozen=True)
class BinnedScores(Totals):
    """bin, pairs: a histogram of scores. Bin 2i + 1 ties with levels[i], and bin 2i lies just under it."""

    levels: Array  # comparable, distinct and ascending

    def bins(self, scores: Array) -> Array:
        values = comparable(scores.astype(np.float64, copy=False))
        return np.searchsorted(self.levels, values) + np.searchsorted(self.levels, values, "right")

    def rows(self, counts: Array) -> pa.Table:
        return table({"bin": np.flatnonzero(counts), "pairs": counts[counts > 0]})


class LinkProducts(BinnedScores, _OfNodes):
    """The linked pairs, by kx ky."""

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        xs, ys = tile.links()
        yield self.rows(np.bincount(self.bins(tile.xs.degree[xs].astype(np.int64) * tile.ys.degree[ys])))
