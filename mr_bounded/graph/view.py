"""How a file's rows become a graph's edges, before any cleaning."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.settings import Kind
from mr_bounded.io.read.edges import Edges


def salt(seed: int) -> Array:
    return ids.mix(np.array([seed % 2**64], np.uint64) + np.uint64(0x9E3779B97F4A7C15))


def rows_where(edges: Edges, kept: Array) -> Edges:
    rows = np.flatnonzero(kept)
    chosen = edges._replace(sources=ids.take(edges.sources, rows), targets=ids.take(edges.targets, rows))
    return chosen.carrying({name: column[rows] for name, column in edges.values.items()})


@dataclass(frozen=True)
class Holdout:
    """The rows from `time` on, or else the links whose lot is at most `limit`.

    A lot depends on the two ids and the seed alone.
    """

    seed: int = 0
    limit: int = 0
    time: float | None = None
    across: bool = False  # the ends are on two sides, so their order matters and equal ids are no loop

    def lots(self, first_hashes: Array, second_hashes: Array) -> Array:
        first, second = salt(self.seed), salt(~self.seed if self.across else self.seed)
        return ids.mix(ids.mix(first_hashes ^ first) + ids.mix(second_hashes ^ second))

    def remove_from(self, edges: Edges) -> Edges:
        """The nodes all stay."""
        names, (sources, targets, _) = ids.number([edges.sources, edges.targets, edges.isolated])
        if self.time is not None:
            kept = edges.values.get("times", np.empty(0)) < self.time
        else:
            hashes = ids.stable_hash(names)
            kept = self.lots(hashes[sources], hashes[targets]) > np.uint64(self.limit)
            kept |= (sources == targets) & (not self.across)
        return rows_where(edges, kept)._replace(isolated=names)


@dataclass(frozen=True)
class View:
    kind: Kind = "undirected"
    holdout: Holdout | None = None

    def arcs(self, edges: Edges) -> Edges:
        """Rows such that, unless the graph is undirected, the target is a neighbour of the source."""
        edges = (self.holdout.remove_from(edges) if self.holdout else edges)._replace(times=None)
        if self.kind in ("out", "in") and edges.symmetric:
            ends = [edges.sources, edges.targets]
            both = Edges(pa.concat_arrays(ends), pa.concat_arrays(ends[::-1]), edges.isolated)
            return both.carrying({name: np.tile(column, 2) for name, column in edges.values.items()})
        return edges._replace(sources=edges.targets, targets=edges.sources) if self.kind == "in" else edges
