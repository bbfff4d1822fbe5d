"""A query says what is wanted of the pairs. It is written once, against a tile, and runs on every engine.

Its properties tell an engine which pairs and which data it needs. `answer` gives one tile's rows, and
`merge` joins those of several tiles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import table, to_numpy

if TYPE_CHECKING:
    from mr_bounded.io.source import Source
    from mr_bounded.queries.tile import Tile


@dataclass(frozen=True)
class Query(ABC):
    lower_bound: int  # a tile holds the nodes whose degree is above this
    # Pairs never to suggest. An engine reads them, and gives each strip its share as `Strip.excluded`.
    exclude: Source | None = field(default=None, kw_only=True)
    # Whether (x, y) differs from (y, x). The graph's nodes are then split, as `graph/splitting.py` explains.
    ordered: bool = field(default=False, kw_only=True)

    @property
    def rows_per_source(self) -> int:
        """The K of a query for each source's best K, whose task then meets all the partners. Otherwise 0."""
        return 0

    @abstractmethod
    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        """The tile's share of the result, in tables of bounded size."""

    @property
    def lists_pairs(self) -> bool:
        """Whether the result grows with the number of pairs."""
        return False

    @property
    def advice(self) -> str | None:
        """If it takes every pair in turn, which a hub makes quadratic: what to try instead."""
        return None

    @property
    def only_nodes(self) -> pa.Array | None:
        """The only x that it asks about, if not all."""
        return None

    @property
    def both_ways(self) -> bool:
        """Whether each x has to meet the partners after it too."""
        return self.ordered

    @property
    def only_among(self) -> pa.Array | None:
        """The nodes that both ends of each of its pairs are among, if not all."""
        return None

    @property
    def is_local(self) -> bool:
        """Whether the neighbourhood of `only_nodes` or `only_among` gives the whole graph's answer."""
        return False

    @property
    def needs_neighbour_ids(self) -> bool:
        """Whether it names common neighbours."""
        return False

    @property
    def copies_block(self) -> bool:
        """Whether it narrows a block to some targets, which takes up to as much memory again."""
        return self.ordered

    @property
    def needs_rows(self) -> bool:
        """Whether it reads the rows of the y. Without them, a task holds twice as many entries."""
        return True

    def merge(self, rows: pa.Table) -> pa.Table:
        """Reduce rows from several tiles. It may be given its own results again."""
        return rows

    def condensed(self, tables: Iterable[pa.Table]) -> Iterable[pa.Table]:
        """A task's answers, merged at once where that makes them far fewer."""
        return tables

    def fold(self, tables: Iterable[pa.Table]) -> pa.Table | None:
        """Merge tables as they come, holding about twice the result at most."""
        held: list[pa.Table] = []
        for rows in tables:
            held.append(rows)
            if sum(map(len, held[1:])) > max(len(held[0]), 1 << 16):
                held = [self.merge(pa.concat_tables(held))]
        return self.merge(pa.concat_tables(held)) if held else None

    def _of_pairs(self, tile: Tile) -> Tile:
        """The tile whose pairs are those of the user's graph."""
        if not self.ordered:
            return tile
        from mr_bounded.queries.selection import narrowed

        return narrowed(tile, np.ones(len(tile.xs), bool), None, both_ways=True, ordered=True)[0]


@dataclass(frozen=True)
class Totals(Query):
    """A query whose rows are a key, then counts that add up over the tiles."""

    def condensed(self, tables: Iterable[pa.Table]) -> Iterable[pa.Table]:
        return [] if (total := self.fold(tables)) is None else [total]

    def merge(self, rows: pa.Table) -> pa.Table:
        key, *counted = rows.column_names
        keys, places = np.unique(to_numpy(rows[key]), return_inverse=True)
        totals = np.zeros((len(counted), len(keys)), np.int64)
        for total, name in zip(totals, counted, strict=True):
            np.add.at(total, places, to_numpy(rows[name]))
        return table({key: keys, **dict(zip(counted, totals, strict=True))})
