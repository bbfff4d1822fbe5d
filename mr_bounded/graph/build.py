"""Build what the kernel needs: from all the edges of a graph, or from the lists of one tile."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.base.settings import Kind
from mr_bounded.graph.lists import IN, Lists, pairs_within
from mr_bounded.io.read.edges import Edges
from mr_bounded.kernel import csr
from mr_bounded.kernel.csr import NODE, Csr
from mr_bounded.kernel.groups import Neighbourhoods


class Graph(NamedTuple):
    """A clean graph, or a tile of one. Degrees are always those of the whole graph."""

    neighbourhoods: Neighbourhoods
    ids: pa.Array  # of each x
    degree: Array  # of each x
    neighbour_degree: Array  # of each w

    def above(self, bound: int) -> "Graph":
        """Steps 1 and 2 for a graph in falling order of degree: the survivors are a prefix of every list."""
        survivors = len(self.degree) - int(np.searchsorted(self.degree[::-1], bound, "right"))
        return self._replace(ids=self.ids[:survivors], degree=self.degree[:survivors])


def build(batches: Iterable[Edges], kind: Kind, threads: int, tally: Counter[str]) -> Graph:
    """The simple graph of these rows, in falling order of degree."""
    if kind == "undirected":
        return _undirected(batches, threads, tally)
    lists = Lists.merge(Lists.of_edges(edges, kind, tally) for edges in batches).cleaned(kind, tally)
    nodes = _falling(lists.degree)
    if kind == "bipartite":
        nodes = nodes[: np.count_nonzero(lists.degree)]
    return of_lists(lists, nodes, kind, threads)


def of_lists(lists: Lists, nodes: Array, kind: Kind, threads: int) -> Graph:
    """The graph in which `nodes` may pair, in that order, from their neighbours' lists."""
    neighbours = _falling(lists.in_degree)
    x_of, w_of = _inverse(nodes, len(lists.ids)), _inverse(neighbours, len(lists.ids))
    common = lists.role & IN > 0
    by_neighbour = _lists(
        x_of[lists.member[common]], w_of[lists.owner[common]], len(nodes), len(neighbours), threads
    )
    rows = csr.transpose(by_neighbour, len(nodes), threads)
    link = (x_of < len(nodes))[lists.owner] & (lists.role > 0) & (kind != "bipartite")
    links = _lists(x_of[lists.member[link]], x_of[lists.owner[link]], len(nodes), len(nodes), threads)
    return Graph(
        Neighbourhoods(rows, by_neighbour, links),
        ids.take(lists.ids, nodes),
        lists.degree[nodes].astype(np.int64),
        lists.in_degree[neighbours],
    )


def _undirected(batches: Iterable[Edges], threads: int, tally: Counter[str]) -> Graph:
    names, columns = _number(batches)
    edges = list(zip(columns[0::3], columns[1::3], strict=True))
    tally.update(
        rows=sum(len(u) for u, _ in edges), self_loops=sum(int(np.count_nonzero(u == v)) for u, v in edges)
    )
    raw = csr.group(edges + [(v, u) for u, v in edges], len(names), threads)
    exists = np.diff(raw.offsets) > 0
    for isolated in columns[2::3]:
        exists[isolated] = True
    del columns, edges

    degree = csr.drop_repeats(raw, threads)
    nodes = _falling(degree + exists)[: np.count_nonzero(exists)]
    degree = degree[nodes]
    adjacency = csr.renumbered(raw, nodes, degree, _inverse(nodes, len(names)), threads)
    tally.update(
        nodes=len(nodes), arcs=int(degree.sum()), link_ends=int(degree.sum()), work=pairs_within(degree)
    )
    return Graph(Neighbourhoods(adjacency, adjacency, adjacency), ids.take(names, nodes), degree, degree)


def _number(batches: Iterable[Edges]) -> tuple[pa.Array, list[Array]]:
    """Each batch's three columns as positions among the ids. Some ids may be unused."""
    held: list[tuple[pa.Array | None, list[Array]]] = []
    largest = count = 0
    for edges in batches:
        columns = edges.sources, edges.targets, edges.isolated
        if all(column.type == pa.int64() for column in columns):
            values = [to_numpy(column).view(np.uint64) for column in columns]
            largest = max(largest, *(int(column.max(initial=0)) for column in values))
            count += len(edges.sources)
            if largest < 1 << 31:
                held.append((None, [column.astype(NODE) for column in values]))
                continue
        held.append(ids.number(columns))
    if all(names is None for names, _ in held) and ids.fits_table(largest, count):
        return to_arrow(np.arange(largest + 1)), [column for _, columns in held for column in columns]

    for i, (names, integers) in enumerate(held):
        if names is None:
            held[i] = ids.number([to_arrow(column.astype(np.int64)) for column in integers])
    names, numbers = ids.number([names for names, _ in held])
    return names, [numbers[i][column] for i in range(len(held)) for column in held.pop(0)[1]]


def _falling(degree: Array) -> Array:
    """A stable order. Most degrees fit 16 bits, for which NumPy has a radix sort."""
    capped = np.minimum(degree, 0xFFFF).astype(np.uint16)
    order = np.argsort(~capped, kind="stable")
    hubs = order[: np.count_nonzero(capped == 0xFFFF)]
    hubs[:] = hubs[np.argsort(-degree[hubs].astype(np.int64), kind="stable")]
    return order


def _inverse(order: Array, length: int) -> Array:
    places = np.full(length, len(order), NODE)
    places[order] = np.arange(len(order), dtype=NODE)
    return places


def _lists(members: Array, owners: Array, member_count: int, owner_count: int, threads: int) -> Csr:
    """Each owner's members, ascending."""
    pieces = list(zip(np.array_split(members, threads), np.array_split(owners, threads), strict=True))
    return csr.transpose(csr.group(pieces, member_count, threads), owner_count, threads)
