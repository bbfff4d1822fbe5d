"""How a file's rows become a graph's edges, before any cleaning."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, to_arrow
from mr_bounded.base.settings import Kind
from mr_bounded.io.read.edges import Edges


@dataclass(frozen=True)
class Holdout:
    """The links whose lot is at most `limit`. A lot depends on the two ids and the seed alone."""

    seed: int
    limit: int = 0

    def lots(self, first_hashes: Array, second_hashes: Array) -> Array:
        salt = ids.mix(np.array([self.seed % 2**64], np.uint64) + np.uint64(0x9E3779B97F4A7C15))
        return ids.mix(ids.mix(first_hashes ^ salt) + ids.mix(second_hashes ^ salt))

    def remove_from(self, edges: Edges) -> Edges:
        names, (sources, targets, _) = ids.number([edges.sources, edges.targets, edges.isolated])
        hashes = ids.stable_hash(names)
        kept = self.lots(hashes[sources], hashes[targets]) > np.uint64(self.limit)
        mask = to_arrow(kept | (sources == targets))
        return edges._replace(
            sources=edges.sources.filter(mask), targets=edges.targets.filter(mask), isolated=names
        )


@dataclass(frozen=True)
class View:
    kind: Kind = "undirected"
    holdout: Holdout | None = None

    def arcs(self, edges: Edges) -> Edges:
        """Rows such that, unless the graph is undirected, the target is a neighbour of the source."""
        if self.holdout:
            edges = self.holdout.remove_from(edges)
        if self.kind in ("out", "in") and edges.symmetric:
            ends = [edges.sources, edges.targets]
            return Edges(pa.concat_arrays(ends), pa.concat_arrays(ends[::-1]), edges.isolated)
        return edges._replace(sources=edges.targets, targets=edges.sources) if self.kind == "in" else edges
