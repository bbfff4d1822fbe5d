"""How a file's rows become a graph's edges, before any cleaning."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mr_bounded.base.settings import Kind
from mr_bounded.graph import splitting
from mr_bounded.graph.holdout import Holdout
from mr_bounded.io.read.edges import Edges


@dataclass(frozen=True)
class View:
    kind: Kind = "undirected"
    holdout: Holdout | None = None

    def arcs(self, edges: Edges) -> Edges:
        """Rows such that, unless the graph is undirected, the target is a neighbour of the source."""
        edges = (self.holdout.remove_from(edges) if self.holdout else edges)._replace(times=None)
        if self.kind in ("out", "in", "path") and edges.symmetric:
            ends = [edges.sources, edges.targets]
            both = Edges(pa.concat_arrays(ends), pa.concat_arrays(ends[::-1]), edges.isolated)
            edges = both.carrying({name: np.tile(column, 2) for name, column in edges.values.items()})
        if self.kind == "path":
            return splitting.split(edges)
        return edges._replace(sources=edges.targets, targets=edges.sources) if self.kind == "in" else edges

    def excluded(self, pairs: Edges) -> Edges:
        """The unordered pairs of the graph's nodes that these rows of `--exclude` stand for."""
        return splitting.in_both_orders(pairs) if self.kind == "path" else pairs
