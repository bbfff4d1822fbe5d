"""The one builder: number the ids, group the rows, drop the repeats, and sort.

Shared memory takes a whole graph through it at once. The steps take a part or a block through each stage.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, pairs_within, runs, to_arrow
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.base.settings import Kind
from mr_bounded.graph import weights
from mr_bounded.graph.block import Block
from mr_bounded.graph.numbering import Codes
from mr_bounded.io.read.edges import Edges
from mr_bounded.kernel.primitives import csr, grouping
from mr_bounded.kernel.primitives.csr import NODE, Csr

Arcs = Sequence[tuple[Array, Array]]  # batches of owners and members


def build(batches: Iterable[Edges], kind: Kind, threads: int, counters: Counters) -> Block:
    """The simple graph of these rows, as one block."""
    names, arcs, alone, weighted = _numbered(batches, kind, counters)
    raw, degree = distinct(arcs + [(v, u) for u, v in arcs] * (kind == "undirected"), len(names), threads)
    del arcs
    in_degree = degree if kind == "undirected" else csr.occurrences(raw, degree, threads)
    exists = degree > 0
    if kind != "bipartite":
        exists |= in_degree > 0
        exists[alone] = True
    nodes = falling(degree + exists)[: np.count_nonzero(exists)]
    x_of, degree = inverse(nodes, len(names)), degree[nodes]

    if kind == "undirected":
        rows = lists = links = csr.renumbered(raw, nodes, degree, x_of, threads)
        w_of, in_degree = x_of, degree
    else:
        neighbours = falling(in_degree)[: np.count_nonzero(in_degree)]
        w_of, in_degree = inverse(neighbours, len(names)), in_degree[neighbours]
        rows = csr.renumbered(raw, nodes, degree, w_of, threads)
        links = csr.renumbered(raw, nodes, degree * (kind != "bipartite"), x_of, threads)
        del raw
        lists = csr.transpose(rows, len(neighbours) + 1, threads)  # the last is empty, for all the others
        links = links if kind == "bipartite" else csr.union(links, lists, w_of[nodes])
        lists = Csr(lists.offsets[:-1], lists.values)
    counters[RunCounter.NODES] += len(nodes) + len(in_degree) * (kind == "bipartite")
    counters[RunCounter.ARCS] += int(degree.sum())
    counters[RunCounter.LINK_ENDS] += int(links.offsets[-1])
    counters[RunCounter.WEDGES] += pairs_within(in_degree)
    renamed = ((x_of.take(u), w_of.take(v), weight) for u, v, weight in weighted)
    by_row, by_list = weights.of_graph(rows, lists, renamed, threads) if weighted else (None, None)
    node_ids = ids.take(names, nodes)
    return Block(
        ids=node_ids,
        degree=degree,
        rows=rows,
        links=links,
        lists=lists,
        neighbour_runs=runs(in_degree),
        neighbour_ids=node_ids if kind == "undirected" else ids.take(names, neighbours),
        weights=by_row,
        list_weights=by_list,
    )


def distinct(arcs: Arcs, owners: int, threads: int) -> tuple[Csr, Array]:
    """Each owner's list, with its distinct members at the front, and how many those are."""
    raw = grouping.group(arcs, owners, threads)
    return raw, csr.drop_repeats(raw, threads)


def falling(degree: Array) -> Array:
    """A stable order. Most degrees fit 16 bits, for which NumPy has a radix sort."""
    capped = np.minimum(degree, 0xFFFF).astype(np.uint16)
    order = np.argsort(~capped, kind="stable")
    hubs = order[: np.count_nonzero(capped == 0xFFFF)]
    hubs[:] = hubs[np.argsort(-degree[hubs].astype(np.int64), kind="stable")]
    return order


def inverse(order: Array, length: int) -> Array:
    """Each item's place in the order. Those that are not in it all come just after."""
    places = np.full(length, len(order), NODE)
    places[order] = np.arange(len(order), dtype=NODE)
    return places


def _numbered(
    batches: Iterable[Edges], kind: Kind, counters: Counters
) -> tuple[pa.Array, list[tuple[Array, Array]], Array, weights.Arcs]:
    """The ids, some perhaps unused; the rows less the self-loops; nodes that may have no other row; and the
    rows again with their weights, if they have any.
    """
    codes = Codes()
    rows = [([codes.add(column) for column in edges[:3]], edges.weights) for edges in batches]
    names = codes.finish(dense=True)
    arcs, alone, weighted = [], [np.empty(0, NODE)], []
    while rows:
        (sources, targets, isolated), weight = rows.pop()
        loops = np.flatnonzero(sources == targets) if kind != "bipartite" else np.empty(0, int)
        counters.update({RunCounter.ROWS: len(sources), RunCounter.SELF_LOOPS: len(loops)})
        alone += [isolated, sources[loops]]
        arcs.append(
            (np.delete(sources, loops), np.delete(targets, loops)) if len(loops) else (sources, targets)
        )
        if weight is not None:
            weighted.append((*arcs[-1], np.delete(weight, loops)))
    return (
        to_arrow(np.arange(codes.largest + 1)) if names is None else names,
        arcs[::-1],
        np.concatenate(alone),
        weighted,
    )
