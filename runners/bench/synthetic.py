"""Seeded synthetic graphs: stand-ins for the paper's four large networks, and some extremes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from mr_bounded.base.arrays import Array


@dataclass(frozen=True)
class StandIn:
    """A degree-corrected block model: Chung-Lu weights with a power-law tail, and communities."""

    nodes: int
    edges: int
    max_degree: int  # the expected degree of the largest hub, before repeated edges are dropped
    exponent: float  # of the degree distribution
    community: int  # the mean size; sizes are log-normal
    inside: float  # the share of edges drawn within a community

    def generate(self, seed: int = 0) -> Array:
        """Exactly `edges` distinct edges, sorted by source as publishers have them, with ids in no order."""
        random = np.random.default_rng(seed)
        cumulative = np.append(0, np.cumsum(random.permutation(self._weights())))
        sizes = random.lognormal(0, 1, self.nodes // self.community)
        bounds = np.append(0, np.cumsum(sizes) / sizes.sum() * self.nodes).round().astype(np.int64)
        names = random.permutation(self.nodes)

        def draw(low: Array, high: Array) -> Array:
            points = cumulative[low] + random.random(len(low)) * (cumulative[high] - cumulative[low])
            nodes: Array = np.searchsorted(cumulative, points, "right").clip(1, self.nodes) - 1
            return nodes

        keys = np.empty(0, np.int64)
        while len(keys) < self.edges:
            count = min(int(1.5 * (self.edges - len(keys))) + 1000, 20_000_000)
            u = np.sort(draw(np.zeros(count, np.int64), np.full(count, self.nodes)))
            home, stays = np.searchsorted(bounds, u, "right"), random.random(count) < self.inside
            v = draw(np.where(stays, bounds[home - 1], 0), np.where(stays, bounds[home], self.nodes))
            u, v = names[u[u != v]], names[v[u != v]]
            keys = np.sort(np.append(keys, np.minimum(u, v) * self.nodes + np.maximum(u, v)))
            keys = keys[np.append(True, keys[1:] != keys[:-1])]
        keys = np.delete(keys, random.choice(len(keys), len(keys) - self.edges, replace=False))
        return np.stack(np.divmod(keys, self.nodes))

    def _weights(self) -> Array:
        """(rank + shift) ** -slope, with the shift that gives the largest hub its degree."""
        for shift in np.geomspace(0.1, self.nodes, 100):
            weights: Array = (np.arange(self.nodes) + shift) ** (-1 / (self.exponent - 1))
            if weights[0] / weights.sum() * 2 * self.edges <= self.max_degree:
                break
        return weights


# Nodes and edges are those of the paper's Table 2. The rest is typical of web and social graphs.
STAND_INS = {
    "synthetic-web-stanford": StandIn(281_903, 2_312_497, 40_000, 2.3, 60, 0.6),
    "synthetic-web-google": StandIn(875_713, 5_105_039, 8_000, 2.6, 30, 0.7),
    "synthetic-gplus": StandIn(107_614, 13_673_453, 25_000, 2.1, 1_500, 0.7),
    "synthetic-higgs": StandIn(456_631, 14_855_875, 60_000, 2.3, 500, 0.5),
}


def social(edges: int) -> StandIn:
    """A graph of any size, with mean degree 40."""
    return StandIn(edges // 20, edges, int(5 * edges**0.5), 2.5, 200, 0.6)


def wheel(nodes: int) -> Array:
    """A ring, and node 0 linked to all of it."""
    ring = np.arange(1, nodes)
    return np.stack([np.append(np.zeros_like(ring), ring), np.append(ring, np.roll(ring, 1))])


def sparse(edges: int) -> Array:
    """Uniformly random, of mean degree 4, with 13-digit ids: the most memory for an edge."""
    return np.random.default_rng(0).integers(10**12, 10**12 + edges // 2, size=(2, edges))


def write_edges(edges: Array, path: Path) -> None:
    partial = path.with_suffix(".partial")
    table = pa.table({"source": edges[0], "target": edges[1]})
    csv.write_csv(table, partial, csv.WriteOptions(include_header=False, delimiter="\t"))
    partial.rename(path)
