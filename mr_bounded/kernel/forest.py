"""A spanning forest, by Kruskal's algorithm: in come links in order of preference, out go those it takes.

A link is taken if it joins two trees. The trees are a union-find structure with path halving.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined


def spanning_forest(xs: Array, ys: Array, nodes: int) -> Array:
    """For each link, whether it is in the forest."""
    in_forest = np.empty(len(xs), bool)
    _kruskal(xs.astype(np.int64), ys.astype(np.int64), np.arange(nodes), in_forest)
    return in_forest


@compiled
def _kruskal(xs: Array, ys: Array, parent: Array, in_forest: Array) -> None:
    for i in range(len(xs)):
        one, other = _root(parent, xs[i]), _root(parent, ys[i])
        in_forest[i] = one != other
        parent[max(one, other)] = min(one, other)


@inlined
def _root(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
