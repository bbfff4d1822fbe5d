"""The degrees and the neighbours of a few named nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import table
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile


@dataclass(frozen=True)
class _AboutNodes(Query):
    names: pa.Array

    @property
    def is_local(self) -> bool:
        return True

    @property
    def only_nodes(self) -> pa.Array:
        return self.names

    @property
    def only_among(self) -> pa.Array:
        return self.names


class Degrees(_AboutNodes):
    """row, degree: for each of the names that is a node, its position among them and its degree."""

    @property
    def needs_rows(self) -> bool:
        return False

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        if tile.is_diagonal:
            xs = tile.places(self.names)[0]
            rows = np.flatnonzero(xs >= 0)
            yield table({"row": rows, "degree": tile.xs.degree[xs[rows]].astype(np.int64)})


class Neighbours(_AboutNodes):
    """target: the neighbours of each named node in turn."""

    @property
    def needs_neighbour_ids(self) -> bool:
        return True

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        if tile.is_diagonal:
            (offsets, values), xs, names = tile.xs.rows, tile.places(self.names)[0], tile.ys.neighbour_ids
            for x in xs[xs >= 0]:
                yield table({"target": ids.take(names, values[offsets[x] : offsets[x + 1]])})
